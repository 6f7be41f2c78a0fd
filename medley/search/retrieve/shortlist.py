"""Shortlist: choose the songs, and the regions of long ones, that are worth scanning in a large index."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from medley.features import windows
from medley.features.embedding import SCAN_FPS
from medley.features.types import Floats
from medley.jit import Out, Vector, kernel
from medley.library import Record
from medley.results import Span
from medley.search.context import SearchContext
from medley.search.retrieve.chunks import Chunk, tempo_of
from medley.search.retrieve.neighbours import Hits, nearest_windows

_QUERY_HOP = 3
_HIT_FLOOR, _HIT_POWER = 0.25, 3
"""A hit's vote is its similarity above the floor, to this power."""
_REGION_REACH = 14.0
"""A song is scanned this many seconds around its hits, in the song and in the mix."""
_SUPPORTED_FROM = 10
"""With fewer windows than this, as in a short clip, a hit counts though no other agrees with it."""
_SLOT = 5.0
"""Seconds of the mix that share one ranking of songs."""
_VOTE_SECONDS = 10.0
_DIAGONAL_ROWS = 4
"""Hits this near in the mix vote together, if song place less mix place agrees within this many rows."""


class Votes(NamedTuple):
    """One entry for each hit."""

    score: np.ndarray
    slot: np.ndarray
    song: np.ndarray
    row: np.ndarray
    tempo_step: np.ndarray


@dataclass(frozen=True)
class Region:
    """Rows of a song's stored vectors, to be scanned against a span of the mix at some tempos."""

    record: Record
    rows: slice
    mix: Span
    tempo_steps: tuple[int, ...]


Shortlist = Callable[[Chunk], list[Region]]


def shortlist_for(context: SearchContext, only: Sequence[Record] | None = None) -> Shortlist:
    """Return the function that says what to scan for each chunk. A small index is scanned whole."""
    if only is not None or not is_large(context):
        return every_song(context, context.index.songs if only is None else only)
    return partial(_regions, context)


def is_large(context: SearchContext) -> bool:
    return context.index.duration > context.options.shortlist.from_hours * 3600


def every_song(context: SearchContext, songs: Sequence[Record]) -> Shortlist:
    whole = Span(0, context.mix.duration)
    return lambda chunk: [
        Region(record, slice(0, None), whole, context.options.scan.tempo_steps) for record in songs
    ]


def votes_for(context: SearchContext, queries: Sequence[Floats], starts: Sequence[np.ndarray]) -> Votes:
    """Look windows up in the index. There is an array of them, and of their times, for each of the tempos."""
    steps = context.options.shortlist.tempo_steps
    hits, firsts = nearest_windows(context, np.concatenate(queries)), np.cumsum([0, *map(len, starts)])
    if context.options.scan.own_key:  # a cell holds windows in every key
        hits = Hits(*(field[hits.keys == 0] for field in hits))
    bounds = pairwise(hits.queries.searchsorted(firsts))
    own = (Hits(*(field[first:stop] for field in hits)) for first, stop in bounds)
    own = (one._replace(queries=one.queries - first) for one, first in zip(own, firsts, strict=False))
    return Votes(*map(np.concatenate, zip(*context.pool.map(_votes, own, starts, steps), strict=True)))


def _regions(context: SearchContext, chunk: Chunk) -> list[Region]:
    tempos, songs = map(tempo_of, context.options.shortlist.tempo_steps), context.index.songs
    queries, starts = zip(*context.pool.map(partial(_queries, chunk), tempos), strict=True)
    votes = votes_for(context, queries, starts)
    order = np.lexsort((-votes.score, votes.slot))
    chosen, depth = np.empty(len(order), np.int64), context.options.shortlist.depth
    chosen = chosen[: _choose_leading(order, votes.slot, votes.song, depth, np.full(len(songs), -1), chosen)]
    reach, regions = int(_REGION_REACH * SCAN_FPS), []
    for group in _groups(votes, chosen, reach):
        rows, slots = votes.row[group], votes.slot[group]
        middles = _SLOT * (slots.min() + 0.5), _SLOT * (slots.max() + 0.5)
        regions.append(
            Region(
                songs[votes.song[group[0]]],
                slice(max(0, int(rows.min()) - reach), int(rows.max()) + reach),
                Span(middles[0] - _REGION_REACH, middles[1] + _REGION_REACH),
                (int(votes.tempo_step[group[0]]),),
            )
        )
    return regions


