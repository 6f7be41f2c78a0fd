"""Nearest neighbours among the windows of all songs, with faiss.

Each song stores its own windows' codes. The inverted file is put together from them in memory, so it is never
out of step with the catalogue and shards need no merging.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
Indices = NDArray[np.int64]
CODE_BITS = 4
_CELL_BYTES = 2


@dataclass(frozen=True)
class Quantiser:
    centroids: Floats
    """(cells, width)"""
    rotation: Floats
    """(width, width): applied first; it spreads the variance over the codebooks."""
    codebooks: Floats
    """(parts, 16, width / parts)"""

    def encode(self, vectors: Floats) -> NDArray[np.uint8]:
        """One row a vector: its cell in two bytes, low first, then half a byte for each part."""
        turned = vectors @ self.rotation
        cells = (turned @ self.centroids.T).argmax(axis=1).astype("<u2")
        parts = turned.reshape(len(turned), len(self.codebooks), -1).transpose(1, 0, 2)
        nearness = (
            parts @ self.codebooks.transpose(0, 2, 1) - np.square(self.codebooks).sum(axis=2)[:, None] / 2
        )
        codes = nearness.argmax(axis=2).T.astype(np.uint8)
        return np.hstack([cells[:, None].view(np.uint8), codes[:, ::2] | codes[:, 1::2] << CODE_BITS])


@dataclass(frozen=True)
class Neighbours:
    """One entry for each neighbour found."""

    queries: Indices
    songs: Indices
    windows: Indices
    similarity: Floats


class Shortlist:
    def __init__(self, quantiser: Quantiser, songs: Sequence[np.ndarray]) -> None:
        """`songs` holds what `quantiser.encode` gave for each."""
        faiss = _single_threaded_faiss()
        cells, width = quantiser.centroids.shape
        self._rotation = quantiser.rotation
        self._firsts = np.cumsum([0, *map(len, songs)])
        self._coarse = faiss.IndexFlatIP(width)
        self._coarse.add(quantiser.centroids)
        plain: Any = faiss.IndexIVFPQ(
            self._coarse, width, cells, len(quantiser.codebooks), CODE_BITS, faiss.METRIC_INNER_PRODUCT
        )
        plain.by_residual, plain.is_trained = False, True
        faiss.copy_array_to_vector(quantiser.codebooks.ravel(), plain.pq.centroids)
        rows = np.concatenate(songs)
        cell_of = np.ascontiguousarray(rows[:, :_CELL_BYTES]).view("<u2").ravel()
        ends = np.cumsum(np.bincount(cell_of, minlength=cells))
        for cell, ids in enumerate(np.split(np.argsort(cell_of, kind="stable").astype(np.int64), ends[:-1])):
            if len(ids):
                codes = np.ascontiguousarray(rows.take(ids, axis=0)[:, _CELL_BYTES:])
                plain.invlists.add_entries(cell, len(ids), faiss.swig_ptr(ids), faiss.swig_ptr(codes))
        plain.ntotal = len(rows)
        self._index = faiss.IndexIVFPQFastScan(plain)
        self._index.orig_invlists = None  # `plain` is about to be freed

    def search(self, vectors: Floats, *, count: int, cells: int) -> Neighbours:
        """Up to `count` neighbours of each vector, from its nearest `cells` cells."""
        _single_threaded_faiss()
        self._index.nprobe = cells
        similarity, ids = self._index.search(vectors @ self._rotation, count)
        found = ids >= 0
        songs = np.searchsorted(self._firsts, ids[found], side="right") - 1
        return Neighbours(np.nonzero(found)[0], songs, ids[found] - self._firsts[songs], similarity[found])


def _single_threaded_faiss() -> Any:
    """Callers bring their own threads: a second OpenMP pool in the process has crashed on macOS.

    The limit holds only for the thread that sets it.
    """
    import faiss

    faiss.omp_set_num_threads(1)
    return faiss
