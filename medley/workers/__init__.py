"""Run tasks in child processes, on this machine or on a Dask cluster. Nothing here knows what a task does."""

from contextlib import AbstractContextManager

from medley.threads import usable_cores
from medley.workers.cluster import cluster_pool
from medley.workers.pool import Pool, local_pool
from medley.workers.process import Task

__all__ = ["Pool", "Task", "open_pool"]


def open_pool(workers: int | None = None, scheduler: str | None = None) -> AbstractContextManager[Pool]:
    """Open a pool of `workers` local processes (default: one a core), or the Dask cluster at `scheduler`."""
    if workers is not None and workers < 1:
        raise ValueError(f"workers must be at least 1, not {workers}")
    return local_pool(workers or usable_cores()) if scheduler is None else cluster_pool(scheduler)
