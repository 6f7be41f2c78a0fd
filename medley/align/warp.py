"""Subsequence DTW of a pitch curve against a tune, in every key at once. The key may drift."""

import numpy as np
from numpy.typing import NDArray

from medley.features.types import Floats
from medley.jit import Matrix, Out, Vector, kernel

_NEVER = -1e9


def best_warp(pitches: NDArray[np.int64], table: Floats, skew: float, drift: float) -> tuple[float, int]:
    """Return the highest sum of `table[pitch - key, row]` over all pitches, and the key in which it ends.

    Pitches and keys count equal steps of an octave. Holding or skipping a row costs `skew`, and moving
    the key by a step costs `drift`.
    """
    keys, rows = table.shape
    # Column `row + 2` holds a row, so that the first rows have something to come from.
    totals, moved = np.zeros((keys, rows + 2), np.float32), np.empty((keys, rows), np.float32)
    totals[:, :2] = _NEVER
    _advance(pitches, table, skew, drift, moved, totals)
    key, column = divmod(int(totals.argmax()), rows + 2)
    return float(totals[key, column]), key


@kernel(fastmath=True)
def _advance(
    pitches: Vector[np.int64],
    table: Matrix[np.float32],
    skew: float,
    drift: float,
    moved: Out[Matrix[np.float32]],
    totals: Out[Matrix[np.float32]],
) -> None:
    (keys, rows), skew32, drift32 = table.shape, np.float32(skew), np.float32(drift)
    for pitch in pitches:
        for key in range(keys):
            before, out = totals[key], moved[key]
            for row in range(rows):
                out[row] = max(before[row + 1], max(before[row], before[row + 2]) - skew32)
        for key in range(keys):
            same, lower, higher = moved[key], moved[(key - 1) % keys], moved[(key + 1) % keys]
            fit, out = table[(pitch - key) % keys], totals[key]
            for row in range(rows):
                out[row + 2] = fit[row] + max(same[row], max(lower[row], higher[row]) - drift32)
