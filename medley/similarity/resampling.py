"""Resample frames on to another time grid."""

import numpy as np
from numpy.typing import NDArray

from medley.features.frames import resampled
from medley.features.types import CHROMA_FPS, Floats


def chroma_at(chroma: np.ndarray, times: np.ndarray) -> Floats:
    """Return the chroma at `times`, in seconds, each as the mean of two interpolated frames."""
    return (resampled(chroma, times * CHROMA_FPS - 0.5) + resampled(chroma, times * CHROMA_FPS + 0.5)) / 2


def by_step(values: Floats, edges: NDArray[np.float64], steps: int) -> Floats:
    """Return the frames' mean in each equal part of each bar, as (bars, steps, ...)."""
    places = np.interp(np.arange((len(edges) - 1) * steps + 1) / steps, np.arange(len(edges)), edges)
    frames = np.clip(places * CHROMA_FPS + 0.5, 0, len(values) - 1e-6)
    flat = values.reshape(len(values), -1)
    whole = frames.astype(int)
    sums = np.cumsum(flat, axis=0, dtype=np.float64)[whole] - flat[whole] * (whole + 1 - frames)[:, None]
    means = np.diff(sums, axis=0) / np.maximum(np.diff(frames), 1e-3)[:, None]
    return means.reshape(len(edges) - 1, steps, *values.shape[1:]).astype(np.float32)
