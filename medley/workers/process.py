"""A child process that runs one task at a time, so that a crash in a decoder costs only one file.

`multiprocessing` would run the caller's script again in each child, could not say which task had
crashed, and would leave children behind when the parent is killed.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import IO, Any

from medley.errors import InputError, MedleyError, MedleyWarning

ATTEMPTS = 2
"""A worker may die through no fault of its task, so the task gets a second attempt."""
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_COMPILING = "compiling"
_START = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:]; "
    "from medley.workers.process import serve; serve()"
)


@dataclass(frozen=True)
class Task:
    subject: str
    """The file that errors name."""
    function: Callable[..., Any]
    arguments: tuple[Any, ...]


@dataclass(frozen=True)
class Outcome:
    value: Any
    """What the function returned, or the `MedleyError` that it ended with."""
    warnings: tuple[str, ...] = ()

    def deliver(self) -> Any:
        """Repeat the task's warnings in this process, and return its value."""
        for message in self.warnings:
            warnings.warn(message, MedleyWarning, stacklevel=2)
        return self.value


class Worker:
    """The parent's handle. The process starts with the first task, and again after a crash."""

    def __init__(self, on_compile: Callable[[], object] = lambda: None) -> None:
        self._on_compile = on_compile
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False
        self._starting = threading.Lock()

    def run(self, task: Task) -> Outcome:
        cause = ""
        for _ in range(ATTEMPTS):
            with self._starting:
                if self._closed:
                    break
                process = self._process = self._process or _start()
            assert process.stdin and process.stdout
            try:
                _send(process.stdin, task)
                while (answer := pickle.load(process.stdout)) == _COMPILING:
                    self._on_compile()
                return answer
            except (OSError, EOFError, ValueError, pickle.UnpicklingError):
                self._process = None
                cause = _describe_exit(_end(process))
        advice = "convert it to FLAC or WAV, or free some memory"
        return Outcome(InputError(f"{task.subject}: crashed the process that read it ({cause}); {advice}"))

    def close(self) -> None:
        """End the process at once. Another thread may be in `run`."""
        with self._starting:
            self._closed = True
            if process := self._process:
                _end(process)


def serve() -> None:
    """Run the child's main loop."""
    from medley.jit import on_compile

    # The pipes move aside, where nothing that a library prints or reads can disturb them.
    requests, answers = open(os.dup(0), "rb"), open(os.dup(1), "wb")  # noqa: SIM115
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    tasks: queue.SimpleQueue[Task] = queue.SimpleQueue()

    def listen() -> None:
        try:
            with suppress(EOFError):
                while True:
                    tasks.put(pickle.load(requests))
        finally:
            os._exit(1)  # the parent is gone: stop, even in the middle of a task

    threading.Thread(target=listen, daemon=True).start()
    on_compile(lambda: _send(answers, _COMPILING))
    try:
        while True:
            _send(answers, perform(tasks.get()))
    finally:
        os._exit(1)  # an orderly exit would wait for the listener's hold on its pipe


def perform(task: Task) -> Outcome:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MedleyWarning)
        try:
            value = task.function(*task.arguments)
        except MedleyError as error:
            value = error
        except MemoryError:
            value = InputError(f"{task.subject}: out of memory; close other programs or use a shorter file")
        except Exception as error:
            traceback.print_exc()
            value = InputError(
                f"{task.subject}: unexpected {type(error).__name__}: {error}; "
                "run again with MEDLEY_DEBUG=1 and report the traceback"
            )
    return Outcome(value, tuple(str(item.message) for item in caught if item.category is MedleyWarning))


def _start() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _START, *sys.path],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=None if os.environ.get("MEDLEY_DEBUG") else subprocess.DEVNULL,
        env=os.environ | ONE_THREAD | {"PYTHONUTF8": str(sys.flags.utf8_mode)},
    )


def _send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _end(process: subprocess.Popen[bytes]) -> int:
    process.kill()
    status = process.wait()
    for pipe in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            pipe.close()
    return status


def _describe_exit(status: int) -> str:
    return (signal.strsignal(-status) if status < 0 else None) or f"exit status {status}"
