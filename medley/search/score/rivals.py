"""How an alignment stands among the others: its rivals, which are versions, and what lies nearby."""

from collections.abc import Iterator
from functools import cache, cached_property

import numpy as np

from medley.align.scan import MAX_COLUMNS, Columns, scan
from medley.features.embedding import ALIGN_FPS
from medley.library import Record
from medley.loops import best_run
from medley.search import settings
from medley.search.alignment import Alignment
from medley.search.context import SearchContext
from medley.search.frame_decoder import resolve


class Rivals:
    def __init__(self, context: SearchContext, alignments: list[Alignment]) -> None:
        self.context, self.alignments = context, alignments
        self._spans = np.array([(one.first, one.stop) for one in alignments]).reshape(-1, 2)
        self._gains = [np.ascontiguousarray(one.steps["gain"]) for one in alignments]
        self._are_versions = cache(self._match_as_wholes)

    def of(self, core: Alignment) -> Iterator[Alignment]:
        """Each other song's best run within the same frames, best first."""
        runs = []
        for number in np.flatnonzero((self._spans[:, 0] < core.stop) & (self._spans[:, 1] > core.first)):
            alignment = self.alignments[number]
            first = max(core.first, alignment.first)
            q, start, end = best_run(
                self._gains[number][first - alignment.first : core.stop - alignment.first]
            )
            runs.append((q, alignment, first + start, first + end))
        seen = {core.record.song}
        for q, alignment, first, stop in sorted(runs, key=lambda run: -run[0]):
            if q > 0 and alignment.record.song not in seen:
                seen.add(alignment.record.song)
                yield alignment.within(first, stop)

    def scores(self, core: Alignment, count: int) -> list[float]:
        """The Q of the best `count` rivals that are no version of the song; 0 where there are no more."""
        others = (rival.q for rival in self.of(core) if not self.are_versions(core, rival))
        return [next(others, 0.0) for _ in range(count)]

    def are_versions(self, one: Alignment, other: Alignment) -> bool:
        """Comparing two whole songs is slow, so weak alignments are taken for different songs."""
        if min(one.q, other.q) < settings.LEAST_VERSION_Q:
            return False
        return self.match_as_wholes(one.record, other.record)

    def match_as_wholes(self, one: Record, other: Record) -> bool:
        return self._are_versions(*sorted((one, other)))

    def matched_share_nearby(self, core: Alignment) -> tuple[float, float]:
        """The share of the mix around `core` that is clearly matched, and how much more similar that part is.

        Indexed songs tend to have indexed neighbours; among exact copies a loose match is suspect.
        """
        reach, guess = round(settings.NEARBY_SECONDS * ALIGN_FPS), settings.NEARBY_PRIOR_SECONDS * ALIGN_FPS
        before = np.append(self.context.clear_before, self.clear[max(0, core.first - reach) : core.first])
        around = np.append(before[-reach:], self.clear[core.stop :][:reach])
        clear = around[around > 0]
        excess = (clear - core.steps["similarity"].mean()).sum() / (len(clear) + guess)
        return (len(clear) + guess / 2) / (len(around) + guess), float(excess)

    @cached_property
    def clear(self) -> np.ndarray:
        """For each frame, the mean similarity of the segment that clearly wins it, or 0."""
        clear = np.zeros(int(self.context.mix.duration * ALIGN_FPS))
        for core in (segment.core for segment in resolve(self.alignments)):
            if core.q >= settings.CLEAR_Q and core.q >= settings.CLEAR_LEAD * self.scores(core, 1)[0]:
                clear[core.first : core.stop] = core.steps["similarity"].mean()
        return clear

    def _match_as_wholes(self, one: Record, other: Record) -> bool:
        ours, theirs = sorted((self.context.vectors(one), self.context.vectors(other)), key=len)
        ours = ours[: MAX_COLUMNS // 2]
        best = scan(Columns.of([ours], settings.SCAN_THRESHOLD), theirs, settings.SCAN_SKEW).q.max()
        return bool(best >= min(settings.VERSION_Q, settings.VERSION_SHARE * len(ours)))
