"""Chroma to the vectors that are compared.

A second network keeps what stays the same when a song is re-arranged and tells it from other songs. It was
trained so that dot products, summed along a true alignment, weigh the evidence for it. A vector holds
CHANNELS patterns over the pitch classes, as Fourier coefficients, so that a change of key is a phase turn.
"""

from functools import cache

import numpy as np

from medley.features.types import FRAME_RATE, STREAMS, Floats
from medley.models.runtime import Array, Network, fitted, pitch_class_blocks

MODEL = "embedding"
RATE = FRAME_RATE / 2
"""Vectors a second. Vector `i` is centred on `i / RATE + OFFSET` seconds."""
OFFSET = 0.5 / FRAME_RATE
KEPT_STEP = 2
"""An index keeps every other vector; they change slowly enough to interpolate the rest."""
CHANNELS = 8
COEFFICIENTS = 11
"""Cosine and sine of 1 to 5 turns an octave, then the alternating pattern. The mean is left out."""
WIDTH = COEFFICIENTS * CHANNELS
STATE_WIDTH, SUMMARY_WIDTH = 48, 8
DILATIONS = (1, 2, 4, 3)
CONTEXT = 1 + sum(DILATIONS)
_VECTORS_AT_ONCE = 400


@cache
def fourier_basis() -> Floats:
    """(COEFFICIENTS, 12), orthonormal."""
    angles = 2 * np.pi * np.arange(12) / 12
    waves = [wave(turns * angles) / np.sqrt(6) for turns in range(1, 6) for wave in (np.cos, np.sin)]
    return np.array([*waves, np.cos(6 * angles) / np.sqrt(12)], np.float32)


def embedding_network(network: Network, chroma: Array) -> Array:
    """(..., frames, STREAMS, 12) to (..., frames / 2, WIDTH)."""
    pairs = chroma.reshape(*chroma.shape[:-3], -1, 2 * STREAMS, 12).swapaxes(-1, -2)
    state = network.rectified("intervals_bias", network.by_interval("intervals", pairs, STATE_WIDTH))
    state = network.convolve("entry", state, STATE_WIDTH, 3, axis=-3)
    state = pitch_class_blocks(network, state, DILATIONS, SUMMARY_WIDTH)
    patterns = network.constant(fourier_basis()) @ network.convolve("out", state, CHANNELS)
    vectors = patterns.reshape(*patterns.shape[:-2], WIDTH)
    return vectors / (1 + (vectors * vectors).sum(-1)[..., None]) ** 0.5


def embed(chroma: Floats, network: Network | None = None) -> Floats:
    """(frames / 2, WIDTH) vectors of length below 1, by the shipped network unless another is given."""
    network, chroma = network or fitted(MODEL), np.pad(chroma, ((0, len(chroma) % 2), (0, 0), (0, 0)))
    vectors = np.empty((len(chroma) // 2, WIDTH), np.float32)
    for first in range(0, len(vectors), _VECTORS_AT_ONCE):
        lead_in = min(first, CONTEXT)
        part = embedding_network(
            network, chroma[2 * (first - lead_in) : 2 * (first + _VECTORS_AT_ONCE + CONTEXT)]
        )
        vectors[first : first + _VECTORS_AT_ONCE] = part[lead_in : lead_in + _VECTORS_AT_ONCE]
    return vectors
