"""What the later stages ask about a track: its chroma, its rivals, and which of those are versions of it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from medley.align.scan import MAX_COLUMNS, Columns, scan
from medley.features import stored
from medley.features.types import Features, Floats
from medley.search import settings
from medley.search.changes import Changes
from medley.search.mix import RATE
from medley.search.overlaps import resolve
from medley.search.tracks import Track, best_run
from medley.similarity.chroma import chroma_at

if TYPE_CHECKING:
    from medley.library.catalogue import Catalogue, Record

_ARRAYS_KEPT = 16


class Judge:
    """Holds one mix, the index, and every track found."""

    def __init__(self, mix: Features, catalogue: Catalogue, tracks: list[Track]) -> None:
        self.mix, self.tracks, self.index_size = mix, tracks, len(catalogue.songs)
        self.read = lru_cache(_ARRAYS_KEPT)(catalogue.read)
        self.changes = Changes(mix)
        self._spans = np.array([(track.first, track.last) for track in tracks]).reshape(-1, 2)
        self._gains = [np.ascontiguousarray(track.steps["gain"]) for track in tracks]
        self._are_versions = cache(self._match_as_wholes)

    def aligned_chroma(self, track: Track) -> tuple[Floats, Floats]:
        """The mix's and the song's chroma at each of the track's frames, in the mix's key."""
        song = stored.chroma_from(chroma_at(self.read(track.record, stored.CHROMA), track.steps["song_time"]))
        turned = (np.arange(12) - track.steps["key"].astype(np.int64)[:, None, None]) % 12
        times = np.arange(track.first, track.last) / RATE
        return chroma_at(self.mix.chroma, times), np.take_along_axis(song, turned, 2)

    def vectors(self, record: Record) -> Floats:
        return stored.vectors_from(self.read(record, stored.EMBEDDING))

    def rivals(self, core: Track) -> Iterator[Track]:
        """Each other song's best showing in the same frames, best first."""
        showings = []
        for number in np.flatnonzero((self._spans[:, 0] < core.last) & (self._spans[:, 1] > core.first)):
            track = self.tracks[number]
            first = max(core.first, track.first)
            q, start, end = best_run(self._gains[number][first - track.first : core.last - track.first])
            showings.append((q, track, first + start, first + end))
        seen = {core.record.song}
        for q, track, first, last in sorted(showings, key=lambda showing: -showing[0]):
            if q > 0 and track.record.song not in seen:
                seen.add(track.record.song)
                yield track.within(first, last)

    def rival_scores(self, core: Track, count: int) -> list[float]:
        """The Q of the best `count` rivals that are no version of the song; 0 where there are no more."""
        others = (rival.q for rival in self.rivals(core) if not self.are_versions(core, rival))
        return [next(others, 0.0) for _ in range(count)]

    def are_versions(self, one: Track, other: Track) -> bool:
        """Comparing two whole songs is slow, so weak tracks are taken for different songs."""
        if min(one.q, other.q) < settings.LEAST_VERSION_Q:
            return False
        return self._are_versions(*sorted((one.record, other.record)))

    def company(self, core: Track) -> tuple[float, float]:
        """How much of the mix around `core` clearly matches, and by how much more than `core` it does.

        Indexed songs tend to have indexed neighbours; among exact copies a loose match is suspect.
        """
        reach, guess = round(settings.COMPANY_REACH * RATE), settings.COMPANY_GUESS * RATE
        around = np.append(
            self._clear[max(0, core.first - reach) : core.first], self._clear[core.last :][:reach]
        )
        clear = around[around > 0]
        excess = (clear - core.steps["similarity"].mean()).sum() / (len(clear) + guess)
        return (len(clear) + guess / 2) / (len(around) + guess), float(excess)

    @cached_property
    def _clear(self) -> np.ndarray:
        """For each frame, the mean similarity of the passage that clearly wins it, or 0."""
        clear = np.zeros(int(self.mix.duration * RATE))
        for core in (passage.core for passage in resolve(self.tracks)):
            if core.q >= settings.CLEAR_Q and core.q >= settings.CLEAR_LEAD * self.rival_scores(core, 1)[0]:
                clear[core.first : core.last] = core.steps["similarity"].mean()
        return clear

    def _match_as_wholes(self, one: Record, other: Record) -> bool:
        ours, theirs = sorted((self.vectors(one), self.vectors(other)), key=len)
        ours = ours[: MAX_COLUMNS // 2]
        best = scan(Columns.of([ours], settings.SCAN_THRESHOLD), theirs, settings.SCAN_SKEW).q.max()
        return bool(best >= min(settings.VERSION_Q, settings.VERSION_SHARE * len(ours)))
