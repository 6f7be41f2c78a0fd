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
    songs = np.unique([alignment.record.song for alignment in alignments], return_inverse=True)[1].astype(
        np.int64
    )
    firsts = np.array([alignment.first for alignment in alignments], np.int64)
    offsets = np.cumsum([0, *(len(alignment.steps) for alignment in alignments)], dtype=np.int64)
    gains = np.concatenate([alignment.open_gains() for alignment in alignments])
    owners = _best_owners(gains, offsets, firsts, songs, settings.ENTRY_COST, settings.PATH_COSTS.jump / 2)
    segments: list[Segment] = []
    last = 0
    for owner, run in groupby(owners):
        first, last = last, last + len(list(run))
        if owner != _NOTHING:
            segment = Segment(alignments[owner], first, last)
            if (
                segments
                and segments[-1].last == first
                and segments[-1].alignment.record == segment.alignment.record
            ):
                segment = segments.pop().joined(segment)
            segments.append(segment)
    return segments


@kernel
def _best_owners(
    gains: Floats, offsets: Indices, firsts: Indices, songs: Indices, entry: float, switch: float
) -> Indices:
    """Viterbi. Starting a song costs `entry`; changing between two alignments of one song costs `switch`."""
    lasts = firsts + offsets[1:] - offsets[:-1]
    frames, song_count = lasts[argmax(lasts)], songs[argmax(songs)] + 1
    totals, came_from = np.zeros(len(gains)), np.zeros(len(gains), np.int64)
    leaders = np.full(frames + 1, _NOTHING)
    song_best, song_leader = np.full(song_count, -np.inf), np.zeros(song_count, np.int64)
    best, low, high = 0.0, 0, 0
    for frame in range(frames):
        for alignment in range(low, high):
            song_best[songs[alignment]] = -np.inf
        for alignment in range(low, high):
            if frame <= lasts[alignment]:
                total = totals[offsets[alignment] + frame - 1 - firsts[alignment]]
                if total > song_best[songs[alignment]]:
                    song_best[songs[alignment]], song_leader[songs[alignment]] = total, alignment
        while high < len(firsts) and firsts[high] <= frame:
            high += 1
        before = best
        for alignment in range(low, high):
            if frame < lasts[alignment]:
                cell, total, source = (
                    offsets[alignment] + frame - firsts[alignment],
                    before - entry,
                    leaders[frame],
                )
                if song_best[songs[alignment]] - switch > total:
                    total, source = song_best[songs[alignment]] - switch, song_leader[songs[alignment]]
                if frame > firsts[alignment] and totals[cell - 1] >= total:
                    total, source = totals[cell - 1], alignment
                totals[cell], came_from[cell] = total + gains[cell], source
                if totals[cell] > best:
                    best, leaders[frame + 1] = totals[cell], alignment
        while low < high and lasts[low] <= frame:
            song_best[songs[low]] = -np.inf
            low += 1
    owners, owner = np.empty(frames, np.int64), leaders[frames]
    for frame in range(frames - 1, -1, -1):
        owners[frame] = owner
        owner = leaders[frame] if owner == _NOTHING else came_from[offsets[owner] + frame - firsts[owner]]
    return owners
