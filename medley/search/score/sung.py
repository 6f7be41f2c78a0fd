"""What the words say: how far each passage leads chance, and the other songs that fit the same moments."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, cached_property

import numpy as np

from medley.features.embedding import ALIGN_FPS
from medley.library import Record
from medley.lyrics.matching import are_same_words
from medley.results import WORDS, Span
from medley.search.alignment import STEP, Alignment
from medley.search.context import SearchContext
from medley.search.listener import Passage
from medley.search.spans import frame_count, frames_of

WORDS_ALONE = "words alone"
"""This score stands for the prior of a song that no notes propose."""
_CHANCE_GAIN = 8.0
"""A wrong song's best passage gains about this much."""
_WIDENING_LEAD = 6.0
"""A passage with less lead is mostly chance, so it does not widen a run beside it."""
_UNINDEXED_SONGS = 300
"""A small index is as open to chance as one of this many more songs, since the mix has unindexed songs."""


class Sung:
    def __init__(self, context: SearchContext) -> None:
        self._context = context
        self._passages = _apart(context.listener.passages) if context.listener else []
        self._same_words = cache(self._have_same_words)

    def are_one_work(self, one: Record, other: Record) -> bool:
        return one.work_id == other.work_id or self._same_words(*sorted((one, other)))

    def lead(self, record: Record, first: int, stop: int) -> float:
        """Return how far the song's words lead within these frames. Words never speak against a song."""
        return sum(lead * _share_within(one, first, stop) for one, lead in self._leading.get(record, ()))

    @cached_property
    def alignments(self) -> list[Alignment]:
        """There is one for each run of a song's leading passages. They do not compete with the notes."""
        found, gap = list[Alignment](), self._context.options.timeline.same_song_gap
        for own in self._leading.values():
            runs: list[list[tuple[Passage, float]]] = []
            for one, lead in sorted(own, key=lambda pair: pair[0].span.start):
                if not runs or one.span.start - runs[-1][-1][0].span.end > gap:
                    runs.append([])
                runs[-1].append((one, lead))
            found += (self._alignment(run) for run in runs)
        return [one for one in found if len(one.steps)]

    @cached_property
    def _leading(self) -> dict[Record, list[tuple[Passage, float]]]:
        leading = defaultdict(list)
        strong = [one for one in self._passages if one.gain > _CHANCE_GAIN]
        starts, ends = np.reshape([(one.span.start, one.span.end) for one in strong], (-1, 2)).T
        for one in strong:
            near = [strong[at] for at in np.flatnonzero((starts < one.span.end) & (ends > one.span.start))]
            if (lead := one.gain - max([_CHANCE_GAIN, *self._rival_gains(one, near)])) > 0:
                leading[one.record].append((one, lead))
        return leading

    def _rival_gains(self, passage: Passage, others: Sequence[Passage]) -> Iterator[float]:
        for other in others:
            if not self.are_one_work(passage.record, other.record):
                yield other.gain * _share_within(other, *frames_of(passage.span))

    def _have_same_words(self, one: Record, other: Record) -> bool:
        return one == other or are_same_words(*(self._context.words(own)[1].letters for own in (one, other)))

    def _alignment(self, run: list[tuple[Passage, float]]) -> Alignment:
        least = min(_WIDENING_LEAD, max(lead for _, lead in run))
        spans = [one.span for one, lead in run if lead >= least]
        first, stop = frames_of(Span(spans[0].start, max(span.end for span in spans)))
        frames = np.arange(max(0, first), min(stop, frame_count(self._context.mix)))
        best, steps = max(run, key=lambda pair: pair[1])[0], np.zeros(len(frames), STEP)
        steps["song_time"] = np.nan if best.ahead is None else frames / ALIGN_FPS + best.ahead
        steps["tempo"], steps["is_words"] = 1, True
        songs = len(self._context.index.with_words) + _UNINDEXED_SONGS
        scores = {WORDS: sum(lead for _, lead in run), WORDS_ALONE: -float(np.log(songs))}
        return Alignment(best.record, max(0, first), steps, scores)


def _apart(passages: Sequence[Passage]) -> list[Passage]:
    """Of a song's passages that overlap, as from two windows, keep the best."""
    kept = defaultdict[Record, list[Passage]](list)
    for one in sorted(passages, key=lambda one: -one.gain):
        near = (other for other in kept[one.record] if _overlap(one.span, other.span))
        if sum(_share_within(one, *frames_of(other.span)) for other in near) < 1 / 2:
            kept[one.record].append(one)
    return [one for own in kept.values() for one in own]


def _overlap(one: Span, other: Span) -> bool:
    return one.start < other.end and other.start < one.end


def _share_within(passage: Passage, first: int, stop: int) -> float:
    """Return the share of the passage's gain that its words within these frames have."""
    gains = [(max(0.0, word.gain), first <= word.middle * ALIGN_FPS <= stop) for word in passage.words]
    return sum(gain for gain, is_inside in gains if is_inside) / sum(gain for gain, _ in gains)
