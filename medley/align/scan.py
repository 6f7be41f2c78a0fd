"""The graded Q matrix of a mix against a song in all twelve keys at once.

Rows are the song, columns the mix. With s the similarity of a cell less its column's threshold,

    Q[i, j] = s + max(0, Q[i-1, j-1], Q[i-2, j-1] - skew, Q[i-1, j-2] - skew)

A row needs only the two above it, so Q is never stored and each loop along a row is vectorised. A cell is one
integer that holds Q above its path's key and start column, so taking the maximum also traces the start.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from medley.features.embedding import CHANNELS, COEFFICIENTS, WIDTH, key_waves
from medley.features.types import Floats
from medley.jit import kernel

START_BITS, KEY_BITS = 11, 4
MAX_COLUMNS = 1 << START_BITS
_Q_SHIFT = START_BITS + KEY_BITS
_Q_STEPS = 32.0
"""Integer steps for a similarity of 1. The sum of MAX_COLUMNS of them fits the 16 bits left."""
_TILE = 64
"""Columns that go through all rows together. Their vectors and three rows of Q fit the first-level cache."""
_LINE = 16
"""Cells in a cache line. Rows begin on one, or every wide load would straddle two."""
_PITCH = _LINE + _TILE
"""A key's cells in a row of Q: a line that ends with the tile before's last two columns, then the tile."""
_CHANNELS_AT_ONCE = 4
"""Channels summed in one pass. More would not fit the sixteen registers of AVX2."""
_GAP = 2
_BARRIER = 2000.0

Ints = NDArray[np.int32]


@dataclass(frozen=True)
class Columns:
    """Several runs of mix vectors side by side, with barriers that no path crosses."""

    tiles: Floats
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
        tiles = vectors.reshape(-1, _TILE, WIDTH).transpose(0, 2, 1).reshape(-1, WIDTH * _TILE)
        return cls(tiles * np.float32(_Q_STEPS), thresholds * np.float32(_Q_STEPS), edges[:-1] + _GAP)


@dataclass(frozen=True)
class Paths:
    """The best path that ends in each column."""

    q: Floats
    keys: Ints
    """Semitones that the mix is above the song, 0 to 11."""
    starts: Ints
    end_rows: Ints


def scan(columns: Columns, song: Floats, skew: float) -> Paths:
    cells, rows = _scan(columns.tiles, columns.thresholds, song, key_waves(), round(skew * _Q_STEPS))
    q = ((cells >> _Q_SHIFT) / _Q_STEPS).astype(np.float32)
    return Paths(q, (cells >> START_BITS) & 15, cells & (MAX_COLUMNS - 1), rows)


@kernel
def _aligned(count: int, dtype: type) -> np.ndarray:
    cells: np.ndarray = np.zeros(count + _LINE, dtype)
    return cells[-(np.int64(cells.ctypes.data) // 4) % _LINE :][:count]


@kernel(fastmath=True)
def _scan(tiles: Floats, thresholds: Floats, song: Floats, waves: Floats, skew: int) -> tuple[Ints, Ints]:
    mix, spectrum = _aligned(WIDTH * _TILE, np.float32), _aligned(COEFFICIENTS * _TILE, np.float32)
    limits, similarity = _aligned(_TILE, np.float32), _aligned(12 * _PITCH, np.float32)
    q = _aligned(3 * 12 * _PITCH, np.int32).reshape(3, -1)
    fresh = _aligned(12 * _PITCH, np.int32)
    seams = np.zeros((len(song), 12, 2), np.int32)
    best, best_rows = np.zeros((len(tiles), _TILE), np.int32), np.zeros((len(tiles), _TILE), np.int32)
    for tile in range(len(tiles)):
        for cell in range(WIDTH * _TILE):
            mix[cell] = tiles[tile, cell]
        q[:] = 0
        for column in range(_TILE):
            limits[column] = thresholds[tile * _TILE + column]
            for key in range(12):
                fresh[key * _PITCH + _LINE + column] = key << START_BITS | tile * _TILE + column
        for row in range(len(song)):
            out = q[row % 3]
            _correlate(mix, song[row], spectrum)
            _in_all_keys(spectrum, waves, limits, similarity)
            _advance(similarity, q[(row + 2) % 3], q[(row + 1) % 3], out, fresh, np.int32(skew << _Q_SHIFT))
            _keep_best(out, best[tile], best_rows[tile], np.int32(row))
            for key in range(12):
                for side in range(2):
                    out[key * _PITCH + _LINE - 2 + side] = seams[row, key, side]
                    seams[row, key, side] = out[(key + 1) * _PITCH - 2 + side]
    return best.ravel(), best_rows.ravel()


@kernel(fastmath=True)
def _correlate(mix: Floats, vector: Floats, spectrum: Floats) -> None:
    """Fill `spectrum` with the Fourier coefficients of similarity as a function of key.

    This takes a sixth of the work of twelve dot products.
    """
    spectrum[:] = 0
    for cosine in range(0, COEFFICIENTS - 1, 2):
        sine = cosine + 1
        for part in range(CHANNELS // _CHANNELS_AT_ONCE):
            first = cosine * CHANNELS + part * _CHANNELS_AT_ONCE
            for column in range(_TILE):
                real, imaginary = spectrum[cosine * _TILE + column], spectrum[sine * _TILE + column]
                for channel in range(_CHANNELS_AT_ONCE):
                    ours, turned = vector[first + channel], vector[first + CHANNELS + channel]
                    along = mix[(first + channel) * _TILE + column]
                    across = mix[(first + CHANNELS + channel) * _TILE + column]
                    real += along * ours + across * turned
                    imaginary += across * ours - along * turned
                spectrum[cosine * _TILE + column], spectrum[sine * _TILE + column] = real, imaginary
    for column in range(_TILE):
        real = np.float32(0)
        for channel in range(WIDTH - CHANNELS, WIDTH):
            real += mix[channel * _TILE + column] * vector[channel]
        spectrum[(COEFFICIENTS - 1) * _TILE + column] = real


@kernel(fastmath=True)
def _in_all_keys(spectrum: Floats, waves: Floats, thresholds: Floats, similarity: Floats) -> None:
    """Fill `similarity` for all twelve keys, less the thresholds.

    Keys a tritone apart differ only in the sign of the odd harmonics.
    """
    for key in range(6):
        for column in range(_TILE):
            even, odd = -thresholds[column], np.float32(0)
            for coefficient in range(COEFFICIENTS):
                term = spectrum[coefficient * _TILE + column] * waves[key, coefficient]
                if coefficient // 2 % 2:
                    even += term
                else:
                    odd += term
            similarity[key * _PITCH + _LINE + column] = even + odd
            similarity[(key + 6) * _PITCH + _LINE + column] = even - odd


@kernel(fastmath=True)
def _advance(
    similarity: Floats, above: Ints, two_above: Ints, out: Ints, fresh: Ints, penalty: np.int32
) -> None:
    for cell in range(_LINE, 12 * _PITCH):
        skewed = np.int32(max(two_above[cell - 1], above[cell - 2]) - penalty)
        source = max(max(above[cell - 1], skewed), fresh[cell])
        out[cell] = source + (np.int32(np.rint(similarity[cell])) << _Q_SHIFT)


@kernel
def _keep_best(out: Ints, best: Ints, best_rows: Ints, row: np.int32) -> None:
    for column in range(_TILE):
        cell = before = best[column]
        for key in range(12):
            cell = max(cell, out[key * _PITCH + _LINE + column])
        earlier_row = best_rows[column]
        best_rows[column] = row if cell > before else earlier_row
        best[column] = cell
