"""Subtract a curve's running mean. Without that, any two passages in the same key look alike."""

import math
from collections.abc import Sequence

import numpy as np

from medley.features.types import Floats
from medley.jit import kernel


def running_mean(values: np.ndarray, width: int, *, mirrored: bool = False) -> Floats:
    """Return the mean of the `width` frames around each frame. An even width has its extra frame before.

    Near the ends it is the mean of fewer frames or, if `mirrored`, of the frames and their mirror image.
    """
    before, after, count = width // 2, (width - 1) // 2, len(values)
    if mirrored:
        values = np.pad(values, [(before, after), *[(0, 0)] * (values.ndim - 1)], mode="symmetric")
    rows = np.array(values, np.float64, order="C").reshape(len(values), math.prod(values.shape[1:]))
    means = _running_mean(rows, before, after)[before if mirrored else 0 :][:count]
    return means.reshape(count, *values.shape[1:])


@kernel
def _running_mean(rows: np.ndarray, before: int, after: int) -> Floats:
    """Return the running mean. This overwrites `rows` with their cumulative sums."""
    count, width = rows.shape
    for row in range(1, count):
        for at in range(width):
            rows[row, at] += rows[row - 1, at]
    means = np.empty((count, width), np.float32)
    for row in range(count):
        first, stop = max(0, row - before), min(count, row + after + 1)
        for at in range(width):
            means[row, at] = (rows[stop - 1, at] - (rows[first - 1, at] if first else 0.0)) / (stop - first)
    return means


def detrended(values: np.ndarray, width: int, *, mirrored: bool = False) -> Floats:
    return values - running_mean(values, width, mirrored=mirrored)


def detrended_streams(chroma: Floats, widths: Sequence[int], *, mirrored: bool = False) -> Floats:
    """Detrend (frames, STREAMS, 12) chroma, with a width for each stream."""
    streams = [detrended(chroma[:, stream], width, mirrored=mirrored) for stream, width in enumerate(widths)]
    return np.stack(streams, axis=1)
