"""Chroma to the vectors that are compared.

A second network keeps what stays the same when a song is re-arranged and tells it from other songs. It was
trained so that dot products, summed along a true alignment, weigh the evidence for it. A vector holds
CHANNELS patterns over the pitch classes, as Fourier coefficients, so that a change of key is a phase turn.
"""

from functools import cache

import numpy as np

from medley import models
from medley.features.layers import ROTATIONS, mix_frames, relu, residual_blocks
from medley.features.types import FRAME_RATE, Floats

RATE = FRAME_RATE / 2
"""Vectors a second. Vector `i` is centred on `i / RATE + OFFSET` seconds."""
OFFSET = 0.5 / FRAME_RATE
KEPT_STEP = 2
"""An index keeps every other vector; they change slowly enough to interpolate the rest."""
CHANNELS = 8
COEFFICIENTS = 11
"""Cosine and sine of 1 to 5 turns an octave, then the alternating pattern. The mean is left out."""
WIDTH = COEFFICIENTS * CHANNELS
DILATIONS = (1, 2, 4, 3)
CONTEXT = 1 + sum(DILATIONS)
_VECTORS_AT_ONCE = 400


@cache
def fourier_basis() -> Floats:
    """(COEFFICIENTS, 12), orthonormal."""
    angles = 2 * np.pi * np.arange(12) / 12
    waves = [wave(turns * angles) / np.sqrt(6) for turns in range(1, 6) for wave in (np.cos, np.sin)]
    return np.array([*waves, np.cos(6 * angles) / np.sqrt(12)], np.float32)


@cache
def key_turn(semitones: int) -> Floats:
    """(COEFFICIENTS, COEFFICIENTS): raises the music by `semitones`."""
    return fourier_basis() @ np.roll(fourier_basis(), semitones, axis=1).T


def transposed(vectors: Floats, semitones: int) -> Floats:
    patterns = vectors.reshape(len(vectors), COEFFICIENTS, vectors.shape[1] // COEFFICIENTS)
    return (key_turn(semitones % 12) @ patterns).reshape(vectors.shape)


def embed(chroma: Floats) -> Floats:
    """(frames / 2, WIDTH) vectors of length below 1."""
    pairs = np.pad(chroma, ((0, len(chroma) % 2), (0, 0), (0, 0))).reshape(-1, 2 * chroma.shape[1], 12)
    vectors = np.empty((len(pairs), WIDTH), np.float32)
    for first in range(0, len(pairs), _VECTORS_AT_ONCE):
        lead_in = min(first, CONTEXT)
        part = _network(pairs[first - lead_in : first + _VECTORS_AT_ONCE + CONTEXT].transpose(0, 2, 1))
        vectors[first : first + _VECTORS_AT_ONCE] = part[lead_in : lead_in + _VECTORS_AT_ONCE]
    return vectors


def resampled(frames: Floats, positions: np.ndarray) -> Floats:
    """Frames at fractional positions, holding the first and last beyond the ends."""
    positions = np.clip(positions, 0, len(frames) - 1)
    before = positions.astype(np.int64)
    share = (positions - before).astype(np.float32).reshape(-1, *[1] * (frames.ndim - 1))
    low, high = (
        frames.take(at, axis=0, mode="clip").astype(np.float32, copy=False) for at in (before, before + 1)
    )
    high -= low
    high *= share
    return np.add(low, high, out=high)


def _network(pairs: Floats) -> Floats:
    weights = models.load("embedding")
    intervals = np.take(pairs, ROTATIONS, axis=1).reshape(len(pairs), 12, -1)
    state = relu(mix_frames(intervals, weights["intervals"], 1), weights["intervals_bias"])
    state = residual_blocks(mix_frames(state, weights["entry"], 1), weights, DILATIONS)
    vectors = (fourier_basis() @ mix_frames(state, weights["out"], 1)).reshape(len(pairs), WIDTH)
    return vectors / np.sqrt(1 + np.square(vectors).sum(axis=1, keepdims=True))
