"""Shortlist: choose the songs, and the regions of long ones, that are worth scanning in a large index."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np

from medley.features import stored, windows
from medley.features.types import Floats
from medley.jit import kernel
from medley.library import IndexSnapshot, Record
from medley.search import settings
from medley.search.chunks import SCAN_RATE, Chunk, tempo_of
from medley.search.context import SearchContext
from medley.similarity.keys import transposed
from medley_index.shortlist import Shortlist as InvertedFile

_SLOT = 5.0
"""Seconds of the mix that share one ranking of songs."""
_VOTE_SECONDS = 10.0
_DIAGONAL_ROWS = 4
"""Hits this near in the mix vote together, if song place less mix place agrees within this many rows."""
VOTE = np.dtype([("score", np.float32), ("slot", np.int32), ("song", np.int32), ("row", np.int32)])


@dataclass(frozen=True)
class Region:
    record: Record
    rows: slice


Shortlist = Callable[[Chunk], list[Region]]


def shortlist_for(context: SearchContext, *, exhaustive: bool) -> Shortlist:
    """What to scan for each chunk. In a small index that is every song, whole."""
    songs = context.index.songs
    if exhaustive or sum(record.duration for record in songs) <= settings.SHORTLIST_FROM_HOURS * 3600:
        return lambda chunk: [Region(record, slice(0, None)) for record in songs]
    return partial(_WindowSearch(context.index).regions, pool=context.pool)


class _WindowSearch:
    def __init__(self, index: IndexSnapshot) -> None:
        self._songs = index.songs
        self._windows = InvertedFile(windows.quantiser(), index.read_all(stored.WINDOWS))

    def regions(self, chunk: Chunk, pool: Executor) -> list[Region]:
        queries = [
            job for jobs in pool.map(partial(_queries, chunk), settings.SHORTLIST_TEMPO_STEPS) for job in jobs
        ]
        votes = np.concatenate(list(pool.map(self._votes, *zip(*queries, strict=True))))
        chosen = np.concatenate(
            [votes[:0], *(_best(votes[votes["slot"] == slot]) for slot in np.unique(votes["slot"]))]
        )
        reach, regions = int(settings.REGION_REACH * SCAN_RATE), []
        for song in np.unique(chosen["song"]):
            places = np.sort(chosen["row"][chosen["song"] == song])
            for near in np.split(places, np.flatnonzero(np.diff(places) > 2 * reach) + 1):
                regions.append(
                    Region(self._songs[song], slice(max(0, int(near[0]) - reach), int(near[-1]) + reach))
                )
        return regions

    def _votes(self, queries: Floats, times: np.ndarray, tempo: float) -> np.ndarray:
        """One vote a hit, scored by all the hits that lie on a diagonal with it."""
        hits = self._windows.search(queries, count=settings.NEIGHBOURS, cells=settings.PROBED_CELLS)
        weights = np.maximum(0, hits.similarity - settings.HIT_FLOOR) ** settings.HIT_POWER / np.sqrt(tempo)
        when, rows = times[hits.queries], hits.windows * windows.SONG_HOP
        diagonals = (hits.songs << 32) + rows - np.rint(when * tempo * SCAN_RATE).astype(np.int64)
        order = np.argsort(diagonals, kind="stable")
        votes = np.empty(len(order), VOTE)
        votes["score"] = _support(diagonals[order], when[order], weights[order])
        votes["slot"], votes["song"], votes["row"] = (
            when[order] / _SLOT,
            hits.songs[order],
            rows[order] + windows.SPAN // 2,
        )
        is_supported = votes["score"] > weights[order].astype(np.float32)
        return votes[is_supported | (len(queries) < settings.SUPPORTED_FROM)]


def _queries(chunk: Chunk, tempo_step: int) -> list[tuple[Floats, np.ndarray, float]]:
    """For each key: the chunk's windows at one tempo, when each begins, and that tempo."""
    tempo, vectors, starts = tempo_of(tempo_step), [], []
    for span in chunk.spans:
        times = chunk.times(tempo, SCAN_RATE, span.start, span.end)
        vectors.append(windows.window_vectors(chunk.vectors(tempo, times), settings.QUERY_HOP))
        starts.append(times[:: settings.QUERY_HOP][: len(vectors[-1])])
    return [(transposed(np.concatenate(vectors), -key), np.concatenate(starts), tempo) for key in range(12)]


def _best(votes: np.ndarray) -> np.ndarray:
    """The best vote of each of the best songs."""
    votes = votes[np.argsort(-votes["score"], kind="stable")]
    return votes[np.sort(np.unique(votes["song"], return_index=True)[1])[: settings.SHORTLIST_DEPTH]]


@kernel
def _support(diagonals: np.ndarray, when: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """`diagonals` are sorted."""
    totals = weights.copy()
    for hit in range(len(weights)):
        other = hit + 1
        while other < len(weights) and diagonals[other] - diagonals[hit] <= _DIAGONAL_ROWS:
            if 0 < abs(when[other] - when[hit]) <= _VOTE_SECONDS:
                totals[hit] += weights[other]
                totals[other] += weights[hit]
            other += 1
    return totals
