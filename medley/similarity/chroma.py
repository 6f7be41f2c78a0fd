"""Compare plain chroma, (frames, STREAMS, 12). The embedding forgives small differences; this sees them."""

import numpy as np

from medley.features.embedding import fourier_basis, resampled
from medley.features.types import FRAME_RATE, Floats

TREND_SECONDS = (3.0, 8.0, 8.0)
"""For melody, harmony and bass. Without taking out this running mean, any two songs in one key look alike."""
_FAINT = 0.3
"""A change of about this length counts for less than a clear one."""


def running_mean(values: np.ndarray, width: int) -> Floats:
    totals = np.concatenate([np.zeros_like(values[:1]), np.cumsum(values, axis=0, dtype=np.float64)])
    frames = np.arange(len(values))
    first, last = np.maximum(0, frames - width // 2), np.minimum(len(values), frames + width // 2 + 1)
    return ((totals[last] - totals[first]).T / (last - first)).T.astype(np.float32)


def chroma_at(chroma: np.ndarray, times: np.ndarray) -> Floats:
    """The mean of two frames around each time."""
    return (resampled(chroma, times * FRAME_RATE - 0.5) + resampled(chroma, times * FRAME_RATE + 0.5)) / 2


def centred(chroma: Floats) -> Floats:
    return chroma - chroma.mean(axis=-1, keepdims=True)


def detrended(chroma: Floats, rate: float) -> Floats:
    trends = [
        running_mean(chroma[:, stream], round(span * rate)) for stream, span in enumerate(TREND_SECONDS)
    ]
    return centred(chroma - np.stack(trends, axis=1))


def tune_vectors(melody: Floats, rate: float) -> Floats:
    """(frames, 12) melody chroma as vectors of length below 1, which `embedding.transposed` can turn."""
    changes = (melody - running_mean(melody, round(TREND_SECONDS[0] * rate))) @ fourier_basis().T
    return changes / np.sqrt(np.square(changes).sum(axis=1, keepdims=True) + _FAINT**2)


def agreement(first: Floats, second: Floats) -> Floats:
    """The cosine of two passages, for each stream."""
    lengths = np.sqrt(np.square(first).sum(axis=(0, 2)) * np.square(second).sum(axis=(0, 2)))
    return (first * second).sum(axis=(0, 2)) / (lengths + 0.002 * len(first))
