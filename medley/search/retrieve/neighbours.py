"""Neighbours: the windows of indexed songs that are nearest to the mix's, in every key."""

from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np

from medley.features import windows
from medley.features.types import Floats
from medley.library.shard import Shard
from medley.library.tables import GONE
from medley.search.context import SearchContext
from medley.similarity.keys import transposed
from medley_index.shortlist import NO_CELL, Neighbours, Shortlist

_ROWS_AT_ONCE = 128


class Hits(NamedTuple):
    """One entry for each neighbour."""

    queries: np.ndarray
    songs: np.ndarray
    """Its song's place in the index's `songs`."""
    windows: np.ndarray
    keys: np.ndarray
    """Semitones that the query lies above it."""
    similarity: Floats


class _Probes(NamedTuple):
    """A query has a row for each key in which it is near to some cell."""

    queries: np.ndarray
    keys: np.ndarray
    cells: np.ndarray


def nearest_windows(context: SearchContext, queries: Floats) -> Hits:
    """Return the hits in the order of the queries."""
    options, parts = context.options.shortlist, range(0, len(queries), _ROWS_AT_ONCE)
    found = context.pool.map(
        lambda first: _probes(queries[first:][: parts.step], first, options.probed_cells), parts
    )
    probes = _Probes(*map(np.concatenate, zip(*found, strict=True)))
    probes = probes._replace(cells=probes.cells[:, : (probes.cells != NO_CELL).sum(axis=1).max()])
    best = None
    for own, places in context.index.on_each_shard(
        _in_shard, context.pool, queries, probes, options.neighbours
    ):
        if own is not None:
            best = _nearest(
                best, own._replace(songs=places[np.where(own.songs < len(places), own.songs, -1)])
            )
    assert best is not None
    rows = np.nonzero(is_found := best.songs >= 0)[0]
    numbers, marks = np.divmod(best.places[is_found], 16)
    keys = (probes.keys[rows] - marks) % 12
    return Hits(probes.queries[rows], best.songs[is_found], numbers, keys, best.similarity[is_found])


def _probes(queries: Floats, first: int, count: int) -> _Probes:
    near, above = windows.nearness(queries, windows.centres())
    cells = np.argpartition(-near, count, axis=1)[:, :count]
    is_probed = np.take_along_axis(above, cells, axis=1)[:, None] == np.arange(12)[:, None]
    rows, keys = np.nonzero(is_probed.any(axis=2))
    probed = np.where(is_probed[rows, keys], cells[rows].astype(np.int16), NO_CELL)
    return _Probes(first + rows, keys, np.sort(probed, axis=1)[:, ::-1])


def _in_shard(
    shard: Shard, pool: Executor, queries: Floats, probes: _Probes, count: int
) -> Neighbours | None:
    """Return a row for each probe, with the songs' keys."""
    rotation = windows.quantiser().rotation
    turned = np.stack([transposed(queries, -key) @ rotation for key in range(12)])[
        probes.keys, probes.queries
    ]
    tables, shape = shard.tables("windows"), (len(turned), count)
    best = Neighbours(np.zeros(shape, np.float32), np.full(shape, GONE), np.zeros(shape, np.int64))
    keys, firsts = (
        np.concatenate([[GONE], *(one.keys for one in tables)]),
        np.cumsum([1, *(len(one.keys) for one in tables)]),
    )

    def search(shortlist: Shortlist, cells: np.ndarray, rows: np.ndarray) -> None:
        own = np.sort(cells[rows], axis=1)[:, ::-1].astype(np.int64)
        files, found = shortlist.search(turned[rows], own[:, (own != NO_CELL).any(axis=0)], count)
        # A damaged table may name a song that it does not have.
        is_known = (found.songs >= 0) & (found.songs < np.diff(firsts)[files])
        found = found._replace(songs=keys[np.where(is_known, firsts[files] + found.songs, 0)])
        merged = _nearest(Neighbours(*(field[rows] for field in best)), found)
        best.similarity[rows], best.songs[rows], best.places[rows] = merged

    for shortlist in shard.shortlists:
        is_own = (probes.cells >= shortlist.cells.start) & (probes.cells < shortlist.cells.stop)
        cells = np.where(is_own, probes.cells, NO_CELL)
        # Queries of one cell go together, since faiss then reads its codes once for them all.
        rows = np.argsort(highest := cells.max(axis=1), kind="stable")[np.count_nonzero(highest == NO_CELL) :]
        parts = (rows[first:][:_ROWS_AT_ONCE] for first in range(0, len(rows), _ROWS_AT_ONCE))
        list(pool.map(partial(search, shortlist, cells), parts))
        for table in tables:
            table.table.release()
    return best if tables else None


def _nearest(ours: Neighbours | None, theirs: Neighbours) -> Neighbours:
    if ours is None:
        return theirs
    both: list[np.ndarray] = [np.hstack([ours[field], theirs[field]]) for field in range(len(ours))]
    similarity, songs, _ = both
    order = np.argsort(np.where(songs >= 0, -similarity, np.inf), axis=1, kind="stable")[
        :, : ours.songs.shape[1]
    ]
    return Neighbours._make(np.take_along_axis(field, order, axis=1) for field in both)
