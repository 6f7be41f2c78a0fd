"""Call functions on the Dask worker that holds a folder, and on another worker if that dies.

The calls bypass Dask's task queue, so that a task which searches a whole mix can make them too.
"""

import asyncio
import os
import threading
import time
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import wait
from contextlib import suppress
from contextvars import ContextVar
from typing import Any, NamedTuple

from medley.errors import ClusterError, MedleyError, MedleyWarning

SHARDS_VARIABLE = "MEDLEY_SHARDS"
PATIENCE_SECONDS = 20.0
"""How long to wait for a lost worker to come back, if no other worker holds its folder."""
POLL_SECONDS = 0.5
MOST_LOSSES = 5
"""The most workers that a call may lose. A job that kills every restarted worker must not go on for ever."""

_threads: ContextVar[int] = ContextVar("threads")


class _Worker(NamedTuple):
    address: str
    id: str
    """A worker that restarts at the same address gets a new id."""


class Holders:
    """A router of calls to workers. A worker holds a folder if it sees the file `sign` in it.

    Threads may share this object.
    """

    def __init__(self, client: Any, address: str, folders: Sequence[str], sign: str) -> None:
        self._client, self._address, self._folders, self._sign = client, address, list(folders), sign
        self._chosen: dict[str, _Worker] = {}
        self._lost: set[_Worker] = set()
        self._turn = threading.Lock()
        self._choose(patience=0.0)

    def call(self, folder: str, function: Callable[..., Any], *arguments: Any) -> Any:
        for _ in range(MOST_LOSSES):
            with self._turn:
                if self._chosen[folder] in self._lost:
                    self._choose(PATIENCE_SECONDS)
                worker = self._chosen[folder]
            answer = self._run(_in_thread, function, arguments, workers=[worker.address]).get(worker.address)
            if isinstance(answer, tuple):
                value, error = answer
                if error is not None:
                    raise error
                return value
            self._lost.add(worker)
        raise ClusterError(
            f"{folder}: {MOST_LOSSES} workers of {self._address} died in turn while searching this index; "
            "see their logs, and check their memory"
        )

    def tell_all(self, function: Callable[..., Any], *arguments: Any) -> None:
        with suppress(MedleyError):
            living = sorted(one.address for one in {*self._chosen.values()} - self._lost)
            self._run(_in_thread, function, arguments, workers=living)

    def _choose(self, patience: float) -> None:
        """Give each folder that has no worker to its least busy holder. Every caller chooses alike."""
        deadline, has_warned = time.monotonic() + patience, False
        while True:
            answers = self._run(_held_folders, self._folders, self._sign)
            living = {
                _Worker(address, answer[0]): answer[1]
                for address, answer in sorted(answers.items())
                if isinstance(answer, tuple)
            }
            held = {worker: folders for worker, folders in living.items() if worker not in self._lost}
            holders = {one: [worker for worker in held if one in held[worker]] for one in self._folders}
            missing = [folder for folder, workers in holders.items() if not workers]
            if not missing:
                break
            if held and time.monotonic() >= deadline:
                raise ClusterError(
                    f"{missing[0]}: no worker of {self._address} holds this index; check the path, "
                    "and start a worker on a machine that has it"
                )
            if not held and not has_warned:
                has_warned = True
                message = (
                    f"{self._address}: the scheduler has no workers; waiting for a `dask worker` to join"
                )
                warnings.warn(message, MedleyWarning, stacklevel=1)
            deadline = deadline if held else time.monotonic() + PATIENCE_SECONDS
            time.sleep(POLL_SECONDS)
        chosen = {folder: worker for folder, worker in self._chosen.items() if worker in held}
        for folder in sorted(self._folders, key=lambda folder: len(holders[folder])):
            chosen.setdefault(folder, min(holders[folder], key=Counter(chosen.values()).__getitem__))
        self._chosen = chosen

    def _run(
        self, function: Callable[..., Any], *arguments: Any, workers: list[str] | None = None
    ) -> dict[str, Any]:
        """Run the function and return each worker's answer.

        A dead worker's answer is an OSError, or missing.
        """
        try:
            if self._client.status != "running":
                raise OSError("closed")
            answers = self._run_while_alive(workers, function, arguments)
        except OSError as error:
            raise ClusterError(
                f"{self._address}: the scheduler went away; start it and run the command again"
            ) from error
        for answer in answers.values():
            if isinstance(answer, Exception) and not isinstance(answer, OSError):
                cause = f"{type(answer).__name__}: {str(answer).partition(chr(10))[0]}"
                advice = "install the same Python, Dask and medley for the scheduler and every worker"
                raise ClusterError(f"{self._address}: cannot run medley ({cause}); {advice}")
        return answers

    def _run_while_alive(
        self, workers: list[str] | None, function: Callable[..., Any], arguments: Sequence[Any]
    ) -> dict[str, Any]:
        """Run the function, and return {} as soon as the scheduler has lost any of `workers`.

        Dask itself would go on calling a dead worker for half a minute.
        """

        async def run() -> dict[str, Any]:
            return dict(await self._client.run(function, *arguments, workers=workers, on_error="return"))

        call = asyncio.run_coroutine_threadsafe(run(), self._client.loop.asyncio_loop)
        try:
            while not wait([call], POLL_SECONDS).done:
                if self._client.status != "running":
                    raise OSError("closed")
                if workers and set(workers) - set(self._client.nthreads()):
                    return {}
            return call.result()
        finally:
            call.cancel()


def _held_folders(folders: list[str], sign: str, dask_worker: Any) -> tuple[str, list[str]]:
    """Return the worker's id, and those of `folders` that it holds."""
    served = [os.path.realpath(one) for one in os.environ.get(SHARDS_VARIABLE, "").split(os.pathsep) if one]
    return dask_worker.id, [
        folder
        for folder in folders
        if os.path.isfile(os.path.join(folder, sign)) and (not served or os.path.realpath(folder) in served)
    ]


def worker_threads() -> int:
    """Return the `--nthreads` of the worker that runs the current call."""
    return _threads.get()


async def _in_thread(
    function: Callable[..., Any], arguments: Sequence[Any], dask_worker: Any
) -> tuple[Any, Exception | None]:
    """Run the function in a thread, since the worker's event loop must stay free to answer its scheduler."""
    _threads.set(dask_worker.state.nthreads)
    try:
        return await asyncio.to_thread(function, *arguments), None
    except MedleyError as error:
        return None, error
    except OSError as error:  # or it would be taken for the worker's death
        return None, ClusterError(f"a worker failed: {error}")
