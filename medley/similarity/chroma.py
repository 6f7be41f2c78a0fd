"""Compare plain chroma, (frames, STREAMS, 12). The embedding forgives small differences; this sees them."""

import numpy as np

from medley.features.embedding import ALIGN_FPS, fourier_basis
from medley.features.types import MELODY, Floats
from medley.similarity.detrending import detrended, detrended_streams
from medley.similarity.selfsim import unit_rows

TREND_FRAMES = tuple(round(seconds * ALIGN_FPS) | 1 for seconds in (3, 8, 8))
"""For melody, harmony and bass, at the embedding's rate. Odd, so that each mean is centred."""
_FAINT = 0.3
"""A change of about this length counts for less than a clear one."""


def centred(chroma: Floats) -> Floats:
    return chroma - chroma.mean(axis=-1, keepdims=True)


def note_changes(chroma: Floats) -> Floats:
    """What is left of each stream without its trend and its mean over the pitch classes."""
    return centred(detrended_streams(chroma, TREND_FRAMES))


def tune_vectors(melody: Floats) -> Floats:
    """(frames, 12) melody chroma as vectors of length below 1, which `keys.transposed` can turn."""
    return unit_rows(detrended(melody, TREND_FRAMES[MELODY]) @ fourier_basis().T, _FAINT)


def agreement(first: Floats, second: Floats) -> Floats:
    """The cosine of two passages, for each stream."""
    lengths = np.sqrt(np.square(first).sum(axis=(0, 2)) * np.square(second).sum(axis=(0, 2)))
    return (first * second).sum(axis=(0, 2)) / (lengths + 0.002 * len(first))
