"""Alignment: follow a candidate closely, at its own tempo, and keep the evidence frame by frame."""

import threading
from dataclasses import dataclass, replace

import numpy as np

from medley.align.trace import best_path, carried_on, stretches
from medley.features import embedding, stored
from medley.features.frames import resampled
from medley.features.types import MELODY, Floats
from medley.library import Record
from medley.loops import best_run
from medley.search import settings
from medley.search.chunks import RATE, SCAN_RATE, Chunk
from medley.search.context import SearchContext
from medley.search.scan import Candidate
from medley.similarity.chroma import tune_vectors
from medley.similarity.keys import raised, transposed
from medley.similarity.resampling import chroma_at

_ALIGNED_AT_ONCE = 4
"""Each alignment holds its whole plot, so many cores would multiply the memory."""
_TEMPO_LAG = round(4 * RATE)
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
    def last(self) -> int:
        """The frame after the final one."""
        return self.first + len(self.steps)

    @property
    def q(self) -> float:
        return float(self.steps["gain"].sum())

    def within(self, first: int, last: int) -> "Alignment":
        first = min(max(first, self.first), self.last)
        return replace(self, first=first, steps=self.steps[first - self.first : max(0, last - self.first)])

    def blocked_in(self, first: int, last: int) -> "Alignment":
        return replace(self, blocked=(*self.blocked, (first, last)))

    def open_gains(self) -> Floats:
        gains = self.steps["gain"].copy()
        for first, last in self.blocked:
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

    def best_part(self) -> "Alignment":
        """The run of frames with the highest Q."""
        _, first, last = best_run(np.ascontiguousarray(self.steps["gain"]))
        return self.within(self.first + first, self.first + last)


def song_frames(kept: Floats, start: float, end: float) -> tuple[np.ndarray, Floats]:
    """Times and vectors at RATE, from a song's stored vectors."""
    last = embedding.KEPT_STEP * (len(kept) - 1)
    frames = np.arange(min(last, max(0, int(start * RATE))), min(last, max(0, int(end * RATE))) + 1)
    return frames / RATE + embedding.OFFSET, resampled(kept, frames * SCAN_RATE / RATE)


def aligned_chroma(context: SearchContext, alignment: Alignment) -> tuple[Floats, Floats]:
    """The mix's and the song's chroma at each of the alignment's frames, in the mix's key."""
    steps, times = alignment.steps, np.arange(alignment.first, alignment.last) / RATE
    song = stored.chroma_from(chroma_at(context.read(alignment.record, stored.CHROMA), steps["song_time"]))
    return chroma_at(context.mix.chroma, times), raised(song, steps["key"])


def align(context: SearchContext, chunk: Chunk, candidates: list[Candidate]) -> list[Alignment]:
    """One alignment for each candidate, or one for each stretch of a path that jumps."""
    turns = threading.Semaphore(_ALIGNED_AT_ONCE)

    def align_one(candidate: Candidate) -> list[Alignment]:
        with turns:
            return _follow(context, chunk, candidate)

    return [alignment for found in context.pool.map(align_one, candidates) for alignment in found]


def _follow(context: SearchContext, chunk: Chunk, candidate: Candidate) -> list[Alignment]:
    kept = context.vectors(candidate.record)
    tempo = _measure_tempo(chunk, candidate, kept)
    times = chunk.times(tempo, RATE, candidate.start - settings.MARGIN, candidate.end + settings.MARGIN)
    mix = transposed(chunk.vectors(tempo, times), -candidate.key)
    reach = settings.SONG_REACH + tempo * (candidate.end - candidate.start)
    song_times, song = song_frames(kept, candidate.song_end - reach, candidate.song_end + settings.SONG_REACH)
    similarity = mix @ song.T
    if chunk.tune_only:
        song_melody = context.read(candidate.record, stored.CHROMA)[:, MELODY]
        mix_tune = tune_vectors(chroma_at(chunk.features.chroma, times)[:, MELODY])
        song_tune = tune_vectors(stored.chroma_from(chroma_at(song_melody, song_times)))
        plain = transposed(mix_tune, -candidate.key) @ song_tune.T
        similarity = settings.TUNE_ONLY_WEIGHTS[0] * similarity + settings.TUNE_ONLY_WEIGHTS[1] * plain
    # The path is chosen near the candidate and then extended, or it would move to a better match nearby.
    low, start, end, high = times.searchsorted(
        [
            candidate.start - settings.MARGIN / 2,
            candidate.start,
            candidate.end,
            candidate.end + settings.MARGIN / 2,
        ]
    )
    first, rows, paid = best_path(similarity[low:high], settings.PATH_COSTS)
    parts = stretches(low + first, rows, paid, round(settings.LONGEST_LOOP * RATE))
    # A stretch beside the candidate has a candidate of its own, if it deserves one.
    inside = [(first, rows, paid) for first, rows, paid in parts if first < end and first + len(rows) > start]

    frames, alignments = np.arange(np.ceil(times[0] * RATE - 1e-6), times[-1] * RATE + 1), []
    nearest = np.minimum(np.rint((frames / RATE - times[0]) * RATE * tempo), len(times) - 1).astype(np.int64)
    for part in inside or parts:
        rows, costs = carried_on(similarity, *part, settings.PATH_COSTS)
        steps = np.zeros(len(frames), STEP)
        steps["similarity"] = similarity[nearest, rows[nearest]]
        steps["cost"] = np.diff(np.cumsum(costs)[nearest], prepend=0) / np.sqrt(tempo)
        steps["gain"] = (steps["similarity"] - settings.PATH_COSTS.threshold) * np.sqrt(tempo) - steps["cost"]
        steps["song_time"] = song_times[rows[nearest]] + (frames / RATE - times[nearest]) * tempo
        steps["key"], steps["tempo"], steps["tune_only"] = candidate.key, tempo, chunk.tune_only
        steps["clarity"] = np.linalg.norm(mix[nearest], axis=1) * np.linalg.norm(song[rows[nearest]], axis=1)
        alignments.append(Alignment(candidate.record, int(frames[0]), steps))
    return alignments


def _measure_tempo(chunk: Chunk, candidate: Candidate, kept: Floats) -> float:
    times = chunk.times(candidate.tempo, RATE, candidate.start, candidate.end + 1 / RATE)
    mix = transposed(chunk.vectors(candidate.tempo, times), -candidate.key)
    _, song = song_frames(kept, candidate.song_end - 2 * len(times) / RATE - 1, candidate.song_end + 1)
    _, rows, _ = best_path(mix @ song.T, settings.TEMPO_COSTS)
    slope = np.polyfit(np.arange(len(rows)), rows, 1)[0] if len(rows) > RATE else 1
    return float(np.clip(candidate.tempo * slope, settings.SLOWEST, settings.FASTEST))
