"""Compare plain chroma, (frames, STREAMS, 12), which shows small differences that the embedding ignores."""

import numpy as np

from medley.features.embedding import ALIGN_FPS, fourier_basis
from medley.features.types import MELODY, Floats
from medley.similarity.detrending import detrended, detrended_streams
from medley.similarity.selfsim import unit_rows

TREND_FRAMES = tuple(round(seconds * ALIGN_FPS) | 1 for seconds in (3, 8, 8))
"""Detrending widths for melody, harmony and bass, in alignment frames.

Each is odd, so its mean is centred.
"""
_FAINT = 0.3
"""The floor of the normalisation. Vectors of about this norm or less stay shorter than 1."""


def centred(chroma: Floats) -> Floats:
    return chroma - chroma.mean(axis=-1, keepdims=True)


def note_changes(chroma: Floats) -> Floats:
    """Subtract from each stream its running mean and its mean over the pitch classes."""
    return centred(detrended_streams(chroma, TREND_FRAMES))


def tune_vectors(melody: Floats) -> Floats:
    """Turn (frames, 12) melody chroma into vectors of norm below 1, on which `keys.transposed` works."""
    return unit_rows(detrended(melody, TREND_FRAMES[MELODY]) @ fourier_basis().T, _FAINT)


def agreement(first: Floats, second: Floats) -> Floats:
    """Return the cosine similarity of two passages, for each stream."""
    lengths = np.sqrt(np.square(first).sum(axis=(0, 2)) * np.square(second).sum(axis=(0, 2)))
    return (first * second).sum(axis=(0, 2)) / (lengths + 0.002 * len(first))
