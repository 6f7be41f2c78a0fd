"""Short windows of a song as single vectors, compressed for the faiss shortlist.

Each window is stored in the key in which it is nearest to a cell's centre. So one cell serves all twelve
keys, and a query looks into it in one key only. The quantiser ships with the package, so a song's codes
depend on nothing else in its index.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from medley.features.embedding import COEFFICIENTS, WIDTH, fourier_basis
from medley.features.key_products import UNIT, key_products, rounded, strips
from medley.features.types import Floats
from medley.jit import Out, Vector, kernel
from medley.jit.lanes import LANES, aligned, filled, maximum, store, where_greater
from medley.jit.lanes import load as load_lanes
from medley.models.runtime import Weights, load, prepared
from medley_index.shortlist import Indices, Quantiser

MODEL = "windows"
BLOCK = 2
BLOCKS = 7
SPAN = BLOCK * BLOCKS
"""Stored vectors in a window: 5.6 s."""
SONG_HOP = 2
_COMPARED_AT_ONCE = 40
_STEPS = 1024
"""A window vector is rounded to this many steps for a value of 1."""


def stacked(vectors: Floats, hop: int) -> Floats:
    """Return the mean of each block of each window, as (windows, COEFFICIENTS, BLOCKS * channels)."""
    vectors = np.pad(vectors, ((0, max(0, SPAN - len(vectors))), (0, 0)))
    means = sliding_window_view(vectors, BLOCK, axis=0).transpose(2, 0, 1).copy().mean(axis=0)
    places = np.arange(0, len(vectors) - SPAN + 1, hop)[:, None] + np.arange(0, SPAN, BLOCK)
    blocks = means[places].reshape(-1, BLOCKS, COEFFICIENTS, WIDTH // COEFFICIENTS)
    return blocks.transpose(0, 2, 1, 3).reshape(len(blocks), COEFFICIENTS, -1)


def window_vectors(vectors: Floats, hop: int) -> Floats:
    """Return a vector per window, of norm about 1, or less in silence.

    `keys.transposed` works on these too.
    """
    projected = (stacked(vectors, hop).transpose(1, 0, 2) @ load(MODEL)["projection"]).transpose(1, 0, 2)
    flat = projected.reshape(len(projected), -1)
    return flat / (np.linalg.norm(flat, axis=1, keepdims=True) + np.float32(0.05))


def lowered(vectors: Floats, semitones: Indices) -> Floats:
    """Transpose each window vector down by its own number of semitones."""
    basis = fourier_basis()
    turns = np.stack([basis @ np.roll(basis, -key, axis=1).T for key in range(12)])
    return (turns[semitones] @ vectors.reshape(len(vectors), COEFFICIENTS, -1)).reshape(vectors.shape)


def nearness(vectors: Floats, centres: Vector[np.int16]) -> tuple[Floats, NDArray[np.int32]]:
    """Return the dot product in the best key, and that key in semitones of the vector above the centre.

    `centres` come from `laid_out`, and are a multiple of LANES. Both arrays are (vectors, centres).
    """
    count = len(centres) * COEFFICIENTS // (vectors.shape[1] * (2 * COEFFICIENTS - 1))
    best, keys = (np.empty((len(vectors), count), kind) for kind in (np.float32, np.int32))
    _best_keys(
        centres,
        rounded(vectors, _STEPS).ravel(),
        count,
        aligned(np.empty(12 * LANES, np.float32)),
        best.ravel(),
        keys.ravel(),
    )
    return best, keys


def laid_out(centres: Floats) -> Vector[np.int16]:
    return strips(centres, _STEPS)


def centres() -> Vector[np.int16]:
    return prepared(MODEL, _fitted_centres)


def _fitted_centres(weights: Weights) -> Vector[np.int16]:
    return laid_out(weights["centroids"])


def quantiser() -> Quantiser:
    weights = load(MODEL)
    return Quantiser(len(weights["centroids"]), weights["rotation"], weights["codebooks"])


def song_windows(vectors: Floats) -> NDArray[np.uint8]:
    """Return the codes of a song's windows.

    A code's mark is the semitones by which its window was lowered.
    """
    whole = window_vectors(vectors, SONG_HOP)
    cells, keys = nearest_cells(whole, centres())
    return quantiser().encode(lowered(whole, keys), cells, keys)


def nearest_cells(vectors: Floats, centres: Vector[np.int16]) -> tuple[Indices, Indices]:
    """Return each vector's nearest cell, and the semitones by which it lies above that cell's centre."""
    cells, keys = [], []
    for part in np.array_split(vectors, len(vectors) // _COMPARED_AT_ONCE + 1):
        best, key = nearness(part, centres)
        cells.append(best.argmax(axis=1))
        keys.append(key[np.arange(len(part)), cells[-1]].astype(np.int64))
    return np.concatenate(cells), np.concatenate(keys)


@kernel
def _best_keys(
    centres: Vector[np.int16],
    vectors: Vector[np.int16],
    count: int,
    products: Out[Vector[np.float32]],
    best: Out[Vector[np.float32]],
    keys: Out[Vector[np.int32]],
) -> None:
    """Fill `best` and `keys` for each vector and each of `count` centres, as `nearness` describes."""
    channels = len(centres) // (count * (2 * COEFFICIENTS - 1))
    for strip in range(count // LANES):
        for row in range(len(best) // count):
            leader, chosen = filled(np.float32(-np.inf)), filled(np.int32(0))
            key_products(centres, strip, vectors, row, channels, filled(np.float32(0)), products)
            for key in range(12):
                product = load_lanes(products, key * LANES)
                chosen = where_greater(product, leader, filled(np.int32(-key % 12)), chosen)
                leader = maximum(leader, product)
            store(best, row * count + strip * LANES, leader * (1 / UNIT))
            store(keys, row * count + strip * LANES, chosen)
