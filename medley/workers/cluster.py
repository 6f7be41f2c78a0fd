"""Work on a Dask cluster. Workers only read files and return results; the caller alone writes."""

import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

from medley.errors import ClusterError, InputError, MedleyWarning
from medley.workers.pool import Pool
from medley.workers.process import Outcome, Task, Worker

CONNECT_SECONDS = 10
RECOUNT_SECONDS = 5
MIN_WORKERS_FED = 16
"""Tasks are queued for at least this many workers, so that workers that join later find some."""

_this_thread = threading.local()


@contextmanager
def cluster_pool(scheduler: str) -> Iterator[Pool]:
    with connect(scheduler) as client:
        cluster = _Cluster(scheduler, client)
        yield Pool(cluster.submit, max(cluster.count_threads(), MIN_WORKERS_FED), watch=cluster.watch)


class _Cluster:
    def __init__(self, address: str, client: Any) -> None:
        self._address = address
        self._client = client
        # Tasks are not pure: the same path may hold other bytes than when another client asked.
        self._executor = client.get_executor(pure=False)
        self._counted = 0.0
        self._deserted = False

    def submit(self, task: Task) -> Future[Outcome]:
        self._require_scheduler()
        outcome: Future[Outcome] = Future()
        remote = self._executor.submit(_run_in_child, task)
        remote.add_done_callback(lambda done: self._settle(outcome, done, task))
        return outcome

    def watch(self) -> None:
        self._require_scheduler()
        if time.monotonic() - self._counted > RECOUNT_SECONDS:
            self.count_threads()

    def count_threads(self) -> int:
        """Return the cluster's thread count. Warn if it is 0, since Dask would silently wait for ever."""
        try:
            threads = sum(self._client.nthreads().values())
        except OSError as error:
            raise self._scheduler_lost() from error
        if not threads and not self._deserted:
            message = f"{self._address}: the scheduler has no workers; waiting for a `dask worker` to join"
            warnings.warn(message, MedleyWarning, stacklevel=1)
        self._counted, self._deserted = time.monotonic(), not threads
        return threads

    def _settle(self, outcome: Future[Outcome], remote: Future[Outcome], task: Task) -> None:
        from distributed import KilledWorker

        if remote.cancelled():
            outcome.set_exception(self._scheduler_lost())
        elif (error := remote.exception()) is None:
            outcome.set_result(remote.result())
        elif isinstance(error, KilledWorker):
            cause = "the Dask workers that had it died; run the command again"
            outcome.set_result(Outcome(InputError(f"{task.subject}: {cause}")))
        else:
            cause = f"{type(error).__name__}: {str(error).partition(chr(10))[0]}"
            advice = "install the same Python, Dask and medley for the scheduler and every worker"
            outcome.set_exception(ClusterError(f"{self._address}: cannot run medley ({cause}); {advice}"))

    def _require_scheduler(self) -> None:
        if self._client.status != "running":
            raise self._scheduler_lost()

    def _scheduler_lost(self) -> ClusterError:
        return ClusterError(f"{self._address}: the scheduler went away; start it and run the command again")


def connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ClusterError("a scheduler needs Dask; install medley with its `cluster` extra") from None
    if not scheduler.strip():
        raise ClusterError("the scheduler's address is empty; give one such as tcp://HOST:8786")
    try:
        return Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ClusterError(
            f"{scheduler}: no Dask scheduler answers there; check the address, and that `dask scheduler` runs"
        ) from error


def _run_in_child(task: Task) -> Outcome:
    """Run the task in this Dask thread's child process, which has its own GIL and may crash harmlessly."""
    if not hasattr(_this_thread, "worker"):
        _this_thread.worker = Worker()
    return _this_thread.worker.run(task)
