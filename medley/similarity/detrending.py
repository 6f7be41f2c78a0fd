"""Take the slow part out of a curve. With it left in, any two passages in one key look alike."""

from collections.abc import Sequence

import numpy as np

from medley.features.types import Floats


def running_mean(values: np.ndarray, width: int, *, mirrored: bool = False) -> Floats:
    """The mean of the `width` frames around each; an even width has its odd frame before.

    Near the ends it is the mean of fewer frames or, if `mirrored`, of the frames and their mirror image.
    """
    before, after, frames = width // 2, (width - 1) // 2, np.arange(len(values))
    if mirrored:
        values = np.pad(values, [(before, after), *[(0, 0)] * (values.ndim - 1)], mode="symmetric")
        frames += before
    totals = np.concatenate([np.zeros_like(values[:1]), np.cumsum(values, axis=0, dtype=np.float64)])
    first, last = np.maximum(0, frames - before), np.minimum(len(values), frames + after + 1)
    return ((totals[last] - totals[first]).T / (last - first)).T.astype(np.float32)


def detrended(values: np.ndarray, width: int, *, mirrored: bool = False) -> Floats:
    return values - running_mean(values, width, mirrored=mirrored)


def detrended_streams(chroma: Floats, widths: Sequence[int], *, mirrored: bool = False) -> Floats:
    """(frames, STREAMS, 12) chroma, with a width for each stream."""
    streams = [detrended(chroma[:, stream], width, mirrored=mirrored) for stream, width in enumerate(widths)]
    return np.stack(streams, axis=1)
