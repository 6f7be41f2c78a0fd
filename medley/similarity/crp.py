"""The binary cross recurrence plot of two chroma sequences, equations 1 to 5 of Sato et al.

Chroma is (frames, 12). With 8-bit chroma every squared distance is a whole number that float32 holds exactly,
so ties fall the same way on every machine.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Vectors = NDArray[np.float32]

NEAREST_SHARE = 0.1
"""The paper's kappa."""
EMBEDDING_FRAMES = 10
BLOCK_CELLS = 1 << 22


def embed(chroma: NDArray[Any], frames: int = EMBEDDING_FRAMES) -> Vectors:
    """Return the delay embedding, in which row `i` is frames `i` to `i + frames - 1`, end to end."""
    count = max(0, len(chroma) - frames + 1)
    return np.hstack([chroma[lag : lag + count] for lag in range(frames)]).astype(np.float32)


def cross_recurrence(rows: Vectors, columns: Vectors, *, share: float = NEAREST_SHARE) -> NDArray[np.bool_]:
    """Return a mask that is true where each of two vectors is among the other's nearest `share`."""
    plot = np.zeros((len(rows), len(columns)), bool)
    if plot.size:
        column_radii = np.concatenate([_radii(block, share) for _, block in _distances(columns, rows)])
        for span, block in _distances(rows, columns):
            plot[span] = (block <= _radii(block, share)[:, None]) & (block <= column_radii)
    return plot


def _distances(rows: Vectors, columns: Vectors) -> Iterator[tuple[slice, Vectors]]:
    """Yield the squared distances, a few rows at a time."""
    step = max(1, BLOCK_CELLS // len(columns))
    column_norms = np.square(columns).sum(axis=1)
    for first in range(0, len(rows), step):
        some = rows[first : first + step]
        norms = np.square(some).sum(axis=1, keepdims=True) + column_norms
        yield slice(first, first + step), norms - 2 * (some @ columns.T)


def _radii(distances: Vectors, share: float) -> Vectors:
    rank = max(1, math.floor(share * distances.shape[1] + 0.5)) - 1
    return np.partition(distances, rank, axis=1)[:, rank].copy()
