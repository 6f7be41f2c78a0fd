"""On a first run, other processes compile the kernels that a search will need, while this one goes on."""

import threading
from collections import deque
from contextlib import closing, suppress
from functools import cache
from importlib import import_module

from medley.jit import Kernel, on_compile, store
from medley.threads import usable_cores

_MODULES = (
    "medley.align.scan",
    "medley.align.trace",
    "medley.search.frame_decoder",
    "medley.align.overlay",
    "medley.align.landmark_table",
    "medley.align.landmarks",
    "medley.loops",
    "medley.features.peaks",
    "medley.models.quantised",
)
"""Every search of a recording uses their kernels. The search needs the last ones first."""
_MOST_HELPERS = 4


@cache
def compile_ahead() -> None:
    """Start the helpers as soon as any kernel is missing from the cache."""
    on_compile(_start_helpers)


def _start_helpers() -> None:
    if store.writable_folder():
        names = (vars(import_module(module)).values() for module in _MODULES)
        waiting = deque(one for values in names for one in values if isinstance(one, Kernel))
        for _ in range(min(usable_cores() - 1, _MOST_HELPERS)):
            threading.Thread(target=_help, args=(waiting,), daemon=True).start()


def _help(waiting: deque[Kernel]) -> None:
    """If this fails, the search compiles the kernel itself."""
    from medley.workers.process import Task, Worker

    with closing(Worker()) as worker, suppress(IndexError, OSError):
        while True:
            with (kernel := waiting.popleft()).claimed() as is_due:
                if is_due:
                    worker.run(Task(kernel.name, Kernel.machine_code, (kernel,)))
