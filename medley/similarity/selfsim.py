"""A recording compared with itself: similarity matrices, and the novelty along their diagonal."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Matrix = NDArray[np.floating]


def unit_rows(vectors: Matrix, floor: float = 1e-9) -> Matrix:
    """Scale each row to norm 1. Rows much shorter than `floor` stay near 0."""
    return vectors / np.sqrt(np.square(vectors).sum(axis=-1, keepdims=True) + floor**2)


def self_similarity(vectors: Matrix) -> Matrix:
    """Return the cosine similarity of every pair of rows."""
    unit = unit_rows(vectors)
    return unit @ unit.T


def checkerboard(size: int, spread: float = 0.5) -> Matrix:
    """Return Foote's kernel of even `size`, tapered by a Gaussian. `spread` is a share of half the size."""
    places = (np.arange(size) - (size - 1) / 2) / (size / 2)
    side = np.sign(places) * np.exp(-0.5 * (places / spread) ** 2)
    return np.outer(side, side) / np.abs(side).sum() ** 2


def novelty(similarity: Matrix, size: int) -> Matrix:
    """Return Foote's novelty: how much the `size / 2` steps before each step differ from those after."""
    padded = np.pad(similarity, (size // 2, size // 2 - 1), mode="symmetric")
    blocks = np.diagonal(sliding_window_view(padded, (size, size)))
    return np.einsum("ijt,ij->t", blocks, checkerboard(size))


def vector_novelty(vectors: Matrix, size: int) -> Matrix:
    """Return `novelty` of the rows' dot products. The kernel has rank one, so no matrix is needed."""
    kernel = checkerboard(size)
    side = kernel[0] / np.sqrt(kernel[0, 0])
    padded = np.pad(vectors, ((size // 2, size // 2 - 1), (0, 0)), mode="symmetric")
    return np.square(sliding_window_view(padded, size, axis=0) @ side).sum(axis=1)


def along_diagonals(matrix: Matrix, first: int, last: int) -> Matrix:
    """Return the mean of matrix[..., i + k, j + k] for first <= k < last. Cells outside count as 0."""
    count = matrix.shape[-1]
    total = np.zeros_like(matrix)
    for k in range(max(first, 1 - count), min(last, count)):
        inside, moved = slice(max(0, -k), count - max(0, k)), slice(max(0, k), count + min(0, k))
        total[..., inside, inside] += matrix[..., moved, moved]
    return total / (last - first)
