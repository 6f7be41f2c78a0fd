"""Rivals: how an alignment stands among the others, which of them are versions, and what lies nearby."""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property

import numpy as np

from medley.align.scan import MAX_COLUMNS, Columns, scan
from medley.features import stored
from medley.features.embedding import ALIGN_FPS
from medley.library import Record
from medley.library.analysis import SHEET
from medley.loops import best_run
from medley.search.alignment import Alignment
from medley.search.context import SearchContext
from medley.search.frame_decoder import resolve
from medley.search.retrieve.scan import SCAN_SKEW, SCAN_THRESHOLD
from medley.search.score.habit import Habits
from medley.search.score.sung import Sung
from medley.search.segment import Segment
from medley_index.records import APART

CLEAR_Q = 15.0
"""A match is clear if it has this Q."""
NEARBY_FRAMES = round(300 * ALIGN_FPS)
_NEARBY_PRIOR_FRAMES = round(20 * ALIGN_FPS)
"""The surroundings count as this much longer, and half matched there, so that a short clip gets even odds."""
LEAST_VERSION_Q = 11.0
_VERSION_Q, _VERSION_SHARE = 24.0, 0.1
"""Two songs are no rivals if they match each other for this Q, or for this much in each frame."""
_SAME_WORK_RATIO = 2.5
"""Two songs that match this many times as well are one work. Songs on one chord progression fall short."""
_ALIKE = 0.9
"""The gains of two releases of one recording correlate more than this."""


class Rivals:
    """One search has one of these, so that a segment has one confidence whoever asks for it."""

    def __init__(
        self,
        context: SearchContext,
        alignments: Sequence[Alignment],
        fixed: Sequence[Segment] = (),
        clear_before: np.ndarray | None = None,
    ) -> None:
        """If the mix is an excerpt, `clear_before` is the `clear` of the sound before it."""
        self.context, self.alignments, self.fixed = context, alignments, fixed
        self.clear_before = np.zeros(0) if clear_before is None else clear_before
        self._spans = np.array([(one.first, one.stop) for one in alignments]).reshape(-1, 2)
        self._gains = [np.ascontiguousarray(one.steps["gain"]) for one in alignments]
        self._likeness = cache(self._likeness_as_wholes)

    @cached_property
    def sung(self) -> Sung:
        return Sung(self.context)

    @cached_property
    def habits(self) -> Habits:
        """A copy has no band, though its notes align too."""
        copies = {segment.record for segment in self.fixed if segment.is_copy}
        return Habits(one.core for one in self.clear_segments if one.record not in copies)

    def overlapping(self, first: int, stop: int) -> np.ndarray:
        """Return the numbers of the alignments that reach into these frames."""
        return np.flatnonzero((self._spans[:, 0] < stop) & (self._spans[:, 1] > first))

    def of(self, core: Alignment) -> Iterator[Alignment]:
        """Yield each other song's best run within the same frames, best first."""
        runs = []
        for number in self.overlapping(core.first, core.stop):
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

    def best_qs(self, core: Alignment, count: int) -> list[float]:
        """Return the Q of the best `count` rivals that are no version of the song, padded with 0."""
        others = (rival.q for rival in self.of(core) if not self.are_versions(core, rival))
        return [next(others, 0.0) for _ in range(count)]

    def are_versions(self, one: Alignment, other: Alignment) -> bool:
        """Comparing whole songs is slow, so weak alignments are compared only if they fit alike."""
        if one.record.work_id == other.record.work_id:
            return True
        if min(one.q, other.q) < LEAST_VERSION_Q and not fit_alike(one, other):
            return False
        return self.match_as_wholes(one.record, other.record)

    def match_as_wholes(self, one: Record, other: Record) -> bool:
        if one.work_id == other.work_id:
            return True
        if SHEET in (one.kind, other.kind):
            return self.sung.are_one_work(one, other)
        return self._likeness(*sorted((one, other))) >= 1

    def are_one_work(self, one: Alignment, other: Alignment) -> bool:
        """What the index says of the two works comes first."""
        if one.record.work_id == other.record.work_id or APART in (one.record.heard, other.record.heard):
            return one.record.work_id == other.record.work_id
        if one.by_words or other.by_words:
            return self.sung.are_one_work(one.record, other.record)
        return self.are_versions(one, other) and (
            self._likeness(*sorted((one.record, other.record))) >= _SAME_WORK_RATIO
        )

    def matched_share_nearby(self, core: Alignment) -> tuple[float, float]:
        """Return the share of the mix around `core` that is clearly matched, and how much more similar it is.

        Indexed songs tend to have indexed neighbours; among exact copies a loose match is suspect.
        """
        before = np.append(self.clear_before, self.clear[max(0, core.first - NEARBY_FRAMES) : core.first])
        around = np.append(before[-NEARBY_FRAMES:], self.clear[core.stop :][:NEARBY_FRAMES])
        clear = around[around > 0]
        excess = (clear - core.steps["similarity"].mean()).sum() / (len(clear) + _NEARBY_PRIOR_FRAMES)
        return (len(clear) + _NEARBY_PRIOR_FRAMES / 2) / (len(around) + _NEARBY_PRIOR_FRAMES), float(excess)

    @cached_property
    def clear(self) -> np.ndarray:
        """For each frame, the mean similarity of the segment that clearly wins it, or 0."""
        clear = np.zeros(int(self.context.mix.duration * ALIGN_FPS))
        for core in (segment.core for segment in self.clear_segments):
            clear[core.first : core.stop] = core.steps["similarity"].mean()
        return clear

    @cached_property
    def clear_segments(self) -> list[Segment]:
        winners = resolve([one for one in self.alignments if not one.scores])
        return [*(one for one in winners if one.core.q >= CLEAR_Q), *self.fixed]

    def _likeness_as_wholes(self, one: Record, other: Record) -> float:
        """Return their best Q, over the Q that versions have at least."""
        ours, theirs = sorted((self.context.read(song, stored.EMBEDDING) for song in (one, other)), key=len)
        ours = stored.vectors_from(ours[: MAX_COLUMNS // 2])
        best = scan(Columns.of([ours], SCAN_THRESHOLD), theirs, SCAN_SKEW).q.max()
        return float(best / min(_VERSION_Q, _VERSION_SHARE * len(ours)))


def fit_alike(one: Alignment, other: Alignment) -> bool:
    ours, theirs = (
        one.within(other.first, other.stop).steps["gain"],
        other.within(one.first, one.stop).steps["gain"],
    )
    if 2 * len(ours) <= min(len(one.steps), len(other.steps)) or len(ours) < 2 * ALIGN_FPS:
        return False
    ours, theirs = ours - ours.mean(), theirs - theirs.mean()
    return bool(ours @ theirs > _ALIKE * np.linalg.norm(ours) * np.linalg.norm(theirs))
