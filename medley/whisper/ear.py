"""An ear runs Whisper in a child process, which starts only when there is something to hear."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from medley.errors import MedleyError, ModelError
from medley.lyrics.types import Word
from medley.threads import usable_cores
from medley.whisper.model import load
from medley.whisper.types import Draft, Hearing
from medley.workers.process import Task, Worker

_MOST_THREADS = 3
"""Each thread holds a window's activations, so more would pass a gigabyte."""


class Ear:
    def __init__(self, folder: Path) -> None:
        self._folder, self._worker = folder, Worker()
        self._threads = min(usable_cores(), _MOST_THREADS)

    def hear(self, windows: Sequence[np.ndarray]) -> list[Hearing]:
        return self._each("hear", [(samples,) for samples in windows])

    def force(self, drafts: Sequence[tuple[Hearing, Draft]]) -> list[tuple[Word, ...]]:
        return self._each("force", drafts)

    def close(self) -> None:
        self._worker.close()

    def _each(self, method: str, calls: Sequence[tuple[Any, ...]]) -> list[Any]:
        if not calls:
            return []
        task = Task(str(self._folder), _each, (self._folder, self._threads, method, calls))
        if isinstance(value := self._worker.run(task).deliver(), ModelError):
            raise value
        if isinstance(value, MedleyError):
            cause = str(value).partition(";")[0]
            raise ModelError(f"{cause}; free some memory, or name a smaller model with --words-model")
        return list(value)


def _each(folder: Path, threads: int, method: str, calls: Sequence[tuple[Any, ...]]) -> list[Any]:
    work = getattr(load(folder, threads), method)
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(lambda arguments: work(*arguments), calls))
