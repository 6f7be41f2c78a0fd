"""Nearest neighbours among the windows of many songs, with faiss.

Each song stores its own windows' codes. An inverted file of them is plain arrays, which faiss searches where
they lie. The caller chooses the cells, for storing and for searching.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
Indices = NDArray[np.int64]
InvertedFile = Mapping[str, np.ndarray]
CODE_BITS = 4
NO_CELL = -1
_HEAD_BYTES = 2
_CELL_BITS = 12
"""A row's 16-bit head holds its cell in these low bits, and a mark in the four high bits."""
_BLOCK = 32
"""faiss scans this many codes at once, so each cell is padded to a multiple of it."""
_WINDOW_BITS = 28
_ROWS_AT_ONCE = 800_000
"""A search holds this many rows in memory, which take 40 MB."""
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
    """It searches a range of cells in several inverted files at once.

    faiss prepares each query anew for each search, so one search of many files is far quicker than many.
    """

    def __init__(self, quantiser: Quantiser, files: Sequence[InvertedFile], cells: range) -> None:
        """`files` are the arrays of `inverted_file`, as a `Table` lays them out."""
        self._quantiser, self._files, self.cells, self._mapped = quantiser, files, cells, None
        sizes = np.stack([file[SIZES] for file in files])
        padded = sizes + -sizes % _BLOCK
        firsts = (padded.cumsum(axis=1) - padded)[:, cells.start : cells.stop]
        sizes, padded = sizes[:, cells.start : cells.stop], padded[:, cells.start : cells.stop]
        # faiss gets the places of the rows as their ids, since a file's own ids do not tell the file.
        places = padded.cumsum().reshape(padded.shape) - padded
        self._file_places, self._file_rows = places[:, 0], firsts[:, 0]
        self._ids = _counting(1 << int(padded.sum()).bit_length())
        self._owner = self._new_index()
        faiss = _single_threaded_faiss()
        fill = self._map if hasattr(faiss, "OnDiskInvertedLists") else self._copy
        self._lists = fill(faiss, sizes, firsts, places)

    def _new_index(self) -> Any:
        faiss, quantiser = _single_threaded_faiss(), self._quantiser
        width, parts, lists = (
            len(quantiser.rotation),
            len(quantiser.codebooks),
            len(self._files) * len(self.cells),
        )
        unused_centroids = faiss.IndexFlatIP(width)
        index = faiss.IndexIVFPQFastScan(
            unused_centroids, width, lists, parts, CODE_BITS, faiss.METRIC_INNER_PRODUCT, _BLOCK
        )
        index.referenced_objects = [unused_centroids]
        index.by_residual, index.is_trained, index.ntotal = False, True, len(self._ids)
        faiss.copy_array_to_vector(quantiser.codebooks.ravel(), index.pq.centroids)
        return index

    def _map(self, faiss: Any, sizes: Indices, firsts: Indices, places: Indices) -> Any:
        bases, row_bytes = [self._ids, *(file[CODES] for file in self._files)], self._owner.code_size
        origin = min(bases, key=lambda array: array.ctypes.data)
        ids, *codes = (array.ctypes.data - origin.ctypes.data for array in bases)
        lists = self._mapped = faiss.OnDiskInvertedLists(sizes.size, row_bytes, "")
        # faiss finds a list's ids `capacity * code_size` bytes after its codes, in unsigned arithmetic.
        lists.ptr, lists.code_size = faiss.swig_ptr(origin.view(np.uint8)), 1
        lists.read_only, lists.prefetch_nthread = True, 0
        offsets = np.array(codes)[:, None] + firsts * row_bytes
        capacities = ids + places * self._ids.itemsize - offsets
        entries = np.stack([sizes, capacities, offsets], axis=-1).astype(np.int64).ravel()
        faiss.memcpy(lists.lists.data(), faiss.swig_ptr(entries), entries.nbytes)
        return lists

    def _copy(self, faiss: Any, sizes: Indices, firsts: Indices, places: Indices) -> Any:
        """Copy the cells into faiss, which on Windows cannot search memory that it does not own."""
        lists, row_bytes = self._owner.invlists, self._owner.code_size
        for number in np.flatnonzero(sizes).tolist():
            size, first, place = (int(array.flat[number]) for array in (sizes, firsts, places))
            lists.resize(number, size)
            faiss.rev_swig_ptr(lists.get_ids(number), size)[:] = self._ids[place:][:size]
            codes = self._files[number // len(self.cells)][CODES]
            own = codes[first * row_bytes :][: (size + -size % _BLOCK) * row_bytes]
            faiss.rev_swig_ptr(lists.get_codes(number), len(own))[:] = own
        return lists

    def __del__(self) -> None:
        if self._mapped is not None:
            self._mapped.ptr = None  # otherwise faiss would unmap it

    def search(self, turned: Floats, cells: Indices, count: int) -> tuple[Indices, Neighbours]:
        """Return the files and the `count` neighbours of each vector. Its row of `cells` may hold NO_CELL.

        The vectors are already turned by the quantiser's rotation.
        """
        lists = cells[:, :, None] - self.cells.start + len(self.cells) * np.arange(len(self._files))
        lists = np.where(cells[:, :, None] == NO_CELL, NO_CELL, lists).reshape(len(cells), -1)
        index = self._new_index()  # the number of lists is a setting of an index, so threads cannot share one
        index.code_size = self._lists.code_size  # faiss takes the lists only if the two agree
        index.replace_invlists(self._lists, False)
        index.code_size, index.nprobe = self._owner.code_size, lists.shape[1]
        similarity, places = index.search_preassigned(turned, count, lists, np.zeros(lists.shape, np.float32))
        files = self._file_places.searchsorted(places, "right") - 1
        rows, ids = places + (self._file_rows - self._file_places)[files], np.full(places.shape, -1)
        for number, file in enumerate(self._files):
            own = np.flatnonzero(files == number)
            ids.put(own, file[IDS][rows.take(own)])
        return files, Neighbours(similarity, ids >> _WINDOW_BITS + 4, ids & (1 << _WINDOW_BITS + 4) - 1)


def shortlists(quantiser: Quantiser, files: Sequence[InvertedFile]) -> list[Shortlist]:
    """Return shortlists that together have all cells, and each about _ROWS_AT_ONCE rows."""
    totals = np.sum([file[SIZES] for file in files], axis=0).cumsum()
    edges = {
        0,
        quantiser.cells,
        *totals.searchsorted(np.arange(_ROWS_AT_ONCE, totals[-1], _ROWS_AT_ONCE)).tolist(),
    }
    return [Shortlist(quantiser, files, range(*ends)) for ends in pairwise(sorted(edges))]


@cache
def _counting(count: int) -> Indices:
    return np.arange(count)


def _single_threaded_faiss() -> Any:
    """Import faiss and limit it to one thread, since a second OpenMP pool has crashed on macOS.

    The limit holds only for the thread that sets it.
    """
    import faiss

    faiss.omp_set_num_threads(1)
    return faiss
