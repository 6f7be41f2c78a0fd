"""A segment is a stretch of the mix with one song. It is the only type from the evidence to the rows."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from medley.features.embedding import ALIGN_FPS
from medley.features.stored import PEAKS
from medley.library import Record
from medley.library.analysis import MIDI
from medley.results import SHORTEST_COPY_SECONDS, SHORTEST_SECONDS, WORDS, Span
from medley.search.alignment import Alignment
from medley.search.spans import span_of

SHORTEST_FRAMES = round(SHORTEST_SECONDS * ALIGN_FPS)
SHORTEST_COPY_FRAMES = round(SHORTEST_COPY_SECONDS * ALIGN_FPS)


@dataclass(frozen=True, eq=False)
class Segment:
    """The frames from `first` up to `stop`. The alignment may reach beyond the edges, or fall short."""

    alignment: Alignment
    first: int
    stop: int
    scores: Mapping[str, float] = field(default_factory=dict)
    """Named log odds that the song is right. Their sum gives the confidence."""
    exact_edges: tuple[bool, bool] = (False, False)
    """The source has placed the start, and the end, as a copy's peaks do. Such an edge never moves."""
    crossfades: bool = False
    """The song may still be heard after the next one has come in."""
    runners_up: tuple["RunnerUp", ...] = ()

    @classmethod
    def of(cls, alignment: Alignment) -> "Segment":
        return cls(alignment, alignment.first, alignment.stop)

    @property
    def record(self) -> Record:
        return self.alignment.record

    @property
    def frames(self) -> int:
        return self.stop - self.first

    @property
    def span(self) -> Span:
        return span_of(self.first, self.stop)

    @property
    def core(self) -> Alignment:
        """The part of the alignment that lies within the segment."""
        return self.alignment.within(self.first, self.stop)

    @property
    def is_copy(self) -> bool:
        return bool(self.core.steps["is_copy"].any())

    @property
    def same_recording(self) -> bool | None:
        """It is None for a recording that was indexed without the peaks that would tell, and for words."""
        if self.alignment.by_words:
            return None
        return self.is_copy if self.record.kind == MIDI or self.record.has(PEAKS) else None

    @property
    def has_words(self) -> bool:
        return WORDS in self.scores

    @property
    def log_odds(self) -> float:
        return sum(self.scores.values())

    @property
    def confidence(self) -> float:
        return probability(self.log_odds)

    def __str__(self) -> str:
        scores = ", ".join(f"{name} {score:+.1f}" for name, score in self.scores.items())
        times = f"{self.span.start:.1f} to {self.span.end:.1f} s"
        return (
            f"{times}: {self.record.song!r}, Q {self.core.q:.1f}, confidence {self.confidence:.3f} ({scores})"
        )

    def shared_frames(self, first: int, stop: int) -> int:
        return max(0, min(self.stop, stop) - max(self.first, first))

    def lies_mostly_in(self, first: int, stop: int) -> bool:
        return 2 * self.shared_frames(first, stop) > self.frames

    def cut(self, first: int, stop: int) -> "Segment":
        """Return the part within these frames. Its places in the song are right across jumps."""
        first = min(max(first, self.first), self.stop)
        stop = max(first, min(stop, self.stop))
        exact = self.exact_edges[0] and first == self.first, self.exact_edges[1] and stop == self.stop
        return replace(self, first=first, stop=stop, exact_edges=exact)

    def spanning(self, first: int, stop: int) -> "Segment":
        """Return the segment with other edges. Its path is not trusted beyond the frames that it had."""
        return replace(self, alignment=self.core, first=first, stop=stop)

    def joined(self, later: "Segment") -> "Segment":
        """Return one segment from this one's start to the later one's end, with the surer one's scores."""
        ours, theirs = self.alignment, later.alignment
        if ours.by_words != theirs.by_words:
            scores = max(self, later, key=lambda part: part.log_odds).scores
            return replace(later if ours.by_words else self, scores=scores).spanning(self.first, later.stop)
        seam = int(np.clip((self.stop + later.first) // 2, theirs.first, max(theirs.first, ours.stop)))
        seam = max(seam, ours.first + 1)
        return replace(
            max(self, later, key=lambda part: part.log_odds),
            alignment=ours.within(ours.first, seam).continued_by(theirs.within(seam, theirs.stop))
            if seam < theirs.stop
            else ours,
            first=self.first,
            stop=later.stop,
            exact_edges=(self.exact_edges[0], later.exact_edges[1]),
            crossfades=later.crossfades,
        )

    def later_by(self, frames: int) -> "Segment":
        """Return the same segment in a mix that begins so much earlier."""
        return replace(
            self,
            alignment=replace(self.alignment, first=self.alignment.first + frames, masks=()),
            first=self.first + frames,
            stop=self.stop + frames,
            runners_up=tuple(replace(one, segment=one.segment.later_by(frames)) for one in self.runners_up),
        )


@dataclass(frozen=True)
class RunnerUp:
    """Another song that fits a segment's frames."""

    segment: Segment
    same_work: bool
    """It is another release or version of the segment's song, so both can be right."""


def in_order(segments: Iterable[Segment]) -> list[Segment]:
    return sorted(segments, key=lambda segment: segment.first)


def surest_first(segments: Iterable[Segment]) -> list[Segment]:
    return sorted(segments, key=lambda segment: -segment.log_odds)


def joined_where(goes_on: Callable[[Segment, Segment], bool], segments: Sequence[Segment]) -> list[Segment]:
    """Join each segment to the one before it, where `goes_on(earlier, later)` holds."""
    joined = list(segments[:1])
    for later in segments[1:]:
        joined.append(joined.pop().joined(later) if goes_on(joined[-1], later) else later)
    return joined


def all_joined(segments: Iterable[Segment]) -> Segment:
    return reduce(Segment.joined, in_order(segments))


def fitted_between(kept: Sequence[Segment], others: Iterable[Segment]) -> tuple[list[Segment], list[Segment]]:
    """Add each of `others` in turn, cut to the free time, if most of it is free.

    Return the segments in order, and those of `others` that found no room.
    """
    placed, left_over = in_order(kept), []
    firsts = [segment.first for segment in placed]
    for other in others:
        place = bisect_right(firsts, (other.first + other.stop) // 2)
        part = other.cut(
            placed[place - 1].stop if place else other.first,
            firsts[place] if place < len(placed) else other.stop,
        )
        if 2 * part.frames > other.frames and len(part.core.steps):
            placed.insert(place, part)
            firsts.insert(place, part.first)
        else:
            left_over.append(other)
    return placed, left_over


def logit(confidence: float) -> float:
    return float(2 * np.arctanh(np.clip(2 * confidence - 1, -0.9999, 0.9999)))


def probability(log_odds: float) -> float:
    """Round it as it is shown, so that a threshold copied from a result keeps that result."""
    return round(float(0.5 + 0.5 * np.tanh(log_odds / 2)), 3)
