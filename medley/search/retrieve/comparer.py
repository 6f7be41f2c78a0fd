"""The network that reads the mix and a song side by side along an alignment.

The embedding describes each side alone, in a few numbers. This sees which notes agree, and was trained on the
wrong songs that the earlier stages propose.
"""

import numpy as np

from medley.features.embedding import CHANNELS, COEFFICIENTS, fourier_basis
from medley.features.frames import resampled
from medley.features.types import CHROMA_FPS, HARMONY, MELODY, STREAMS, Floats
from medley.models.runtime import Array, Network, pitch_class_blocks
from medley.similarity.chroma import note_changes

MODEL = "comparer"
WIDTH, SUMMARY_WIDTH = 24, 4
DILATIONS = (1, 2, 4)
POOLED_DILATION = 5
_PATTERN_SCALE = 3.0
"""Brings the embedding's values to the range of chroma."""
_PRODUCT_SCALE = 3.0


def side(chroma: Floats, times: np.ndarray, pace: float, vectors: Floats) -> Floats:
    """(frames, 12, channels): two frames of chroma around each time, and the embedding's patterns."""
    halves = [resampled(chroma, times * CHROMA_FPS + pace * half) for half in (-0.5, 0.5)]
    patterns = fourier_basis().T @ vectors.reshape(len(vectors), COEFFICIENTS, CHANNELS)
    return np.concatenate([*(half.swapaxes(1, 2) for half in halves), _PATTERN_SCALE * patterns], axis=2)


def paired(ours: Floats, theirs: Floats) -> Floats:
    """Both sides and their products, which a small network would be slow to learn."""
    changes = [
        note_changes((one[..., :STREAMS] + one[..., STREAMS : 2 * STREAMS]).swapaxes(1, 2)).swapaxes(1, 2)
        for one in (ours, theirs)
    ]
    # One side's tune may be heard as part of the other's chords.
    crossed = changes[0][..., [MELODY, HARMONY]] * changes[1][..., [HARMONY, MELODY]]
    return np.concatenate(
        [ours, theirs, _PRODUCT_SCALE * ours * theirs, changes[0] * changes[1], crossed], axis=2
    )


def comparer_network(network: Network, pairs: Array, path: Array) -> Array:
    """What to add to each frame's gain, from (..., frames, 12, channels) and (..., frames, facts)."""
    state = network.layer("entry", pairs, WIDTH, rectified_with="entry_bias")
    state = pitch_class_blocks(network, state, DILATIONS, SUMMARY_WIDTH)
    pooled = network.layer("pool", state, WIDTH, rectified_with="pool_bias").mean(-2)
    hidden = network.convolve("pooled", pooled, WIDTH, 3, POOLED_DILATION) + network.convolve(
        "path", path, WIDTH
    )
    return 0.25 * network.dense("out", network.rectified("hidden_bias", hidden), 1)[..., 0]
