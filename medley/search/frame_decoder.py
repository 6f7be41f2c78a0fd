"""The frame decoder gives each frame to one alignment or to none, so that the summed Q is highest."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby

import numpy as np

from medley.align.trace import Indices
from medley.features.embedding import ALIGN_FPS
from medley.features.types import Floats
from medley.jit import Out, Vector, kernel
from medley.library import Record
from medley.search.alignment import Alignment
from medley.search.segment import Segment

ENTRY_COST = 4.0
"""Each segment costs this much Q."""
_NOTHING = -1


def resolve(alignments: Sequence[Alignment]) -> list[Segment]:
    if not alignments:
        return []
    alignments = sorted(alignments, key=lambda alignment: (alignment.first, alignment.record.song))
    firsts = np.array([alignment.first for alignment in alignments], np.int64)
    offsets = np.cumsum([0, *(len(alignment.steps) for alignment in alignments)], dtype=np.int64)
    gains = np.concatenate([alignment.unmasked_gains() for alignment in alignments])
    segments, stop = [], 0
    for owner, run in groupby(_best_owners(gains, offsets, firsts).tolist()):
        first, stop = stop, stop + len(list(run))
        if owner != _NOTHING:
            segments.append(Segment(alignments[owner], first, stop))
    return segments


def resolve_each_song(alignments: Iterable[Alignment]) -> dict[Record, list[Segment]]:
    """Return each song's own best segments, even where another song is stronger.

    A song that is too faint for any segment gets its best part, if that lasts a second.
    """
    by_song, segments = defaultdict(list), {}
    for alignment in alignments:
        by_song[alignment.record].append(alignment)
    for record, own in by_song.items():
        found = resolve(own) or [max(map(_best_segment, own), key=lambda segment: segment.core.q)]
        if found := [segment for segment in found if segment.frames >= ALIGN_FPS]:
            segments[record] = found
    return segments


def total_q(segments: Sequence[Segment]) -> float:
    """Return the Q of all that one song explains, less the cost of each further segment."""
    return sum(segment.core.q for segment in segments) - ENTRY_COST * (len(segments) - 1)


def ranked_songs(by_song: Mapping[Record, Sequence[Segment]]) -> dict[Record, float]:
    """Return each song's total Q, best first."""
    totals = [(record, total_q(own)) for record, own in by_song.items()]
    return dict(sorted(totals, key=lambda entry: (-entry[1], entry[0].song)))


def _best_segment(alignment: Alignment) -> Segment:
    core = alignment.best_part()
    return Segment(alignment, core.first, core.stop)


def _best_owners(gains: Floats, offsets: Indices, firsts: Indices) -> Indices:
    """Return each frame's alignment, by Viterbi's method."""
    stops = firsts + np.diff(offsets)
    totals, came_from = np.zeros(len(gains)), np.zeros(len(gains), np.int64)
    owners = np.full(stops.max() + 1, _NOTHING)
    _decode(gains, offsets, firsts, stops, ENTRY_COST, totals, came_from, owners)
    return owners[1:]


@kernel
def _decode(
    gains: Vector[np.float32],
    offsets: Vector[np.int64],
    firsts: Vector[np.int64],
    stops: Vector[np.int64],
    entry: float,
    totals: Out[Vector[np.float64]],
    came_from: Out[Vector[np.int64]],
    leaders: Out[Vector[np.int64]],
) -> None:
    """`leaders[frame + 1]` first gets the best alignment to end with a frame, and then the frame's owner."""
    frames = len(leaders) - 1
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
    for frame in range(frames - 1, -1, -1):
        owner = leaders[frame + 1]
        if owner != _NOTHING:
            leaders[frame] = came_from[offsets[owner] + frame - firsts[owner]]
