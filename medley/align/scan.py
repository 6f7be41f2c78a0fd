"""The graded Q matrix of a mix against a song in all twelve keys at once.

Rows are the song, columns the mix. With s the similarity of a cell less its column's threshold,

    Q[i, j] = s + max(0, Q[i-1, j-1], Q[i-2, j-1] - skew, Q[i-1, j-2] - skew)

A row needs only the two above it, so Q is never stored and each loop along a row is vectorised. A cell is one
integer that holds Q above its path's key and start column, so taking the maximum also traces the start.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from medley.features.embedding import CHANNELS, COEFFICIENTS, WIDTH, fourier_basis
from medley.features.types import Floats
from medley.jit import kernel

START_BITS, KEY_BITS = 11, 4
MAX_COLUMNS = 1 << START_BITS
_Q_SHIFT = START_BITS + KEY_BITS
_Q_STEPS = 32.0
"""Integer steps for a similarity of 1. The sum of MAX_COLUMNS of them fits the 16 bits left."""
_STRIDE = MAX_COLUMNS + 16
"""Not a power of two, so that rows do not compete for the same cache lines."""
_GAP = 2
_BARRIER = 2000.0

Ints = NDArray[np.int32]


@dataclass(frozen=True)
class Columns:
    """Several runs of mix vectors side by side, with barriers that no path crosses."""

    vectors: Floats
    thresholds: Floats
    firsts: NDArray[np.int64]
    """The column at which each run begins."""

    @classmethod
    def of(cls, runs: list[Floats], threshold: float) -> "Columns":
        edges = np.cumsum([0, *(len(run) + _GAP for run in runs)])
        if edges[-1] > MAX_COLUMNS:
            raise ValueError(f"{edges[-1]} columns are more than the {MAX_COLUMNS} that a scan can trace")
        vectors = np.zeros((WIDTH, _STRIDE), np.float32)
        thresholds = np.full(edges[-1], _BARRIER * _Q_STEPS, np.float32)
        for first, run in zip(edges[:-1] + _GAP, runs, strict=True):
            vectors[:, first : first + len(run)] = run.T * _Q_STEPS
            thresholds[first : first + len(run)] = threshold * _Q_STEPS
        return cls(vectors.ravel(), thresholds, edges[:-1] + _GAP)


@dataclass(frozen=True)
class Paths:
    """The best path that ends in each column."""

    q: Floats
    keys: Ints
    """Semitones that the mix is above the song, 0 to 11."""
    starts: Ints
    end_rows: Ints


def scan(columns: Columns, song: Floats, skew: float) -> Paths:
    waves = fourier_basis() / np.abs(fourier_basis()).max(axis=1, keepdims=True)
    cells, rows = _scan(columns.vectors, columns.thresholds, song, waves, round(skew * _Q_STEPS))
    q = ((cells >> _Q_SHIFT) / _Q_STEPS).astype(np.float32)
    return Paths(q, (cells >> START_BITS) & 15, cells & (MAX_COLUMNS - 1), rows)


@kernel(fastmath=True)
def _scan(mix: Floats, thresholds: Floats, song: Floats, waves: Floats, skew: int) -> tuple[Ints, Ints]:
    width = len(thresholds)
    spectrum = np.zeros(COEFFICIENTS * _STRIDE, np.float32)
    similarity = np.zeros(2 * _STRIDE, np.float32)
    q = np.zeros((3, 12, width), np.int32)
    in_row, best, best_rows = np.zeros(width, np.int32), np.zeros(width, np.int32), np.zeros(width, np.int32)
    penalty = np.int32(skew << _Q_SHIFT)
    for row in range(len(song)):
        _correlate(mix, song[row], spectrum, width)
        in_row[:] = 0
        for key in range(6):
            _in_opposite_keys(spectrum, waves[:, key], thresholds, similarity)
            for half in range(2):
                shift = key + 6 * half
                _advance(
                    similarity[half * _STRIDE :],
                    q[(row + 2) % 3, shift],
                    q[(row + 1) % 3, shift],
                    q[row % 3, shift],
                    in_row,
                    np.int32(shift << START_BITS),
                    penalty,
                )
        for column in range(width):
            better = in_row[column] > best[column]
            best_rows[column] = row if better else best_rows[column]
            best[column] = max(best[column], in_row[column])
    return best, best_rows


@kernel(fastmath=True)
def _correlate(mix: Floats, vector: Floats, spectrum: Floats, width: int) -> None:
    """The Fourier coefficients of similarity as a function of key: a sixth of the work of twelve products."""
    for cosine in range(0, COEFFICIENTS - 1, 2):
        song, source = vector[cosine * CHANNELS :], mix[cosine * CHANNELS * _STRIDE :]
        out = spectrum[cosine * _STRIDE :]
        for column in range(width):
            real = imaginary = np.float32(0)
            for channel in range(CHANNELS):
                along = source[channel * _STRIDE + column]
                across = source[(CHANNELS + channel) * _STRIDE + column]
                real += along * song[channel] + across * song[CHANNELS + channel]
                imaginary += across * song[channel] - along * song[CHANNELS + channel]
            out[column], out[_STRIDE + column] = real, imaginary
    last = COEFFICIENTS - 1
    for column in range(width):
        real = np.float32(0)
        for channel in range(last * CHANNELS, WIDTH):
            real += mix[channel * _STRIDE + column] * vector[channel]
        spectrum[last * _STRIDE + column] = real


@kernel(fastmath=True)
def _in_opposite_keys(spectrum: Floats, wave: Floats, thresholds: Floats, similarity: Floats) -> None:
    """Keys a tritone apart differ only in the sign of the odd harmonics."""
    for column in range(len(thresholds)):
        even, odd = -thresholds[column], np.float32(0)
        for coefficient in range(COEFFICIENTS):
            term = spectrum[coefficient * _STRIDE + column] * wave[coefficient]
            if coefficient // 2 % 2:
                even += term
            else:
                odd += term
        similarity[column], similarity[_STRIDE + column] = even + odd, even - odd


@kernel(fastmath=True)
def _advance(
    similarity: Floats,
    above: Ints,
    two_above: Ints,
    out: Ints,
    in_row: Ints,
    key: np.int32,
    penalty: np.int32,
) -> None:
    for before in range(len(out) - 2):
        column = before + 2
        skewed = np.int32(max(two_above[before + 1], above[before]) - penalty)
        source = max(max(above[before + 1], skewed), np.int32(key + column))
        cell = np.int32(source + (np.int32(np.rint(similarity[column])) << _Q_SHIFT))
        out[column] = cell
        in_row[column] = max(in_row[column], cell)
