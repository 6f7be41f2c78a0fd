"""Turn chroma into the embedding vectors that the search compares.

A second network keeps what stays the same when a song is re-arranged and tells it from other songs. It was
trained so that dot products, summed along a true alignment, weigh the evidence for it. A vector holds
CHANNELS patterns over the pitch classes, as Fourier coefficients, so that a change of key is a phase turn.
"""

from functools import cache

import numpy as np

from medley.features.types import CHROMA_FPS, STREAMS, Floats
from medley.models.quantised import quantised
from medley.models.runtime import ROTATIONS, Array, Network, pitch_class_blocks

MODEL = "embedding"
ALIGN_FPS = CHROMA_FPS / 2
"""Embedding vectors per second, which is also the frame rate of alignments.

Vector `i` is centred on `i / ALIGN_FPS + OFFSET` seconds.
"""
OFFSET = 0.5 / CHROMA_FPS
KEPT_STEP = 2
"""An index keeps every other vector; they change slowly enough to interpolate the rest."""
SCAN_FPS = ALIGN_FPS / KEPT_STEP
"""Stored vectors per second, which is the frame rate of the scan."""
CHANNELS = 8
COEFFICIENTS = 11
"""Fourier coefficients per channel: cosine and sine of 1 to 5 cycles an octave, then the alternating pattern.

The mean is left out.
"""
WIDTH = COEFFICIENTS * CHANNELS
STATE_WIDTH, SUMMARY_WIDTH = 64, 8
LONGEST = 1.5
"""The upper bound of a vector's norm. The norm says how informative the music is, and is 1 on average."""
DILATIONS = (1,)
KEPT_DILATIONS = (1, 2, 1, 1)
"""The later blocks step from one kept vector to the next, so they can skip those that are not wanted."""
CONTEXT = 1 + sum(DILATIONS) + KEPT_STEP * sum(KEPT_DILATIONS)
_VECTORS_AT_ONCE = 400


@cache
def fourier_basis() -> Floats:
    """Return the orthonormal Fourier basis over the pitch classes, as (COEFFICIENTS, 12)."""
    angles = 2 * np.pi * np.arange(12) / 12
    waves = [wave(turns * angles) / np.sqrt(6) for turns in range(1, 6) for wave in (np.cos, np.sin)]
    return np.array([*waves, np.cos(6 * angles) / np.sqrt(12)], np.float32)


def embedding_network(network: Network, chroma: Array, step: int = 1) -> Array:
    """Map (..., frames, STREAMS, 12) to (..., frames / 2 / step, WIDTH). `step` is 1 or KEPT_STEP."""
    pairs = chroma.reshape(*chroma.shape[:-3], -1, 2 * STREAMS, 12).swapaxes(-1, -2)
    state = network.layer("intervals", pairs, STATE_WIDTH, places=ROTATIONS, rectified_with="intervals_bias")
    state = network.layer("entry", state, STATE_WIDTH, dilation=1)
    state = pitch_class_blocks(network, state, DILATIONS, SUMMARY_WIDTH, step=step)
    dilations = tuple(dilation * KEPT_STEP // step for dilation in KEPT_DILATIONS)
    state = pitch_class_blocks(network, state, dilations, SUMMARY_WIDTH, len(DILATIONS))
    patterns = network.constant(fourier_basis()) @ network.layer("out", state, CHANNELS)
    vectors = patterns.reshape(*patterns.shape[:-2], WIDTH)
    hidden = network.layer("length_hidden", state, CHANNELS, rectified_with="length_hidden_bias")
    lengths = LONGEST / 2 * (1 + network.tanh(network.dense("out_length", hidden.mean(-2), 1)))
    return vectors * (lengths / (1 + (vectors * vectors).sum(-1)[..., None]) ** 0.5)


def embed(chroma: Floats, step: int = 1) -> Floats:
    """Return (frames / 2 / step, WIDTH) vectors of norm below LONGEST. `step` is 1 or KEPT_STEP."""
    chroma = np.pad(chroma, ((0, len(chroma) % 2), (0, 0), (0, 0)))
    parts = [np.empty((0, WIDTH), np.float32)]
    for first in range(0, len(chroma) // 2, _VECTORS_AT_ONCE):
        lead_in = min(first, CONTEXT)
        frames = chroma[2 * (first - lead_in) : 2 * (first + _VECTORS_AT_ONCE + CONTEXT)]
        vectors = embedding_network(quantised(MODEL), frames, step)
        parts.append(vectors[lead_in // step : (lead_in + _VECTORS_AT_ONCE) // step])
    return np.concatenate(parts)
