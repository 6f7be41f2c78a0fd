"""Follow a stream: glance at its last seconds to say what plays, and review longer parts to fix the timeline.

Both are the search of a file. They fall due by the seconds heard, so the pipe's pace changes no result.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

from medley.features.spectrum import SAMPLE_RATE
from medley.features.types import Floats
from medley.results import Event, Fragment
from medley.search import settings
from medley.search.stream.excerpts import Excerpts

_STEP = round(settings.STREAM_STEP * SAMPLE_RATE)
_REMNANT = 5.0
"""A song that has ended, and in the next review goes on for less than this, does not get a second row."""


class StreamDecoder:
    def __init__(self, excerpts: Excerpts) -> None:
        self.excerpts = excerpts
        self.fragments: list[Fragment] = []
        self.layers: list[Fragment] = []
        self.playing: list[Fragment] = []
        """Announced and not yet ended. Each reaches to where it was last heard."""
        self._glimpsed: set[str] = set()
        self._decided = self._reviewed = 0.0
        self._head: Fragment | None = None
        """A fragment that began before `_decided` and was still playing at the last review."""
        self._until_step = _STEP

    @property
    def decided(self) -> float:
        """Up to when the timeline is final."""
        return self._decided

    @property
    def unfinished(self) -> list[Fragment]:
        """The decided part of a fragment that is still playing, if there is one."""
        parts = [_within(self._head, self._head.start, self._decided)] if self._head else []
        return [one for one in parts if one.end - one.start >= settings.SHORTEST_COPY]

    def hear(self, samples: Floats, *, is_hurried: bool = False) -> Iterator[Event]:
        """In a hurry, leave all to the last review."""
        while len(samples):
            block, samples = samples[: self._until_step], samples[self._until_step :]
            self.excerpts.append(block)
            self._until_step = (self._until_step - len(block)) or _STEP
            if self._until_step == _STEP and not is_hurried:
                yield from self._glance()
                if self._is_review_due():
                    yield from self.review()

    def review(self, *, is_last: bool = False) -> Iterator[Event]:
        heard, decided = self.excerpts.heard, self._decided
        found = self.excerpts.search(
            decided - settings.REVIEW_LEAD_IN, self._followed(decided), is_review=True
        )
        waiting = self._after_decided(found.fragments)
        while waiting and (is_last or waiting[0].end <= heard - _settling(waiting[0])):
            yield from self._end(waiting.pop(0))
        horizon = heard if is_last else heard - settings.REVIEW_OPEN_END
        if waiting and heard - self._decided < settings.LONGEST_REVIEW:
            horizon = min(horizon, waiting[0].start)
        self._decided, self._reviewed = max(self._decided, horizon), heard
        self._head = waiting[0] if waiting and waiting[0].start < self._decided else None
        self._add_layers(found.layers, decided)
        yield from self._notice(waiting)
        confirmed = list(map(self._announced, waiting))
        stopped = (one for one in self.playing if is_last or one.end <= heard - _settling(one))
        for one in [one for one in stopped if one not in confirmed]:
            self.playing.remove(one)
            yield replace(
                self._event("ended", replace(one, end=one.start, song_end=one.song_start)), withdrawn=True
            )
        self.excerpts.forget_before(
            min(self._decided - settings.REVIEW_LEAD_IN, heard - settings.GLANCE_SECONDS)
        )

    def _glance(self) -> Iterator[Event]:
        heard = self.excerpts.heard
        going = [one for one in self.playing if one.end >= heard - 2 * settings.STREAM_STEP]
        if going and going[-1].same_recording and self.excerpts.copy_goes_on(going[-1]):
            song_end = round(going[-1].song_end + (heard - going[-1].end) * going[-1].tempo_ratio, 2)
            self.playing[self.playing.index(going[-1])] = replace(going[-1], end=heard, song_end=song_end)
        else:
            yield from self._notice(self.excerpts.search(heard - settings.GLANCE_SECONDS, going).fragments)

    def _notice(self, fragments: list[Fragment]) -> Iterator[Event]:
        """Announce those that are new and sure, and note how far the known ones reach."""
        glimpsed, self._glimpsed = self._glimpsed, {one.song for one in fragments}
        for one in (one for one in fragments if one.end > self._decided + settings.STREAM_STEP):
            if known := self._announced(one):
                latest = max(one, known, key=lambda fragment: fragment.end)
                self.playing[self.playing.index(known)] = replace(
                    known, end=latest.end, song_end=latest.song_end, same_recording=one.same_recording
                )
            elif (one.confidence >= settings.ANNOUNCED_AT_ONCE or one.song in glimpsed) and (
                one.end > self.excerpts.heard - _settling(one)
            ):
                self.playing.append(one)
                yield self._event("playing", one)

    def _announced(self, fragment: Fragment) -> Fragment | None:
        gap = settings.STREAM_STEP if fragment.same_recording else settings.SAME_SONG_GAP
        near = (one for one in self.playing if one.start < fragment.end and one.end >= fragment.start - gap)
        return next((one for one in near if one.song == fragment.song), None)

    def _followed(self, time: float) -> list[Fragment]:
        return [one for one in self.playing if one.start < time < one.end]

    def _is_review_due(self) -> bool:
        heard = self.excerpts.heard
        has_stopped = any(one.end <= heard - _settling(one) for one in self.playing)
        is_long = heard - self._decided >= settings.LONGEST_REVIEW
        return (has_stopped or is_long) and heard - self._reviewed >= settings.SHORTEST_REVIEW_WAIT

    def _after_decided(self, found: list[Fragment]) -> list[Fragment]:
        """The part of each that is still open, with the head joined to what goes on from it."""
        decided, head = self._decided, self._head
        last = head or (self.fragments[-1] if self.fragments else None)

        def is_new(one: Fragment) -> bool:
            is_remnant = not head and last and one.song == last.song and one.start < decided
            return one.end - decided >= (_REMNANT if is_remnant else settings.SHORTEST_COPY)

        fragments = [_within(one, decided, one.end) for one in found if is_new(one)]
        if head is None:
            return fragments
        if fragments and fragments[0].song == head.song and fragments[0].start <= head.end:
            return [_joined(_within(head, head.start, decided), fragments[0]), *fragments[1:]]
        return [_within(head, head.start, fragments[0].start if fragments else head.end), *fragments]

    def _end(self, fragment: Fragment) -> Iterator[Event]:
        if known := self._announced(fragment):
            self.playing.remove(known)
        else:
            yield self._event("playing", fragment)
        self.fragments.append(fragment)
        self._decided = max(self._decided, fragment.end)
        yield self._event("ended", fragment)

    def _add_layers(self, found: list[Fragment], start: float) -> None:
        for layer in (_within(one, start, self._decided) for one in found):
            earlier = next((one for one in reversed(self.layers) if one.song == layer.song), None)
            if earlier and layer.start <= earlier.end < layer.end:
                self.layers[self.layers.index(earlier)] = _joined(earlier, layer)
            elif layer.end - layer.start >= settings.SHORTEST_LAYER:
                self.layers.append(layer)

    def _event(self, kind: Literal["playing", "ended"], fragment: Fragment) -> Event:
        return Event(kind, round(self.excerpts.heard, 3), fragment)


def _settling(fragment: Fragment) -> float:
    return settings.COPY_SETTLING if fragment.same_recording else settings.VERSION_SETTLING


def _within(fragment: Fragment, start: float, end: float) -> Fragment:
    start, end = round(max(fragment.start, start), 3), round(min(fragment.end, end), 3)
    return replace(
        fragment,
        start=start,
        end=end,
        song_start=round(fragment.song_start + (start - fragment.start) * fragment.tempo_ratio, 2),
        song_end=round(max(0.0, fragment.song_end - (fragment.end - end) * fragment.tempo_ratio), 2),
        qmax=round(fragment.qmax * max(0.0, end - start) / (fragment.end - fragment.start), 1),
    )


def _joined(earlier: Fragment, later: Fragment) -> Fragment:
    confidence, qmax = max(earlier.confidence, later.confidence), round(earlier.qmax + later.qmax, 1)
    jumps = (*earlier.jumps, (earlier.song_end, later.song_start), *later.jumps)
    return replace(
        earlier, end=later.end, song_end=later.song_end, confidence=confidence, qmax=qmax, jumps=jumps
    )
