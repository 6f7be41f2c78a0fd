"""Second stage: align a proposal closely, at its own tempo, and keep the evidence frame by frame."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from medley.align.trace import best_path, trace
from medley.features import embedding, stored
from medley.features.types import MELODY, Floats
from medley.jit import kernel
from medley.search import settings
from medley.search.mix import RATE, Chunk
from medley.search.proposals import SCAN_RATE, Proposal
from medley.similarity.chroma import chroma_at, tune_vectors

if TYPE_CHECKING:
    from medley.library.catalogue import Record

_TEMPO_LAG = round(4 * RATE)
_TEMPO_SWAY = 0.2
STEP = np.dtype(
    [
        (name, np.float32)
        for name in ("similarity", "cost", "gain", "song_time", "key", "tempo", "clarity", "tune_only")
    ]
)
"""One frame of a track. `gain` is similarity less threshold and cost; a copy would score `clarity`."""


@dataclass(frozen=True)
class Track:
    """Where in one song each of a run of mix frames would be, and how well that fits."""

    record: Record
    first: int
    steps: np.ndarray
    bars: tuple[tuple[int, int], ...] = ()
    """Runs of frames that it may not win."""

    @property
    def last(self) -> int:
        """The frame after the final one."""
        return self.first + len(self.steps)

    @property
    def q(self) -> float:
        return float(self.steps["gain"].sum())

    def within(self, first: int, last: int) -> Track:
        first = min(max(first, self.first), self.last)
        return replace(self, first=first, steps=self.steps[first - self.first : max(0, last - self.first)])

    def barred(self, first: int, last: int) -> Track:
        return replace(self, bars=(*self.bars, (first, last)))

    def open_gains(self) -> Floats:
        gains = self.steps["gain"].copy()
        for first, last in self.bars:
            gains[max(0, first - self.first) : max(0, last - self.first)] = -np.inf
        return gains

    def jumps(self) -> np.ndarray:
        """The frames at which it goes on elsewhere in the song, or in another key."""
        leaps = np.abs(np.diff(self.steps["song_time"])) > settings.SHORTEST_JUMP
        return self.first + 1 + np.flatnonzero(leaps | (np.diff(self.steps["key"]) != 0))

    def tempo(self) -> float:
        """The path's mean slope, leaving out jumps."""
        times, lag = self.steps["song_time"], max(1, min(_TEMPO_LAG, len(self.steps) // 2))
        slopes = (times[lag:] - times[:-lag]) * RATE / lag
        usual = float(np.median(self.steps["tempo"]))
        steady = slopes[np.abs(slopes / usual - 1) < _TEMPO_SWAY]
        return float(steady.mean()) if len(steady) else usual

    def best_part(self) -> Track:
        """The run of frames with the highest Q."""
        _, first, last = best_run(np.ascontiguousarray(self.steps["gain"]))
        return self.within(self.first + first, self.first + last)


@kernel
def best_run(gains: Floats) -> tuple[float, int, int]:
    """The highest sum of consecutive gains, and the slice that has it."""
    best, best_first, best_last, total, first = 0.0, 0, 0, 0.0, 0
    for at in range(len(gains)):
        if total <= 0:
            total, first = 0.0, at
        total += gains[at]
        if total > best:
            best, best_first, best_last = total, first, at + 1
    return best, best_first, best_last


def song_frames(kept: Floats, start: float, end: float) -> tuple[np.ndarray, Floats]:
    """Times and vectors at RATE, from a song's stored vectors."""
    last = embedding.KEPT_STEP * (len(kept) - 1)
    frames = np.arange(min(last, max(0, int(start * RATE))), min(last, max(0, int(end * RATE))) + 1)
    return frames / RATE + embedding.OFFSET, embedding.resampled(kept, frames * SCAN_RATE / RATE)


def follow(chunk: Chunk, proposal: Proposal, read: Callable[[str], np.ndarray]) -> Track:
    """`read` gives the song's stored arrays."""
    kept = stored.vectors_from(read(stored.EMBEDDING))
    tempo = _measure_tempo(chunk, proposal, kept)
    times = chunk.times(tempo, RATE, proposal.start - settings.MARGIN, proposal.end + settings.MARGIN)
    mix = embedding.transposed(chunk.vectors(tempo, times), -proposal.key)
    reach = settings.SONG_REACH + tempo * (proposal.end - proposal.start)
    song_times, song = song_frames(kept, proposal.song_end - reach, proposal.song_end + settings.SONG_REACH)
    similarity = mix @ song.T
    if chunk.tune_only:
        mix_tune = tune_vectors(chroma_at(chunk.features.chroma, times)[:, MELODY], RATE)
        song_tune = tune_vectors(
            stored.chroma_from(chroma_at(read(stored.CHROMA)[:, MELODY], song_times)), RATE
        )
        plain = embedding.transposed(mix_tune, -proposal.key) @ song_tune.T
        similarity = settings.TUNE_ONLY_WEIGHTS[0] * similarity + settings.TUNE_ONLY_WEIGHTS[1] * plain
    # The margins only extend the proposal; a better match in them is another proposal's business.
    own = (times >= proposal.start - settings.MARGIN / 2) & (times <= proposal.end + settings.MARGIN / 2)
    rows, costs = trace(similarity, own, settings.PATH_COSTS)

    frames = np.arange(np.ceil(times[0] * RATE - 1e-6), times[-1] * RATE + 1)
    nearest = np.minimum(np.rint((frames / RATE - times[0]) * RATE * tempo), len(times) - 1).astype(np.int64)
    steps = np.zeros(len(frames), STEP)
    steps["similarity"] = similarity[nearest, rows[nearest]]
    steps["cost"] = np.diff(np.cumsum(costs)[nearest], prepend=0) / np.sqrt(tempo)
    steps["gain"] = (steps["similarity"] - settings.PATH_COSTS.threshold) * np.sqrt(tempo) - steps["cost"]
    steps["song_time"] = song_times[rows[nearest]] + (frames / RATE - times[nearest]) * tempo
    steps["key"], steps["tempo"], steps["tune_only"] = proposal.key, tempo, chunk.tune_only
    steps["clarity"] = np.linalg.norm(mix[nearest], axis=1) * np.linalg.norm(song[rows[nearest]], axis=1)
    return Track(proposal.record, int(frames[0]), steps)


def _measure_tempo(chunk: Chunk, proposal: Proposal, kept: Floats) -> float:
    times = chunk.times(proposal.tempo, RATE, proposal.start, proposal.end + 1 / RATE)
    mix = embedding.transposed(chunk.vectors(proposal.tempo, times), -proposal.key)
    _, song = song_frames(kept, proposal.song_end - 2 * len(times) / RATE - 1, proposal.song_end + 1)
    _, rows, _ = best_path(mix @ song.T, settings.TEMPO_COSTS)
    slope = np.polyfit(np.arange(len(rows)), rows, 1)[0] if len(rows) > RATE else 1
    return float(np.clip(proposal.tempo * slope, settings.SLOWEST, settings.FASTEST))
