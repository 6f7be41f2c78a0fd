"""An alignment says where in one song each of a run of mix frames would be, and how well that fits."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from medley.features import stored
from medley.features.embedding import ALIGN_FPS
from medley.features.types import Floats
from medley.library import Record
from medley.loops import best_run
from medley.results import Span
from medley.search.context import SearchContext
from medley.search.spans import span_of
from medley.similarity.keys import raised
from medley.similarity.resampling import chroma_at

SHORTEST_JUMP = 2.0
"""A path that skips more seconds of its song than this has jumped."""
_TEMPO_LAG = round(4 * ALIGN_FPS)
_TEMPO_SWAY = 0.2
STEP = np.dtype(
    [(name, np.float32) for name in ("similarity", "cost", "gain", "song_time", "key", "tempo", "clarity")]
    + [
        ("shift", np.float32),
        ("tune_only", np.float32),
        ("is_copy", bool),
        ("is_bridge", bool),
        ("is_words", bool),
    ],
    align=True,
)
"""One frame of an alignment.

`gain` is its share of Q: the similarity less the threshold and the step's cost. `clarity` is the highest
similarity that vectors of these lengths could have. `shift` is `key` with the tuning, in semitones; it is NaN
until it is measured. A bridge is a frame in which nothing was aligned, between two parts of one row.
A frame of words has no gain, key or tempo of its own, and its `song_time` is NaN unless the words are timed.
"""


@dataclass(frozen=True)
class Alignment:
    record: Record
    first: int
    steps: np.ndarray
    scores: Mapping[str, float] = field(default_factory=dict)
    """The log odds that its source already knows, as for a copy. The verifier judges the other alignments."""
    masks: tuple[tuple[int, int], ...] = ()
    """The frame decoder may not give it these runs of frames."""

    @property
    def stop(self) -> int:
        return self.first + len(self.steps)

    @property
    def span(self) -> Span:
        return span_of(self.first, self.stop)

    @property
    def q(self) -> float:
        return float(self.steps["gain"].sum())

    @property
    def by_words(self) -> bool:
        """It follows the song's words, and not its notes."""
        return bool(self.steps["is_words"].any())

    def within(self, first: int, stop: int) -> "Alignment":
        first = min(max(first, self.first), self.stop)
        steps = self.steps[first - self.first : max(0, stop - self.first)]
        return Alignment(self.record, first, steps, self.scores, self.masks)

    def masked(self, first: int, stop: int) -> "Alignment":
        return replace(self, masks=(*self.masks, (first, stop)))

    def unmasked_gains(self) -> Floats:
        gains = self.steps["gain"].copy()
        for first, stop in self.masks:
            gains[max(0, first - self.first) : max(0, stop - self.first)] = -np.inf
        return gains

    def jumps(self) -> np.ndarray:
        """Return the frames at which the path goes on elsewhere in the song, or in another key."""
        moves = np.diff(self.steps["song_time"])
        # A loop of one bar goes back by less than a jump, but a path never goes back otherwise.
        leaps = (moves > SHORTEST_JUMP) | (moves < -SHORTEST_JUMP / 2)
        return self.first + 1 + np.flatnonzero(leaps | (np.diff(self.steps["key"]) != 0))

    def tempo(self) -> float:
        """Return the path's mean slope, leaving out jumps."""
        times, lag = self.steps["song_time"], max(1, min(_TEMPO_LAG, len(self.steps) // 2))
        slopes = (times[lag:] - times[:-lag]) * ALIGN_FPS / lag
        usual = float(np.median(self.steps["tempo"]))
        steady = slopes[np.abs(slopes / usual - 1) < _TEMPO_SWAY]
        return float(steady.mean()) if len(steady) else usual

    def best_part(self) -> "Alignment":
        """Return the run of frames with the highest Q."""
        _, first, stop = best_run(np.ascontiguousarray(self.steps["gain"]))
        return self.within(self.first + first, self.first + stop)

    def continued_by(self, later: "Alignment") -> "Alignment":
        """Return both paths as one. Across a gap between them, this path goes on at its tempo."""
        end, bridge = self.steps[-1], np.zeros(later.first - self.stop, STEP)
        bridge["key"], bridge["tempo"], bridge["is_bridge"] = end["key"], end["tempo"], True
        bridge["song_time"] = end["song_time"] + end["tempo"] * np.arange(1, len(bridge) + 1) / ALIGN_FPS
        bridge["is_words"] = end["is_words"]
        bridge["song_time"] = bridge["song_time"].clip(max=self.record.duration)
        return Alignment(self.record, self.first, np.concatenate([self.steps, bridge, later.steps]))


def aligned_chroma(context: SearchContext, alignment: Alignment) -> tuple[Floats, Floats]:
    """Return the mix's and the song's chroma at each of the alignment's frames, in the mix's key."""
    steps, times = alignment.steps, np.arange(alignment.first, alignment.stop) / ALIGN_FPS
    song = stored.chroma_from(chroma_at(context.read(alignment.record, stored.CHROMA), steps["song_time"]))
    return chroma_at(context.mix.chroma, times), raised(song, steps["key"])
