"""Run tasks on this machine's cores or on a cluster, with results in the order of the tasks."""

import queue
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

from medley.workers.process import Outcome, Task, Worker

Label = TypeVar("Label")

LOOKAHEAD_PER_WORKER = 64
"""Pending tasks per worker: enough to keep other cores busy during an hour-long file, and a bound on memory.
"""
TICK_SECONDS = 0.1


@dataclass(frozen=True)
class Pool:
    submit: Callable[[Task], Future[Outcome]]
    workers: int
    compiling: threading.Event = field(default_factory=threading.Event)
    """This is set once a worker has had to compile a kernel."""
    watch: Callable[[], None] = lambda: None
    """The pool calls this while it waits. It raises if the results will never come."""

    def in_order(self, jobs: Iterable[tuple[Label, Task | None]]) -> Iterator[tuple[Label, Any] | None]:
        """Yield each label with its task's value or `MedleyError`, and None every so often while waiting."""
        pending: deque[tuple[Label, Future[Outcome] | None]] = deque()

        def drain(keep: int) -> Iterator[tuple[Label, Any] | None]:
            while pending:
                label, future = pending[0]
                if future is None or future.done():
                    pending.popleft()
                    yield label, future and future.result().deliver()
                elif len(pending) <= keep:
                    return
                elif not wait([future], TICK_SECONDS).done:
                    self.watch()
                    yield None

        for label, task in jobs:
            pending.append((label, self.submit(task) if task else None))
            yield from drain(LOOKAHEAD_PER_WORKER * self.workers)
        yield from drain(0)


@contextmanager
def local_pool(size: int) -> Iterator[Pool]:
    compiling = threading.Event()
    workers = [Worker(compiling.set) for _ in range(size)]
    idle: queue.LifoQueue[Worker] = queue.LifoQueue()
    for worker in workers:
        idle.put(worker)

    def run(task: Task) -> Outcome:
        worker = idle.get()
        try:
            return worker.run(task)
        finally:
            idle.put(worker)

    # A thread feeds each process, so none stands idle while the caller commits.
    threads = ThreadPoolExecutor(size)
    try:
        yield Pool(lambda task: threads.submit(run, task), size, compiling)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.close()
        threads.shutdown()
