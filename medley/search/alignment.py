"""An alignment: where in one song each frame of the mix would be, and how well that fits."""

from dataclasses import dataclass, replace

import numpy as np

from medley.features import stored
from medley.features.embedding import ALIGN_FPS
from medley.features.types import Floats
from medley.library import Record
from medley.loops import best_run
from medley.search import settings
from medley.search.context import SearchContext
from medley.similarity.keys import raised
from medley.similarity.resampling import chroma_at

_TEMPO_LAG = round(4 * ALIGN_FPS)
_TEMPO_SWAY = 0.2
STEP = np.dtype(
    [(name, np.float32) for name in ("similarity", "cost", "gain", "song_time", "key", "tempo", "clarity")]
    + [(name, np.float32) for name in ("tune_only", "is_copy", "shift")]
)
"""One frame of an alignment.

`gain` is its share of Q: the similarity less the threshold and the step's cost. `clarity` is the highest
similarity that vectors of these lengths could have. A frame of a copy has its exact `shift` in semitones.
"""


@dataclass(frozen=True)
class Alignment:
    """Where in one song each of a run of mix frames would be, and how well that fits."""

    record: Record
    first: int
    steps: np.ndarray
    blocked: tuple[tuple[int, int], ...] = ()
    """Runs of frames that it may not win when overlaps are resolved."""

    @property
    def stop(self) -> int:
        """The frame after the final one."""
        return self.first + len(self.steps)

    @property
    def q(self) -> float:
        return float(self.steps["gain"].sum())

    def within(self, first: int, stop: int) -> "Alignment":
        first = min(max(first, self.first), self.stop)
        return replace(self, first=first, steps=self.steps[first - self.first : max(0, stop - self.first)])

    def blocked_in(self, first: int, stop: int) -> "Alignment":
        return replace(self, blocked=(*self.blocked, (first, stop)))

    def open_gains(self) -> Floats:
        gains = self.steps["gain"].copy()
        for first, stop in self.blocked:
            gains[max(0, first - self.first) : max(0, stop - self.first)] = -np.inf
        return gains

    def jumps(self) -> np.ndarray:
        """The frames at which it goes on elsewhere in the song, or in another key."""
        leaps = np.abs(np.diff(self.steps["song_time"])) > settings.SHORTEST_JUMP
        return self.first + 1 + np.flatnonzero(leaps | (np.diff(self.steps["key"]) != 0))

    def tempo(self) -> float:
        """The path's mean slope, leaving out jumps."""
        times, lag = self.steps["song_time"], max(1, min(_TEMPO_LAG, len(self.steps) // 2))
        slopes = (times[lag:] - times[:-lag]) * ALIGN_FPS / lag
        usual = float(np.median(self.steps["tempo"]))
        steady = slopes[np.abs(slopes / usual - 1) < _TEMPO_SWAY]
        return float(steady.mean()) if len(steady) else usual

    def best_part(self) -> "Alignment":
        """The run of frames with the highest Q."""
        _, first, stop = best_run(np.ascontiguousarray(self.steps["gain"]))
        return self.within(self.first + first, self.first + stop)


def aligned_chroma(context: SearchContext, alignment: Alignment) -> tuple[Floats, Floats]:
    """The mix's and the song's chroma at each of the alignment's frames, in the mix's key."""
    steps, times = alignment.steps, np.arange(alignment.first, alignment.stop) / ALIGN_FPS
    song = stored.chroma_from(chroma_at(context.read(alignment.record, stored.CHROMA), steps["song_time"]))
    return chroma_at(context.mix.chroma, times), raised(song, steps["key"])
