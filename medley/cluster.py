"""Work on a Dask cluster. Workers only read files and return results; the caller alone writes."""

import os
import threading
import time
import warnings
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Future
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any

from medley.errors import ClusterError, InputError, MedleyError, MedleyWarning
from medley.library import Index, as_index
from medley.library.analysis import require_same_recipe
from medley.library.index import StrPath
from medley.library.pool import Pool
from medley.library.worker import Outcome, Task, Worker
from medley.recipe import current_recipe
from medley.results import Timeline

CONNECT_SECONDS = 10
RECOUNT_SECONDS = 5
MIN_WORKERS_FED = 16
"""Tasks are queued for at least this many, so that workers that join later find some."""

_this_thread = threading.local()


def identify_batch(
    mixes: Iterable[str], index: Index | StrPath, scheduler: str, **options: Any
) -> Iterator[tuple[str, Timeline | MedleyError]]:
    """Each mix in turn with its timeline or its error. `options` are those of `medley.identify`.

    If the index or the cluster fails, that is the error of every mix that is left.
    """
    waiting = deque(mixes)
    try:
        with closing(_identify_all(list(waiting), as_index(index), scheduler, options)) as results:
            for result in results:
                yield waiting.popleft(), result
    except MedleyError as error:
        yield from ((mix, error) for mix in waiting)


def _identify_all(
    mixes: list[str], index: Index, scheduler: str, options: dict[str, Any]
) -> Generator[Timeline | MedleyError, None, None]:
    with index.snapshot():  # a bad index shows here, before any work is sent
        shards = Index(*map(os.path.abspath, index.paths))

    def task(mix: str) -> Task | None:
        path = os.path.abspath(mix)
        is_stream = mix == "-" or (
            os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
        )
        return None if is_stream else Task(path, _identify, (path, shards, current_recipe(), options))

    with cluster_pool(scheduler) as pool:
        for mix, value in filter(None, pool.in_order((mix, task(mix)) for mix in mixes)):
            if value is None:
                value = InputError(f"{mix}: a cluster cannot read this machine's pipes; save it to a file")
            yield replace(value, source=os.fspath(mix)) if isinstance(value, Timeline) else value


@contextmanager
def cluster_pool(scheduler: str) -> Iterator[Pool]:
    with _connect(scheduler) as client:
        cluster = _Cluster(scheduler, client)
        yield Pool(cluster.submit, max(cluster.count_threads(), MIN_WORKERS_FED), watch=cluster.watch)


class _Cluster:
    def __init__(self, address: str, client: Any) -> None:
        self._address = address
        self._client = client
        # Not pure: the same path may hold other bytes than when another client asked.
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
        """Also warns when there are none, since Dask would wait for ever without a word."""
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


def _connect(scheduler: str) -> Any:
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
    """Each Dask thread keeps a child process: threads do not share the GIL, and a crash spares the worker."""
    if not hasattr(_this_thread, "worker"):
        _this_thread.worker = Worker()
    return _this_thread.worker.run(task)


def _identify(path: str, index: Index, recipe: str, options: dict[str, Any]) -> Timeline:
    from medley.search import identify

    require_same_recipe(recipe)
    return identify(path, index, **options)
