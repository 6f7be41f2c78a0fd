"""Rescoring: correct the gains of each alignment's best part, by comparing both sides at the full rate."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from medley.features import embedding, stored
from medley.features.embedding import ALIGN_FPS, SCAN_FPS
from medley.features.frames import resampled
from medley.features.types import CHROMA_FPS, Floats
from medley.models.quantised import quantised
from medley.search.alignment import Alignment
from medley.search.context import SearchContext
from medley.search.retrieve import comparer
from medley.search.retrieve.chunks import Chunk
from medley.similarity.detrending import running_mean

_RESCORED_Q = (2.0, 45.0)
"""Outside this range the comparer cannot change the outcome."""
_RESCORED_MARGIN = 5.0
"""The comparer reads this many seconds beyond an alignment's best part."""
_SMOOTHED = round(1.8 * ALIGN_FPS)


class Sides(NamedTuple):
    """What the comparer reads, in the song's key."""

    mix: Floats
    song: Floats
    path: Floats


def rescore(context: SearchContext, chunk: Chunk, alignments: list[Alignment]) -> list[Alignment]:
    return list(context.pool.map(partial(_rescored, context, chunk), alignments))


def _rescored(context: SearchContext, chunk: Chunk, alignment: Alignment) -> Alignment:
    core, margin = alignment.best_part(), round(_RESCORED_MARGIN * ALIGN_FPS)
    part = alignment.within(core.first - margin, core.stop + margin)
    if not _RESCORED_Q[0] <= core.q <= _RESCORED_Q[1]:
        return alignment
    mix, song, path = sides(context, chunk, part)
    steps = alignment.steps.copy()
    added = comparer.comparer_network(quantised(comparer.MODEL), comparer.paired(mix, song), path)
    steps["gain"][part.first - alignment.first : part.stop - alignment.first] += (
        context.options.align.rescoring_weight * added
    )
    return replace(alignment, steps=steps)


def sides(context: SearchContext, chunk: Chunk, part: Alignment) -> Sides:
    """`part` is in one key and at one tempo."""
    steps, times = part.steps, np.arange(part.first, part.stop) / ALIGN_FPS
    key, tempo, song_times = int(steps["key"][0]), float(steps["tempo"][0]), smooth_song_times(part)
    mix = comparer.side(context.mix.chroma, times, 1, chunk.vectors(tempo, times))
    kept = resampled(context.read(part.record, stored.EMBEDDING), (song_times - embedding.OFFSET) * SCAN_FPS)
    chroma = context.read(part.record, stored.CHROMA)
    first = int(np.clip(song_times.min() - 1, 0, (len(chroma) - 1) / CHROMA_FPS))
    chroma = stored.chroma_from(chroma[first * CHROMA_FPS : int(song_times.max() + 2) * CHROMA_FPS])
    song = comparer.side(chroma, song_times - first, tempo, stored.vectors_from(kept))
    path = np.stack([steps["similarity"], steps["cost"].clip(0, 1), steps["tune_only"]], axis=1)
    return Sides(np.roll(mix, -key, axis=1), song, path)


def smooth_song_times(part: Alignment) -> np.ndarray:
    """Return the path without its stairs: it moves by whole frames, and the music does not."""
    steady = np.cumsum(part.steps["tempo"], dtype=np.float64) / ALIGN_FPS
    runs = np.split(part.steps["song_time"] - steady, part.jumps() - part.first)
    return steady + np.concatenate([running_mean(run, _SMOOTHED) for run in runs])
