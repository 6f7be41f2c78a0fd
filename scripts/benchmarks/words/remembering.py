"""An ear for benchmarks that search one mix many times."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from medley.lyrics.types import Word
from medley.whisper.ear import Ear
from medley.whisper.types import Draft, Hearing


class RememberingEar(Ear):
    """It hears each window once, and scores each draft once."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self._heard: dict[bytes, Hearing] = {}
        self._forced: dict[tuple[int, Draft], tuple[Word, ...]] = {}

    def hear(self, windows: Sequence[np.ndarray]) -> list[Hearing]:
        new = {key: one for one in windows if (key := one.tobytes()) not in self._heard}
        self._heard.update(zip(new, super().hear([*new.values()]), strict=True))
        return [self._heard[one.tobytes()] for one in windows]

    def force(self, drafts: Sequence[tuple[Hearing, Draft]]) -> list[tuple[Word, ...]]:
        keys = [(id(hearing), draft) for hearing, draft in drafts]
        new = {key: one for key, one in zip(keys, drafts, strict=True) if key not in self._forced}
        self._forced.update(zip(new, super().force([*new.values()]), strict=True))
        return [self._forced[key] for key in keys]