def _votes(hits: Hits, starts: np.ndarray, tempo_step: int) -> Votes:
    """Return one vote for each hit, scored by all the hits that lie on a diagonal with it in the same key."""
    tempo = tempo_of(tempo_step)
    weights = np.maximum(0, hits.similarity - _HIT_FLOOR) ** _HIT_POWER / np.sqrt(tempo)
    when, rows = starts[hits.queries], hits.windows * windows.SONG_HOP
    diagonals = (12 * hits.songs + hits.keys << 32) + rows - np.rint(when * tempo * SCAN_FPS).astype(np.int64)
    order = np.argsort(diagonals)
    _add_support(diagonals[order], when[order], weights[order], scores := weights[order].astype(np.float64))
    is_kept = (scores > weights[order]) | (len(starts) < _SUPPORTED_FROM)
    kept, middle = order[is_kept], windows.SPAN // 2
    slots = ((when[kept] + middle / SCAN_FPS / tempo) / _SLOT).astype(np.int64)
    return Votes(
        scores[is_kept], slots, hits.songs[kept], rows[kept] + middle, np.full(len(kept), tempo_step)
    )


def _queries(chunk: Chunk, tempo: float) -> tuple[Floats, np.ndarray]:
    """Return the chunk's windows at one tempo, and when each begins."""
    vectors, starts = [], []
    for span in chunk.spans:
        times = chunk.times(tempo, SCAN_FPS, span.start, span.end)
        vectors.append(windows.window_vectors(chunk.vectors(tempo, times), _QUERY_HOP))
        starts.append(times[::_QUERY_HOP][: len(vectors[-1])])
    return np.concatenate(vectors), np.concatenate(starts)


def _groups(votes: Votes, chosen: np.ndarray, reach: int) -> list[np.ndarray]:
    """Group the chosen votes that share a song and a tempo and lie near in both song and mix."""
    groups: list[list[int]] = []
    ends: dict[tuple[int, int], list[tuple[int, int, list[int]]]] = defaultdict(list)
    for vote, _, slot, song, row, step in zip(
        chosen, *(field[chosen].tolist() for field in votes), strict=True
    ):
        near = (
            members
            for last_slot, last_row, members in reversed(ends[song, step])
            if (slot - last_slot) * _SLOT <= _REGION_REACH and abs(row - last_row) <= 2 * reach
        )
        if (group := next(near, None)) is None:
            groups.append(group := [])
        group.append(vote)
        ends[song, step].append((slot, row, group))
    return [np.array(group) for group in groups]


@kernel
def _choose_leading(
    order: Vector[np.int64],
    slots: Vector[np.int64],
    songs: Vector[np.int64],
    depth: int,
    last_slot: Out[Vector[np.int64]],
    chosen: Out[Vector[np.int64]],
) -> int:
    """Write the best vote of each leading song in each slot. `order` goes slot by slot, best first."""
    slot, taken, count = -1, 0, 0
    for vote in order:
        if slots[vote] != slot:
            slot, taken = slots[vote], 0
        if taken < depth and last_slot[songs[vote]] != slot:
            last_slot[songs[vote]], chosen[count] = slot, vote
            taken, count = taken + 1, count + 1
    return count


@kernel
def _add_support(
    diagonals: Vector[np.int64],
    when: Vector[np.float64],
    weights: Vector[np.float64],
    totals: Out[Vector[np.float64]],
) -> None:
    """Add to each hit's total the weights of its neighbours. `diagonals` are sorted."""
    for hit in range(len(weights)):
        other = hit + 1
        while other < len(weights) and diagonals[other] - diagonals[hit] <= _DIAGONAL_ROWS:
            if 0 < abs(when[other] - when[hit]) <= _VOTE_SECONDS:
                totals[hit] += weights[other]
                totals[other] += weights[hit]
            other += 1
