"""Short windows of a song as single vectors, compressed for the faiss shortlist.

The quantiser ships with the package, so a song's codes depend on nothing else in its index.
"""

import numpy as np
from numpy.typing import NDArray

from medley.features.embedding import COEFFICIENTS, WIDTH
from medley.features.types import Floats
from medley.models.runtime import load
from medley_index.shortlist import Quantiser

MODEL = "windows"
BLOCK = 2
BLOCKS = 7
SPAN = BLOCK * BLOCKS
"""Stored vectors in a window: 5.6 s."""
SONG_HOP = 2


def stacked(vectors: Floats, hop: int) -> Floats:
    """(windows, COEFFICIENTS, BLOCKS * channels): the mean of each block of each window."""
    vectors = np.pad(vectors, ((0, max(0, SPAN - len(vectors))), (0, 0)))
    windows = vectors[np.arange(0, len(vectors) - SPAN + 1, hop)[:, None] + np.arange(SPAN)]
    blocks = windows.reshape(-1, BLOCKS, BLOCK, COEFFICIENTS, WIDTH // COEFFICIENTS).mean(axis=2)
    return blocks.transpose(0, 2, 1, 3).reshape(len(blocks), COEFFICIENTS, -1)


def window_vectors(vectors: Floats, hop: int) -> Floats:
    """One vector a window, of length 1 or, in silence, less. `keys.transposed` turns these too."""
    projected = (stacked(vectors, hop).transpose(1, 0, 2) @ load(MODEL)["projection"]).transpose(1, 0, 2)
    flat = projected.reshape(len(projected), -1)
    return flat / (np.linalg.norm(flat, axis=1, keepdims=True) + np.float32(0.05))


def quantiser() -> Quantiser:
    weights = load(MODEL)
    return Quantiser(weights["centroids"], weights["rotation"], weights["codebooks"])


def song_windows(vectors: Floats) -> NDArray[np.uint8]:
    return quantiser().encode(window_vectors(vectors, SONG_HOP))
