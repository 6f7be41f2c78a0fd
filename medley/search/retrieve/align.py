"""Alignment: trace a candidate closely, at its own tempo, and keep the evidence frame by frame."""

import threading

import numpy as np

from medley.align.trace import Costs, best_path, carried_on, stretches
from medley.features import embedding, stored
from medley.features.embedding import ALIGN_FPS, SCAN_FPS
from medley.features.frames import resampled
from medley.features.types import MELODY, Floats
from medley.search.alignment import STEP, Alignment
from medley.search.context import SearchContext
from medley.search.retrieve.chunks import Chunk
from medley.search.retrieve.scan import Candidate
from medley.similarity.chroma import tune_vectors
from medley.similarity.keys import transposed
from medley.similarity.resampling import chroma_at

SLOWEST, FASTEST = 0.45, 2.2
PATH_COSTS = Costs(threshold=0.25, skew=0.3, jump=5.0)
_TEMPO_COSTS = Costs(threshold=0.25, skew=0.12, jump=1000.0)
_TUNE_ONLY_WEIGHTS = (0.75, 0.38)
"""These weigh the embedding's similarity and that of plain melody chroma."""
_LONGEST_LOOP = 6.0
"""A path that jumps back by no more seconds is verified as one, since each round alone proves little."""
_ALIGNED_AT_ONCE = 4
"""Each alignment holds its whole plot, so many cores would multiply the memory."""


def song_frames(kept: Floats, start: float, end: float) -> tuple[np.ndarray, Floats]:
    """Return times and vectors at ALIGN_FPS, from a song's stored vectors."""
    last = embedding.KEPT_STEP * (len(kept) - 1)
    frames = np.arange(min(last, max(0, int(start * ALIGN_FPS))), min(last, max(0, int(end * ALIGN_FPS))) + 1)
    return frames / ALIGN_FPS + embedding.OFFSET, resampled(kept, frames * SCAN_FPS / ALIGN_FPS)


def align_candidates(context: SearchContext, chunk: Chunk, candidates: list[Candidate]) -> list[Alignment]:
    """Return an alignment for each candidate, or one for each stretch of a path that jumps."""
    turns = threading.Semaphore(_ALIGNED_AT_ONCE)

    def align_one(candidate: Candidate) -> list[Alignment]:
        with turns:
            return _alignments_of(context, chunk, candidate)

    return [alignment for found in context.pool.map(align_one, candidates) for alignment in found]


def _alignments_of(context: SearchContext, chunk: Chunk, candidate: Candidate) -> list[Alignment]:
    options, kept = context.options.align, context.vectors(candidate.record)
    tempo = _measure_tempo(chunk, candidate, kept)
    times = chunk.times(tempo, ALIGN_FPS, candidate.start - options.margin, candidate.end + options.margin)
    mix = transposed(chunk.vectors(tempo, times), -candidate.key)
    reach = options.song_reach + tempo * (candidate.end - candidate.start)
    song_times, song = song_frames(kept, candidate.song_end - reach, candidate.song_end + options.song_reach)
    similarity = mix @ song.T
    if chunk.tune_only:
        song_melody = context.read(candidate.record, stored.CHROMA)[:, MELODY]
        mix_tune = tune_vectors(chroma_at(chunk.features.chroma, times)[:, MELODY])
        song_tune = tune_vectors(stored.chroma_from(chroma_at(song_melody, song_times)))
        plain = transposed(mix_tune, -candidate.key) @ song_tune.T
        similarity = _TUNE_ONLY_WEIGHTS[0] * similarity + _TUNE_ONLY_WEIGHTS[1] * plain
    # The path is chosen near the candidate and then extended, or it would move to a better match nearby.
    low, start, end, high = times.searchsorted(
        [
            candidate.start - options.margin / 2,
            candidate.start,
            candidate.end,
            candidate.end + options.margin / 2,
        ]
    )
    first, rows, paid = best_path(similarity[low:high], PATH_COSTS)
    parts = stretches(low + first, rows, paid, round(_LONGEST_LOOP * ALIGN_FPS))
    # A stretch beside the candidate has a candidate of its own, if it deserves one.
    inside = [(first, rows, paid) for first, rows, paid in parts if first < end and first + len(rows) > start]

    frames, alignments = np.arange(np.ceil(times[0] * ALIGN_FPS - 1e-6), times[-1] * ALIGN_FPS + 1), []
    nearest = np.minimum(np.rint((frames / ALIGN_FPS - times[0]) * ALIGN_FPS * tempo), len(times) - 1).astype(
        np.int64
    )
    for part in inside or parts:
        rows, costs = carried_on(similarity, *part, PATH_COSTS)
        steps = np.zeros(len(frames), STEP)
        steps["similarity"] = similarity[nearest, rows[nearest]]
        steps["cost"] = np.diff(np.cumsum(costs)[nearest], prepend=0) / np.sqrt(tempo)
        steps["gain"] = (steps["similarity"] - PATH_COSTS.threshold) * np.sqrt(tempo) - steps["cost"]
        steps["song_time"] = song_times[rows[nearest]] + (frames / ALIGN_FPS - times[nearest]) * tempo
        steps["key"], steps["tempo"], steps["tune_only"] = candidate.key, tempo, chunk.tune_only
        steps["shift"] = np.nan
        steps["clarity"] = np.linalg.norm(mix[nearest], axis=1) * np.linalg.norm(song[rows[nearest]], axis=1)
        alignments.append(Alignment(candidate.record, int(frames[0]), steps))
    return alignments


def _measure_tempo(chunk: Chunk, candidate: Candidate, kept: Floats) -> float:
    times = chunk.times(candidate.tempo, ALIGN_FPS, candidate.start, candidate.end + 1 / ALIGN_FPS)
    mix = transposed(chunk.vectors(candidate.tempo, times), -candidate.key)
    _, song = song_frames(kept, candidate.song_end - 2 * len(times) / ALIGN_FPS - 1, candidate.song_end + 1)
    return tempo_along(mix @ song.T, candidate.tempo)


def tempo_along(similarity: Floats, tempo: float) -> float:
    """Return the tempo that the best path shows, in a plot whose mix was slowed down by `tempo`."""
    _, rows, _ = best_path(similarity, _TEMPO_COSTS)
    slope = np.polyfit(np.arange(len(rows)), rows, 1)[0] if len(rows) > ALIGN_FPS else 1
    return float(np.clip(tempo * slope, SLOWEST, FASTEST))
