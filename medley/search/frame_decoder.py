"""Give each frame to one alignment or to none, so that the summed Q is highest."""

from itertools import groupby

import numpy as np

from medley.align.trace import Indices
from medley.features.types import Floats
from medley.jit import kernel
from medley.loops import argmax
from medley.search import settings
from medley.search.alignment import Alignment
from medley.search.segment import Segment

_NOTHING = -1


def resolve(alignments: list[Alignment]) -> list[Segment]:
    if not alignments:
        return []
    alignments = sorted(alignments, key=lambda alignment: (alignment.first, alignment.record.song))
    firsts = np.array([alignment.first for alignment in alignments], np.int64)
    offsets = np.cumsum([0, *(len(alignment.steps) for alignment in alignments)], dtype=np.int64)
    gains = np.concatenate([alignment.open_gains() for alignment in alignments])
    segments, stop = [], 0
    for owner, run in groupby(_best_owners(gains, offsets, firsts, settings.ENTRY_COST)):
        first, stop = stop, stop + len(list(run))
        if owner != _NOTHING:
            segments.append(Segment(alignments[owner], first, stop))
    return segments


@kernel
def _best_owners(gains: Floats, offsets: Indices, firsts: Indices, entry: float) -> Indices:
    """Viterbi. Taking up an alignment costs `entry`."""
    stops = firsts + offsets[1:] - offsets[:-1]
    frames = stops[argmax(stops)]
    totals, came_from = np.zeros(len(gains)), np.zeros(len(gains), np.int64)
    leaders = np.full(frames + 1, _NOTHING)
    best, low, high = 0.0, 0, 0
    for frame in range(frames):
        while high < len(firsts) and firsts[high] <= frame:
            high += 1
        before = best
        for alignment in range(low, high):
            if frame < stops[alignment]:
                cell = offsets[alignment] + frame - firsts[alignment]
                total, source = before - entry, leaders[frame]
                if frame > firsts[alignment] and totals[cell - 1] >= total:
                    total, source = totals[cell - 1], alignment
                totals[cell], came_from[cell] = total + gains[cell], source
                if totals[cell] > best:
                    best, leaders[frame + 1] = totals[cell], alignment
        while low < high and stops[low] <= frame:
            low += 1
    owners, owner = np.empty(frames, np.int64), leaders[frames]
    for frame in range(frames - 1, -1, -1):
        owners[frame] = owner
        owner = leaders[frame] if owner == _NOTHING else came_from[offsets[owner] + frame - firsts[owner]]
    return owners
