"""Change the key of chroma and of embedding vectors, and compare in all twelve."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from medley.features.embedding import COEFFICIENTS, fourier_basis
from medley.features.types import Floats
from medley.similarity.selfsim import Matrix


def wrapped(semitones: float, *, lowest: int = -5) -> float:
    """Wrap a transposition into the octave that starts at `lowest`."""
    return (semitones - lowest) % 12 + lowest


def raised(chroma: Floats, semitones: np.ndarray) -> Floats:
    """Transpose (frames, STREAMS, 12) chroma up, each frame by its own number of semitones."""
    return np.take_along_axis(chroma, (np.arange(12) - semitones.astype(np.int64)[:, None, None]) % 12, 2)


@cache
def key_turn(semitones: int) -> Floats:
    """Return the (COEFFICIENTS, COEFFICIENTS) matrix that transposes up by `semitones`."""
    return fourier_basis() @ np.roll(fourier_basis(), semitones, axis=1).T


def transposed(vectors: Floats, semitones: int) -> Floats:
    """Transpose embedding vectors up by `semitones`."""
    patterns = vectors.reshape(len(vectors), COEFFICIENTS, vectors.shape[1] // COEFFICIENTS)
    return (key_turn(semitones % 12) @ patterns).reshape(vectors.shape)


def similarity_by_key(first: Matrix, second: Matrix) -> Matrix:
    """Return dot products as (12, len(first), len(second)), with `first` raised by 0 to 11 semitones.

    The last axis of both is the pitch class.
    """
    flat = second.reshape(len(second), -1).T
    return np.stack([np.roll(first, key, axis=-1).reshape(len(first), -1) @ flat for key in range(12)])


def transposition_index(mix: NDArray[Any], song: NDArray[Any]) -> int:
    """Return the semitones, 0 to 11, to raise the song by so that its pitch histogram best fits the mix's."""
    return int(np.argmax(histogram_fits(mix, song)))


def histogram_fits(mix: NDArray[Any], song: NDArray[Any]) -> NDArray[np.float64]:
    """Return the dot products of two pitch histograms, with the song's raised by 0 to 11 semitones."""
    mix_histogram, song_histogram = mix.sum(axis=0, dtype=np.float64), song.sum(axis=0, dtype=np.float64)
    return np.array([mix_histogram @ np.roll(song_histogram, shift) for shift in range(12)])
