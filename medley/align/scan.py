"""The graded Q matrix of a mix against a song in all twelve keys at once.

Rows are the song, columns the mix. With s the similarity of a cell less its column's threshold,

    Q[i, j] = s + max(0, Q[i-1, j-1], Q[i-2, j-1] - skew, Q[i-1, j-2] - skew)

A row needs only the two above it, so Q is never stored and each loop along a row is vectorised. A cell is one
integer that holds Q above its path's key and start column, so taking the maximum also traces the start.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from medley.features.embedding import CHANNELS, WIDTH
from medley.features.key_products import UNIT, key_products, strips
from medley.features.stored import EMBEDDING_LEVELS
from medley.features.types import Floats
from medley.jit import Cube, Out, Vector, kernel
from medley.jit.lanes import LANES, aligned, as_ints, filled, load, maximum, store, where_greater

START_BITS, KEY_BITS = 11, 4
MAX_COLUMNS = 1 << START_BITS
_Q_SHIFT = START_BITS + KEY_BITS
_Q_STEPS = UNIT >> _Q_SHIFT
"""Integer steps for a similarity of 1. The sum of MAX_COLUMNS of them fits the 16 bits left."""
_TILE = 2 * LANES
"""Columns that go through all rows together. Their vectors and three rows of Q fit the first-level cache."""
_PITCH = LANES + _TILE
"""A key's cells in a row of Q: lanes that end with the tile before's last two columns, then the tile."""
_ROW = 12 * _PITCH
_GAP = 2
_BARRIER = 2000.0

Ints = NDArray[np.int32]


@dataclass(frozen=True)
class Columns:
    """Several runs of mix vectors side by side, with barriers that no path crosses."""

    strips: Vector[np.int16]
    thresholds: Floats
    firsts: NDArray[np.int64]
    """The column at which each run begins."""

    @classmethod
    def of(cls, runs: list[Floats], threshold: float) -> "Columns":
        edges = np.cumsum([0, *(len(run) + _GAP for run in runs)])
        if edges[-1] > MAX_COLUMNS:
            raise ValueError(f"{edges[-1]} columns are more than the {MAX_COLUMNS} that a scan can trace")
        width = edges[-1] + -edges[-1] % _TILE
        vectors, thresholds = np.zeros((width, WIDTH), np.float32), np.full(width, _BARRIER, np.float32)
        for first, run in zip(edges[:-1] + _GAP, runs, strict=True):
            vectors[first : first + len(run)], thresholds[first : first + len(run)] = run, threshold
        return cls(strips(vectors, EMBEDDING_LEVELS), thresholds, edges[:-1] + _GAP)


@dataclass(frozen=True)
class Paths:
    """The best path that ends in each column."""

    q: Floats
    keys: Ints
    """Semitones that the mix is above the song, 0 to 11."""
    starts: Ints
    end_rows: Ints


def scan(columns: Columns, song: NDArray[np.int8], skew: float) -> Paths:
    """`song` holds vectors as an index stores them."""
    cells, rows = np.zeros((2, len(columns.thresholds)), np.int32)
    _scan(
        columns.strips,
        (0.5 / _Q_STEPS - columns.thresholds) * UNIT,  # half a step rounds the similarity to the nearest
        np.arange(len(cells), dtype=np.int32),
        song.astype(np.int16, casting="safe").ravel(),
        round(skew * _Q_STEPS) << _Q_SHIFT,
        aligned(np.empty(12 * LANES, np.float32)),
        aligned(np.empty(3 * _ROW, np.int32)),
        np.zeros((len(song), 12, 2), np.int32),
        cells,
        rows,
    )
    q = ((cells >> _Q_SHIFT) / _Q_STEPS).astype(np.float32)
    return Paths(q, (cells >> START_BITS) & 15, cells & (MAX_COLUMNS - 1), rows)


@kernel
def _scan(
    mix: Vector[np.int16],
    offsets: Vector[np.float32],
    numbers: Vector[np.int32],
    song: Vector[np.int16],
    penalty: int,
    similarity: Out[Vector[np.float32]],
    q: Out[Vector[np.int32]],
    seams: Out[Cube[np.int32]],
    best: Out[Vector[np.int32]],
    best_rows: Out[Vector[np.int32]],
) -> None:
    for tile in range(len(best) // _TILE):
        for cell in range(len(q)):
            q[cell] = 0
        now, above, second = 0, _ROW, 2 * _ROW
        for row in range(len(seams)):
            for strip in range(_TILE // LANES):
                column = tile * _TILE + strip * LANES
                key_products(mix, column // LANES, song, row, CHANNELS, load(offsets, column), similarity)
                fresh, leader = load(numbers, column), load(best, column)
                for key in range(12):
                    cell = key * _PITCH + LANES + strip * LANES
                    skewed = maximum(load(q, second + cell - 1), load(q, above + cell - 2)) - penalty
                    source = maximum(maximum(load(q, above + cell - 1), skewed), fresh + (key << START_BITS))
                    total = source + (as_ints(load(similarity, key * LANES)) & -(1 << _Q_SHIFT))
                    store(q, now + cell, total)
                    leader = maximum(leader, total)
                rows = where_greater(
                    leader, load(best, column), filled(np.int32(row)), load(best_rows, column)
                )
                store(best_rows, column, rows)
                store(best, column, leader)
            for key in range(12):
                for side in range(2):
                    cell = now + key * _PITCH + LANES - 2 + side
                    q[np.uint64(cell)], seams[row, key, side] = (
                        seams[row, key, side],
                        q[np.uint64(cell + _TILE)],
                    )
            now, above, second = second, now, above
