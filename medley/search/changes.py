"""Where the mix's own sound changes, whatever song it is."""

import numpy as np

from medley.features.embedding import ALIGN_FPS
from medley.features.types import CHROMA_FPS, HARMONY, MELODY, Features

_CHANGE_SECONDS = (0.6, 2.0, 6.0)
_SURROUNDING_SECONDS = 5.0
_FLOOR = 0.03
ASPECTS = ("timbre", "melody", "harmony", "tuning")
CURVES = tuple(f"{aspect}_{seconds:g}s" for seconds in _CHANGE_SECONDS for aspect in ASPECTS)


class SoundChanges:
    """Compares means of timbre, melody, harmony and tuning between spans. Frames are at ALIGN_FPS."""

    def __init__(self, mix: Features) -> None:
        self.frames = int(mix.duration * ALIGN_FPS) + 1
        turn = 2 * np.pi * mix.tuning
        aspects = (
            mix.bands,
            mix.chroma[:, MELODY],
            mix.chroma[:, HARMONY],
            np.stack([np.cos(turn), np.sin(turn)], 1),
        )
        self._totals = np.cumsum(np.pad(np.hstack(aspects), ((1, 0), (0, 0))), axis=0, dtype=np.float64)
        self._firsts = np.cumsum([0, *(values.shape[1] for values in aspects[:-1])])

    def across(self, frames: np.ndarray) -> np.ndarray:
        """Return (frames, CURVES) log distances between what precedes and what follows each frame."""
        reaches = (seconds * ALIGN_FPS for seconds in _CHANGE_SECONDS)
        return np.hstack([self._distances((frames - by, frames), (frames, frames + by)) for by in reaches])

    def distance_from(self, frames: np.ndarray, direction: int, anchor: int) -> np.ndarray:
        """Return (frames, ASPECTS) distances of the sound at `anchor` from that beside each frame."""
        reach = _SURROUNDING_SECONDS * ALIGN_FPS
        ends = np.sort([frames, frames + direction * reach], axis=0)
        return self._distances((ends[0], ends[1]), (np.array([anchor - reach]), np.array([anchor + reach])))

    def _distances(self, *spans: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        limit = len(self._totals) - 1
        (a, b), (c, d) = (
            np.rint(np.array(span) * CHROMA_FPS / ALIGN_FPS).clip(0, limit).astype(np.int64) for span in spans
        )
        ours, theirs = (
            (self._totals.take(stop, 0) - self._totals.take(first, 0)) / np.maximum(1, stop - first)[:, None]
            for first, stop in ((a, b), (c, d))
        )
        lengths = np.sqrt(np.add.reduceat(np.square(ours - theirs), self._firsts, axis=1))
        return np.log(lengths * ((a < b) & (c < d))[:, None] + _FLOOR)
