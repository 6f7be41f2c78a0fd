"""Short windows of a song as single vectors, compressed for the faiss shortlist.

Each window is stored in the key in which it is nearest to a cell's centre. So one cell serves all twelve
keys, and a query looks into it in one key only. The quantiser ships with the package, so a song's codes
depend on nothing else in its index.
"""

import numpy as np
from numpy.typing import NDArray

from medley.features.embedding import COEFFICIENTS, WIDTH, fourier_basis, key_waves
from medley.features.types import Floats
from medley.jit import kernel
from medley.models.runtime import load
from medley_index.shortlist import Indices, Quantiser

MODEL = "windows"
BLOCK = 2
BLOCKS = 7
SPAN = BLOCK * BLOCKS
"""Stored vectors in a window: 5.6 s."""
SONG_HOP = 2
_COMPARED_AT_ONCE = 32


def stacked(vectors: Floats, hop: int) -> Floats:
    """Return the mean of each block of each window, as (windows, COEFFICIENTS, BLOCKS * channels)."""
    vectors = np.pad(vectors, ((0, max(0, SPAN - len(vectors))), (0, 0)))
    windows = vectors[np.arange(0, len(vectors) - SPAN + 1, hop)[:, None] + np.arange(SPAN)]
    blocks = windows.reshape(-1, BLOCKS, BLOCK, COEFFICIENTS, WIDTH // COEFFICIENTS).mean(axis=2)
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


def nearness(vectors: Floats, centres: Floats) -> tuple[Floats, NDArray[np.uint8]]:
    """Return the dot product in the best key, and that key in semitones of the vector above the centre.

    Both arrays are (vectors, centres).
    """
    ours = vectors.reshape(len(vectors), COEFFICIENTS, -1)
    theirs = np.ascontiguousarray(centres.reshape(len(centres), COEFFICIENTS, -1).transpose(1, 2, 0))
    best, keys = (np.empty((len(vectors), len(centres)), kind) for kind in (np.float32, np.uint8))
    # As a function of the key, a dot product has these Fourier coefficients.
    spectrum = np.empty((COEFFICIENTS, _COMPARED_AT_ONCE, len(centres)), np.float32)
    for first in range(0, len(vectors), _COMPARED_AT_ONCE):
        rows = slice(first, first + _COMPARED_AT_ONCE)
        part, out = ours[rows], spectrum[:, : len(ours[rows])]
        for cosine in range(0, COEFFICIENTS - 1, 2):
            along, across = part[:, cosine], part[:, cosine + 1]
            harmonic = theirs[cosine : cosine + 2].reshape(-1, len(centres))
            np.matmul(np.hstack([along, across]), harmonic, out=out[cosine])
            np.matmul(np.hstack([across, -along]), harmonic, out=out[cosine + 1])
        np.matmul(part[:, -1], theirs[-1], out=out[-1])
        _best_keys(spectrum, key_waves(), best[rows], keys[rows])
    return best, keys


def centres() -> Floats:
    return load(MODEL)["centroids"]


def quantiser() -> Quantiser:
    weights = load(MODEL)
    return Quantiser(len(centres()), weights["rotation"], weights["codebooks"])


def song_windows(vectors: Floats) -> NDArray[np.uint8]:
    """Return the codes of a song's windows.

    A code's mark is the semitones by which its window was lowered.
    """
    whole = window_vectors(vectors, SONG_HOP)
    cells, keys = nearest_cells(whole, centres())
    return quantiser().encode(lowered(whole, keys), cells, keys)


def nearest_cells(vectors: Floats, centres: Floats) -> tuple[Indices, Indices]:
    """Return each vector's nearest cell, and the semitones by which it lies above that cell's centre."""
    cells, keys = [], []
    for part in np.array_split(vectors, len(vectors) // 1000 + 1):
        best, key = nearness(part, centres)
        cells.append(best.argmax(axis=1))
        keys.append(key[np.arange(len(part)), cells[-1]].astype(np.int64))
    return np.concatenate(cells), np.concatenate(keys)


@kernel(fastmath=True)
def _best_keys(spectrum: Floats, waves: Floats, best: Floats, keys: NDArray[np.uint8]) -> None:
    """Fill `best` and `keys` with each pair's highest dot product over the keys, and that key.

    Keys a tritone apart differ only in the sign of the odd harmonics.
    """
    even, odd = np.empty(best.shape[1], np.float32), np.empty(best.shape[1], np.float32)
    for row in range(len(best)):
        highest, chosen = best[row], keys[row]
        highest[:] = -2
        for key in range(6):
            even[:], odd[:] = 0, 0
            for coefficient in range(COEFFICIENTS):
                total = even if coefficient // 2 % 2 else odd
                terms, wave = spectrum[coefficient, row], waves[key, coefficient]
                for cell in range(len(total)):
                    total[cell] += terms[cell] * wave
            for cell in range(len(even)):
                value, before = even[cell] + abs(odd[cell]), chosen[cell]
                own = np.uint8(key if odd[cell] >= 0 else key + 6)
                chosen[cell] = own if value > highest[cell] else before
                highest[cell] = max(value, highest[cell])
