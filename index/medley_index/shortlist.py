"""Nearest neighbours among the windows of many songs, with faiss.

Each song stores its own windows' codes. An inverted file of them is plain arrays, which faiss searches where
they lie. The caller chooses the cells, for storing and for searching.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
Indices = NDArray[np.int64]
CODE_BITS = 4
NO_CELL = -1
_HEAD_BYTES = 2
_CELL_BITS = 12
"""A row's 16-bit head holds its cell in these low bits, and a mark in the four high bits."""
_BLOCK = 32
"""faiss scans this many codes at once, so each cell is padded to a multiple of it."""
_WINDOW_BITS = 28
SIZES, CODES, IDS = "cell_sizes", "codes", "ids"


@dataclass(frozen=True)
class Quantiser:
    cells: int
    rotation: Floats
    """A (width, width) matrix that is applied first, to spread the variance over the codebooks."""
    codebooks: Floats
    """(parts, 16, width / parts): the product quantiser's centroids."""

    def encode(self, vectors: Floats, cells: Indices, marks: Indices) -> NDArray[np.uint8]:
        """Return a row for each vector: its head, low byte first, then half a byte for each part.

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


class Neighbours(NamedTuple):
    """Search results as (queries, neighbours) arrays, nearest first.

    A missing neighbour has a negative song.
    """

    similarity: Floats
    songs: Indices
    places: Indices
    """The window's number in its song, times 16, plus its mark."""


def inverted_file(quantiser: Quantiser, songs: Sequence[np.ndarray]) -> dict[str, np.ndarray]:
    """Return the arrays for `Shortlist`. `songs` holds what `quantiser.encode` gave for each song."""
    rows, lengths = np.concatenate(songs), np.array([len(song) for song in songs])
    heads = np.ascontiguousarray(rows[:, :_HEAD_BYTES]).view("<u2").ravel()
    cell_of = heads & (1 << _CELL_BITS) - 1
    # From its high bits to its low bits, an id holds the song's number, the window's number and the mark.
    starts = (np.arange(len(songs)) << _WINDOW_BITS) - (lengths.cumsum() - lengths)
    ids = np.repeat(starts, lengths) + np.arange(len(rows)) << 4 | heads >> _CELL_BITS
    sizes = np.bincount(cell_of, minlength=quantiser.cells)
    padding, order = -sizes % _BLOCK, np.argsort(cell_of, kind="stable")
    members = np.zeros(len(rows) + padding.sum(), np.int64)
    members[np.arange(len(rows)) + np.repeat(padding.cumsum() - padding, sizes)] = order
    faiss = _single_threaded_faiss()
    plain = faiss.IndexPQ(len(quantiser.rotation), len(quantiser.codebooks), CODE_BITS)
    plain.is_trained, plain.ntotal = True, len(members)
    faiss.copy_array_to_vector(rows[:, _HEAD_BYTES:][members].ravel(), plain.codes)
    blocks = faiss.IndexPQFastScan(plain, _BLOCK)
    return {SIZES: sizes, CODES: faiss.AlignedTable_to_array(blocks.codes), IDS: ids[members]}


class Shortlist:
    def __init__(self, quantiser: Quantiser, arrays: Mapping[str, np.ndarray]) -> None:
        """`arrays` are those of `inverted_file`, as a `Table` lays them out."""
        faiss = _single_threaded_faiss()
        width, parts = len(quantiser.rotation), len(quantiser.codebooks)
        self._arrays, self._mapped = arrays, None
        self._unused_centroids = faiss.IndexFlatIP(width)
        self._index = index = faiss.IndexIVFPQFastScan(
            self._unused_centroids,
            width,
            quantiser.cells,
            parts,
            CODE_BITS,
            faiss.METRIC_INNER_PRODUCT,
            _BLOCK,
        )
        index.by_residual, index.is_trained, index.ntotal = False, True, int(arrays[SIZES].sum())
        faiss.copy_array_to_vector(quantiser.codebooks.ravel(), index.pq.centroids)
        sizes = arrays[SIZES]
        firsts = (padded := sizes + -sizes % _BLOCK).cumsum() - padded
        cells = list(zip(firsts.tolist(), sizes.tolist(), strict=True))
        (self._map if hasattr(faiss, "OnDiskInvertedLists") else self._copy)(faiss, cells)

    def _map(self, faiss: Any, cells: list[tuple[int, int]]) -> None:
        codes, ids, row_bytes = self._arrays[CODES], self._arrays[IDS], self._index.code_size
        lists: Any = faiss.OnDiskInvertedLists(len(cells), row_bytes, "")
        self._index.replace_invlists(lists, False)
        self._mapped = lists
        # faiss finds a cell's ids `capacity * code_size` bytes after its codes.
        lists.ptr, lists.code_size, lists.read_only, lists.prefetch_nthread = (
            faiss.swig_ptr(codes),
            1,
            True,
            0,
        )
        apart, entries, entry = (
            ids.ctypes.data - codes.ctypes.data,
            faiss.OnDiskOneListVector(),
            faiss.OnDiskOneList(),
        )
        for first, size in cells:
            entry.size, entry.offset = size, first * row_bytes
            entry.capacity = apart + first * (ids.itemsize - row_bytes)
            entries.push_back(entry)
        lists.lists = entries

    def _copy(self, faiss: Any, cells: list[tuple[int, int]]) -> None:
        """Copy the cells into faiss, which on Windows cannot search memory that it does not own."""
        codes, ids, row_bytes = self._arrays[CODES], self._arrays[IDS], self._index.code_size
        lists = self._index.invlists
        for cell, (first, size) in enumerate(cells):
            if size:
                lists.resize(cell, size)
                padded = size + -size % _BLOCK
                faiss.rev_swig_ptr(lists.get_ids(cell), size)[:] = ids[first:][:size]
                own = codes[first * row_bytes :][: padded * row_bytes]
                faiss.rev_swig_ptr(lists.get_codes(cell), len(own))[:] = own

    def __del__(self) -> None:
        if self._mapped is not None:
            self._mapped.ptr = None  # otherwise faiss would unmap it

    def search(self, turned: Floats, cells: Indices, count: int) -> Neighbours:
        """Return `count` neighbours of each vector, from its row of `cells`, which may hold NO_CELL.

        The vectors are already turned by the quantiser's rotation. Searches that run at once must give rows
        of one length.
        """
        _single_threaded_faiss()
        self._index.nprobe = cells.shape[1]
        similarity, ids = self._index.search_preassigned(
            turned, count, cells, np.zeros(cells.shape, np.float32)
        )
        return Neighbours(similarity, ids >> _WINDOW_BITS + 4, ids & (1 << _WINDOW_BITS + 4) - 1)


def _single_threaded_faiss() -> Any:
    """Import faiss and limit it to one thread, since a second OpenMP pool has crashed on macOS.

    The limit holds only for the thread that sets it.
    """
    import faiss

    faiss.omp_set_num_threads(1)
    return faiss
