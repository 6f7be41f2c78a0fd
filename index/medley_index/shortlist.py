"""Nearest neighbours among the windows of all songs, with faiss.

Each song stores its own windows' codes. The inverted file is put together from them in memory, so it is never
out of step with the catalogue and shards need no merging. The caller chooses the cells, for storing and for
searching.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
Indices = NDArray[np.int64]
CODE_BITS = 4
NO_CELL = -1
_HEAD_BYTES = 2
_CELL_BITS = 12
"""A row's head is its cell, below a mark of four bits."""


@dataclass(frozen=True)
class Quantiser:
    cells: int
    rotation: Floats
    """(width, width): applied first; it spreads the variance over the codebooks."""
    codebooks: Floats
    """(parts, 16, width / parts)"""

    def encode(self, vectors: Floats, cells: Indices, marks: Indices) -> NDArray[np.uint8]:
        """One row a vector: its head, low byte first, then half a byte for each part.

        A mark is a number below 16 that a search gives back.
        """
        turned = vectors @ self.rotation
        heads = (cells | marks << _CELL_BITS).astype("<u2")
        parts = turned.reshape(len(turned), len(self.codebooks), -1).transpose(1, 0, 2)
        nearness = (
            parts @ self.codebooks.transpose(0, 2, 1) - np.square(self.codebooks).sum(axis=2)[:, None] / 2
        )
        codes = nearness.argmax(axis=2).T.astype(np.uint8)
        return np.hstack([heads[:, None].view(np.uint8), codes[:, ::2] | codes[:, 1::2] << CODE_BITS])


@dataclass(frozen=True)
class Neighbours:
    """One entry for each neighbour found."""

    queries: Indices
    songs: Indices
    windows: Indices
    marks: Indices
    similarity: Floats


class Shortlist:
    def __init__(self, quantiser: Quantiser, songs: Sequence[np.ndarray]) -> None:
        """`songs` holds what `quantiser.encode` gave for each."""
        faiss = _single_threaded_faiss()
        width = len(quantiser.rotation)
        self._rotation = quantiser.rotation
        self._unused_centroids = faiss.IndexFlatIP(width)
        self._unused_centroids.add(np.zeros((quantiser.cells, width), np.float32))
        parts = len(quantiser.codebooks)
        plain: Any = faiss.IndexIVFPQ(
            self._unused_centroids, width, quantiser.cells, parts, CODE_BITS, faiss.METRIC_INNER_PRODUCT
        )
        plain.by_residual, plain.is_trained = False, True
        faiss.copy_array_to_vector(quantiser.codebooks.ravel(), plain.pq.centroids)
        rows, lengths = np.concatenate(songs), np.array([len(song) for song in songs])
        heads = np.ascontiguousarray(rows[:, :_HEAD_BYTES]).view("<u2").ravel()
        cell_of = heads & (1 << _CELL_BITS) - 1
        # An id is the song's number, above the window's, above the mark.
        starts = (np.arange(len(songs)) << 28) - (lengths.cumsum() - lengths)
        ids = np.repeat(starts, lengths) + np.arange(len(rows)) << 4 | heads >> _CELL_BITS
        ends = np.cumsum(np.bincount(cell_of, minlength=quantiser.cells))
        for cell, members in enumerate(np.split(np.argsort(cell_of, kind="stable"), ends[:-1])):
            if len(members):
                own, codes = ids[members], np.ascontiguousarray(rows.take(members, axis=0)[:, _HEAD_BYTES:])
                plain.invlists.add_entries(cell, len(own), faiss.swig_ptr(own), faiss.swig_ptr(codes))
        plain.ntotal = len(rows)
        self._index = faiss.IndexIVFPQFastScan(plain)
        self._index.orig_invlists = None  # `plain` is about to be freed

    def search(self, vectors: Floats, cells: Indices, count: int) -> Neighbours:
        """Up to `count` neighbours of each vector, from its row of `cells`, which may hold NO_CELL.

        Searches that run at once must give rows of one length.
        """
        _single_threaded_faiss()
        self._index.nprobe = cells.shape[1]
        similarity, ids = self._index.search_preassigned(
            vectors @ self._rotation, count, cells, np.zeros(cells.shape, np.float32)
        )
        found = ids >= 0
        ids = ids[found]
        return Neighbours(
            np.nonzero(found)[0], ids >> 32, ids >> 4 & (1 << 28) - 1, ids & 15, similarity[found]
        )


def _single_threaded_faiss() -> Any:
    """Callers bring their own threads: a second OpenMP pool in the process has crashed on macOS.

    The limit holds only for the thread that sets it.
    """
    import faiss

    faiss.omp_set_num_threads(1)
    return faiss
