"""Interpolate between frames."""

import numpy as np

from medley.features.types import Floats


def resampled(frames: Floats, positions: np.ndarray) -> Floats:
    """Interpolate linearly at fractional positions. Beyond the ends, the first or last frame is repeated."""
    positions = np.minimum(np.maximum(positions, 0), len(frames) - 1)  # np.clip is slow to call
    before = positions.astype(np.int64)
    share = (positions - before).astype(np.float32).reshape(-1, *[1] * (frames.ndim - 1))
    low, high = (
        frames.take(at, axis=0, mode="clip").astype(np.float32, copy=False) for at in (before, before + 1)
    )
    high -= low
    high *= share
    return np.add(low, high, out=high)
