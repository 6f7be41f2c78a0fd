"""Choose the songs, and the regions of long ones, that are worth scanning in a large index."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from medley.features import stored, windows
from medley.features.embedding import transposed
from medley.features.types import Floats
from medley.search import settings
from medley.search.mix import Chunk, tempo_of
from medley.search.proposals import SCAN_RATE
from medley_index.shortlist import Shortlist

if TYPE_CHECKING:
    from medley.library.catalogue import Catalogue, Record

_SLOT = 5.0
"""Seconds of the mix that share one ranking of songs."""
_SLOTS_SUMMED = 4
_DIAGONAL_ROWS = 8
"""Hits vote together when song place less mix place agrees within this many rows."""


@dataclass(frozen=True)
class Region:
    record: Record
    rows: slice


class RegionFinder:
    def __init__(self, catalogue: Catalogue) -> None:
        self._songs = catalogue.songs
        self._windows = Shortlist(windows.quantiser(), catalogue.read_all(stored.WINDOWS))

    def regions(self, chunk: Chunk, pool: Executor) -> list[Region]:
        votes = np.concatenate(list(pool.map(partial(self._votes, chunk), settings.SHORTLIST_TEMPO_STEPS)))
        votes = votes[np.argsort(-votes[:, 0], kind="stable")]
        _, slots, songs, rows = votes.T.astype(np.int64)
        best_of_song = np.sort(np.unique(slots * len(self._songs) + songs, return_index=True)[1])
        chosen = np.concatenate(
            [
                best_of_song[slots[best_of_song] == slot][: settings.SHORTLIST_DEPTH]
                for slot in np.unique(slots)
            ]
            or [best_of_song]
        )
        reach = int(settings.SONG_REACH * SCAN_RATE)
        regions = []
        for song in np.unique(songs[chosen]):
            places = np.sort(rows[chosen][songs[chosen] == song])
            for near in np.split(places, np.flatnonzero(np.diff(places) > 2 * reach) + 1):
                regions.append(Region(self._songs[song], slice(max(0, near[0] - reach), near[-1] + reach)))
        return regions

    def _votes(self, chunk: Chunk, tempo_step: int) -> np.ndarray:
        """Rows of (score, slot, song, row in the song): the hits near each slot that lie on one diagonal."""
        tempo = tempo_of(tempo_step)
        times = chunk.times(tempo, SCAN_RATE, chunk.spans[0].start, chunk.spans[-1].end)
        queries = windows.window_vectors(chunk.vectors(tempo, times), settings.QUERY_HOP)
        return np.concatenate([self._votes_in_key(transposed(queries, -key), tempo) for key in range(12)])

    def _votes_in_key(self, queries: Floats, tempo: float) -> np.ndarray:
        hits = self._windows.search(queries, count=settings.NEIGHBOURS, cells=settings.PROBED_CELLS)
        weights = np.maximum(0, hits.similarity - settings.HIT_FLOOR) ** 2 / tempo
        mix_rows, song_rows = hits.queries * settings.QUERY_HOP, hits.windows * windows.SONG_HOP
        slots = (mix_rows / (SCAN_RATE * tempo * _SLOT)).astype(np.int64)
        # Each hit votes in the two diagonal bins and the several spans of slots that hold it.
        diagonals = (song_rows - mix_rows) // (_DIAGONAL_ROWS // 2) + (1 << 12)
        bins = (hits.songs << 20 | diagonals) << 8 | slots
        bins = (bins[:, None] + (np.array([[0], [1 << 8]]) + np.arange(_SLOTS_SUMMED)).ravel()).ravel()
        bins, first, inverse = np.unique(bins, return_index=True, return_inverse=True)
        scores = np.bincount(inverse, np.repeat(weights, 2 * _SLOTS_SUMMED), len(bins))
        rows = np.stack([scores, bins & 255, bins >> 28, song_rows[first // (2 * _SLOTS_SUMMED)]], axis=1)
        return rows[scores >= np.median(scores)] if len(rows) else rows
