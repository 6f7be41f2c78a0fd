"""The mix as the search sees it: overlapping chunks, each embedded at the tempos asked for."""

import math
import threading
from collections import deque
from collections.abc import Iterable, Sequence
from copy import copy

import numpy as np

from medley.features import embedding
from medley.features.embedding import ALIGN_FPS
from medley.features.frames import resampled
from medley.features.types import BASS, CHROMA_FPS, HARMONY, Features, Floats
from medley.results import SHORTEST_SECONDS, Fragment, Span
from medley.search import settings


def tempo_of(step: int) -> float:
    return 2 ** (step / settings.TEMPO_STEPS_PER_OCTAVE)


class Chunk:
    """Candidates come from `spans`, in order; aligning them may use MARGIN more, within `limits`.

    With `tune_only` the chords and bass are left out, which finds a tune that was given new ones.
    """

    def __init__(
        self,
        features: Features,
        spans: list[Span],
        *,
        tune_only: bool = False,
        number: int = 0,
        limits: Span | None = None,
    ) -> None:
        self.features, self.spans, self.tune_only, self.number = features, spans, tune_only, number
        self.limits = limits or Span(0.0, features.duration)
        self._first = max(0.0, self.limits.start, spans[0].start - settings.MARGIN)
        self._last = min(features.duration, self.limits.end, spans[-1].end + settings.MARGIN)
        self._views: dict[int, Floats] = {}
        self._locks: dict[int, threading.Lock] = {}

    def times(self, tempo: float, rate: float, start: float, end: float) -> np.ndarray:
        """Mix times that are `rate` to a second of a song which the mix plays at `tempo`."""
        return np.arange(max(start, self._first), min(end, self._last), 1 / (rate * tempo))

    def vectors(self, tempo: float, times: np.ndarray) -> Floats:
        """Vectors at `times`, of the mix slowed down by about `tempo`."""
        step = round(math.log2(tempo) * settings.TEMPO_STEPS_PER_OCTAVE)
        positions = ((times - self._first) * tempo_of(step) - embedding.OFFSET) * ALIGN_FPS
        return resampled(self._view(step), positions)

    def shares(self, spans: Sequence[Span]) -> float:
        """Seconds in common with them."""
        return sum(
            max(0.0, min(one.end, own.end) - max(one.start, own.start)) for one in spans for own in self.spans
        )

    def portable(self, tempo_steps: Iterable[int]) -> "Chunk":
        """A small copy that can be pickled, and read at these tempos only."""
        sent, mix = copy(self), self.features
        sent._views, sent._locks = {step: self._view(step) for step in tempo_steps}, {}
        sent.features = Features(mix.chroma[:0], mix.tuning[:0], mix.bands[:0], mix.duration)
        return sent

    def parts(self, spans: Sequence[Span]) -> list["Chunk"]:
        """Chunks of what lies within these spans. The rest is settled, so little of it is embedded."""
        groups, whole, margin = (
            list[list[Span]](),
            Span(self.spans[0].start, self.spans[-1].end),
            settings.SETTLED_MARGIN,
        )
        for span in spans:
            if min(span.end, whole.end) - max(span.start, whole.start) >= SHORTEST_SECONDS:
                if not groups or span.start - groups[-1][-1].end > 2 * margin:
                    groups.append([])
                groups[-1].append(span)
        return [
            Chunk(
                self.features,
                [Span(max(one.start, whole.start), min(one.end, whole.end)) for one in group],
                number=self.number,
                limits=Span(
                    group[0].start - margin if group[0].start != whole.start else self._first,
                    group[-1].end + margin if group[-1].end != whole.end else self._last,
                ),
            )
            for group in groups
        ]

    def _view(self, step: int) -> Floats:
        with self._locks.setdefault(step, threading.Lock()):
            if step not in self._views:
                frames = self.times(tempo_of(step), CHROMA_FPS, self._first, self._last) * CHROMA_FPS
                chroma = resampled(self.features.chroma, frames)
                if self.tune_only:
                    chroma[:, [HARMONY, BASS]] = 0
                self._views[step] = embedding.embed(chroma)
            return self._views[step]


def chunk_count(duration: float) -> int:
    return max(1, math.ceil((duration - settings.CHUNK_OVERLAP) / (settings.CHUNK - settings.CHUNK_OVERLAP)))


def chunk_runs(mix: Features, spans: Sequence[Span] | None = None) -> list[deque[Chunk]]:
    """The chunks, or what `spans` leave of them. Those of one run overlap each other."""
    count, runs = chunk_count(mix.duration), list[deque[Chunk]]()
    step = (mix.duration - settings.CHUNK_OVERLAP) / count
    for number in range(count):
        chunk = Chunk(mix, [Span(number * step, (number + 1) * step + settings.CHUNK_OVERLAP)], number=number)
        for part in [chunk] if spans is None else chunk.parts(spans):
            if not runs or part.spans[0].start >= runs[-1][-1].spans[-1].end:
                runs.append(deque())
            runs[-1].append(part)
    return runs


def spans_between(
    whole: Span, settled: Sequence[Fragment | Span], *, shortest: float = settings.SHORTEST_FRAGMENT
) -> list[Span]:
    """The parts of `whole` that are not settled and could hold a fragment, each with a border."""
    spans, reached = list[Span](), whole.start
    for start, end in [*sorted((one.start, one.end) for one in settled), (whole.end, whole.end)]:
        if min(start, whole.end) - reached >= shortest:
            first = max(whole.start, reached - settings.SPAN_BORDER)
            first = spans.pop().start if spans and spans[-1].end >= first else first
            spans.append(Span(first, min(whole.end, start + settings.SPAN_BORDER)))
        reached = max(reached, end)
    return spans
