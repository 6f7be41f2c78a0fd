"""The stream decoder glances at the last seconds to say what plays, and reviews to fix the timeline.

Both are the search of a file. They fall due by the seconds heard and by the likely segments, so neither the
pipe's pace nor the user's threshold changes what is decided.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from medley.features.embedding import ALIGN_FPS
from medley.features.spectrum import SAMPLE_RATE
from medley.features.types import Floats
from medley.results import Event, Fragment
from medley.search.decode.rows import as_fragment
from medley.search.decode.sequels import parted_at_restarts
from medley.search.listener import with_heard_words
from medley.search.segment import SHORTEST_COPY_FRAMES, Segment, fitted_between
from medley.search.stream.excerpts import Excerpts
from medley.search.stream.ledger import Ledger


@dataclass(eq=False)
class _Playing:
    """A likely segment that has not ended. It reaches to where it was last heard."""

    segment: Segment
    is_announced: bool = False


class StreamDecoder:
    def __init__(self, excerpts: Excerpts) -> None:
        self.excerpts, self.ledger = excerpts, Ledger(excerpts.options.min_confidence)
        self._options, self._levels = excerpts.options.stream, excerpts.options.timeline
        self._playing: list[_Playing] = []
        self._glimpsed: set[str] = set()
        self._decided = self._reviewed = 0
        self._head: Segment | None = None
        """This segment began before `_decided`, and was still playing at the last review."""
        self._until_step = self._step = round(self._options.step * SAMPLE_RATE)

    @property
    def decided(self) -> float:
        """The timeline is final up to this second."""
        return min(self._decided / ALIGN_FPS, self.excerpts.heard)

    @property
    def playing(self) -> list[Fragment]:
        return [self._row(one.segment) for one in self._playing if one.is_announced]

    @property
    def unfinished(self) -> list[Fragment]:
        """The decided part of a row that is still playing, if there is one."""
        parts = [self._head.cut(0, self._decided)] if self._head and self._is_wanted(self._head) else []
        return [self._row(one) for one in parts if len(one.core.steps) >= SHORTEST_COPY_FRAMES]

    def hear(self, samples: Floats, *, is_hurried: bool = False) -> Iterator[Event]:
        """In a hurry, leave all to the last review."""
        while len(samples):
            block, samples = samples[: self._until_step], samples[self._until_step :]
            self.excerpts.append(block)
            self._until_step = (self._until_step - len(block)) or self._step
            if self._until_step == self._step and not is_hurried:
                yield from self._glance()
                if self._is_review_due():
                    yield from self.review()

    def review(self, *, is_last: bool = False) -> Iterator[Event]:
        now, before, options = self.excerpts.stop, self._decided, self._options
        playing = [
            one.segment.record for one in self._playing if one.segment.first < before < one.segment.stop
        ]
        found = self.excerpts.search(before - _frames(options.lead_in), playing, is_review=True)
        waiting = self._after_decided([one for one in found.rows if one.confidence >= self._levels.likely])
        ended = []
        while waiting and (is_last or self._has_settled(waiting[0])):
            ended.append(waiting.pop(0))
        decided = max([before, *(one.stop for one in ended)])
        horizon = now if is_last else now - _frames(options.open_end)
        if waiting and now - decided < _frames(options.longest_review):
            horizon = min(horizon, waiting[0].first)
        self._decided, self._reviewed = max(decided, horizon), now
        self._head = waiting[0] if waiting and waiting[0].first < self._decided else None
        unlikely = (
            one.cut(before, self._decided) for one in found.rows if one.confidence < self._levels.likely
        )
        rows, _ = fitted_between(
            ended + waiting, (one for one in unlikely if len(one.core.steps) >= SHORTEST_COPY_FRAMES)
        )
        for segment in (one for one in rows if one not in waiting):
            yield from self._end(segment)
        self.ledger.add(found, before, self._decided, self.excerpts.heard)
        yield from self._notice(waiting)
        confirmed = list(map(self._known, waiting))
        for one in [one for one in self._playing if one not in confirmed]:
            if is_last or self._has_settled(one.segment):
                yield from self._withdraw(one)
        self.excerpts.forget_before(
            min(self._decided - _frames(options.lead_in), now - _frames(options.glance_seconds))
        )

    def _glance(self) -> Iterator[Event]:
        now = self.excerpts.stop
        going = [one for one in self._playing if one.segment.stop >= now - 2 * _frames(self._options.step)]
        if going and (latest := going[-1].segment).is_copy and self.excerpts.copy_goes_on(latest.record):
            going[-1].segment = latest.spanning(latest.first, now)
        else:
            first = now - _frames(self._options.glance_seconds)
            yield from self._notice(self.excerpts.search(first, [one.segment.record for one in going]).rows)

    def _notice(self, segments: Sequence[Segment]) -> Iterator[Event]:
        """Announce the segments that are new and sure, and note how far the known ones reach."""
        glimpsed, self._glimpsed = self._glimpsed, {one.record.song for one in segments}
        for segment in (one for one in segments if one.stop > self._decided + _frames(self._options.step)):
            if known := self._known(segment):
                later = segment.cut(known.segment.stop, segment.stop)
                known.segment = known.segment.joined(later) if len(later.core.steps) else known.segment
            elif (segment.confidence >= self._levels.sure or segment.record.song in glimpsed) and (
                not self._has_settled(segment)
            ):
                self._playing.append(known := _Playing(segment))
            if known and not known.is_announced and self._is_wanted(known.segment):
                known.is_announced = True
                yield Event("playing", self._heard(), self._row(known.segment))

    def _known(self, segment: Segment) -> _Playing | None:
        gap = _frames(self._options.step if segment.is_copy else self._levels.same_song_gap)
        near = (
            one
            for one in self._playing
            if one.segment.first < segment.stop and one.segment.stop >= segment.first - gap
        )
        return next((one for one in near if one.segment.record == segment.record), None)

    def _is_review_due(self) -> bool:
        now, has_stopped = self.excerpts.stop, any(self._has_settled(one.segment) for one in self._playing)
        is_long = now - self._decided >= _frames(self._options.longest_review)
        return (has_stopped or is_long) and now - self._reviewed >= _frames(self._options.shortest_wait)

    def _has_settled(self, segment: Segment) -> bool:
        settling = self._options.copy_settling if segment.is_copy else self._options.version_settling
        return segment.stop <= self.excerpts.stop - _frames(settling)

    def _after_decided(self, found: list[Segment]) -> list[Segment]:
        """Return the open part of each segment, with the head joined to what goes on from it."""
        decided, head = self._decided, self._head
        parts = [one.cut(decided, one.stop) for one in found if one.stop - decided >= SHORTEST_COPY_FRAMES]
        parts = [part for part in parts if len(part.core.steps)]
        if head is None:
            return parts
        goes_on = parts and parts[0].record == head.record and parts[0].first <= head.stop
        earlier = head.cut(0, decided if goes_on else parts[0].first if parts else head.stop)
        if not len(earlier.core.steps):
            return parts
        earlier = earlier.spanning(earlier.first, earlier.stop)
        return (
            parted_at_restarts(self._levels, earlier.joined(parts[0])) + parts[1:]
            if goes_on
            else [earlier, *parts]
        )

    def _end(self, segment: Segment) -> Iterator[Event]:
        known = self._known(segment) if segment.confidence >= self._levels.likely else None
        if not self._is_wanted(segment):
            self.ledger.add_guess(segment, self.excerpts.heard)
            yield from self._withdraw(known) if known else ()
            return
        if known:
            self._playing.remove(known)
        if not (known and known.is_announced):
            yield Event("playing", self._heard(), self._row(segment))
        yield Event("ended", self._heard(), self._row(segment))

    def _withdraw(self, playing: _Playing) -> Iterator[Event]:
        self._playing.remove(playing)
        if playing.is_announced:
            row = self._row(playing.segment)
            yield Event(
                "ended", self._heard(), replace(row, end=row.start, song_end=row.song_start, jumps=()), True
            )

    def _is_wanted(self, segment: Segment) -> bool:
        return segment.confidence >= self.excerpts.options.min_confidence

    def _row(self, segment: Segment) -> Fragment:
        row = as_fragment(segment, self.excerpts.heard)
        return with_heard_words(row, self.excerpts.listener) if self.excerpts.listener else row

    def _heard(self) -> float:
        return round(self.excerpts.heard, 3)


def _frames(seconds: float) -> int:
    return round(seconds * ALIGN_FPS)
