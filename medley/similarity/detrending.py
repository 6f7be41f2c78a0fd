"""Subtract a curve's running mean. Without that, any two passages in the same key look alike."""

import math
from collections.abc import Sequence

import numpy as np

from medley.features.types import Floats
from medley.loops import mean_around


def running_mean(values: np.ndarray, width: int, *, mirrored: bool = False) -> Floats:
    """Return the mean of the `width` frames around each frame. An even width has its extra frame before.

    Near the ends it is the mean of fewer frames or, if `mirrored`, of the frames and their mirror image.
    """
    before, after, count = width // 2, (width - 1) // 2, len(values)
    if mirrored:
        values = np.pad(values, [(before, after), *[(0, 0)] * (values.ndim - 1)], mode="symmetric")
    rows = values.reshape(len(values), math.prod(values.shape[1:]))
    means = mean_around(rows, before, after)[before if mirrored else 0 :][:count]
    return means.reshape(count, *values.shape[1:])


def detrended(values: np.ndarray, width: int, *, mirrored: bool = False) -> Floats:
    return values - running_mean(values, width, mirrored=mirrored)


def detrended_streams(chroma: Floats, widths: Sequence[int], *, mirrored: bool = False) -> Floats:
    """Detrend (frames, STREAMS, 12) chroma, with a width for each stream."""
    streams = [detrended(chroma[:, stream], width, mirrored=mirrored) for stream, width in enumerate(widths)]
    return np.stack(streams, axis=1)
