"""The search reads the mix in overlapping chunks, each embedded at the tempos asked for."""

import math
import threading
from collections import deque
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from copy import copy

import numpy as np

from medley.features import embedding
from medley.features.embedding import ALIGN_FPS
from medley.features.frames import resampled
from medley.features.types import BASS, CHROMA_FPS, HARMONY, Features, Floats
from medley.results import SHORTEST_SECONDS, Span
from medley.search.context import SearchContext
from medley.search.options import MARGIN

TEMPO_STEPS_PER_OCTAVE = 4
SETTLED_MARGIN = 6.0
"""An alignment may reach this many seconds into what is settled."""
_OVERLAP = 20.0
"""Neighbouring chunks share this many seconds."""


def tempo_of(step: int) -> float:
    return 2 ** (step / TEMPO_STEPS_PER_OCTAVE)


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
        self._first = max(0.0, self.limits.start, spans[0].start - MARGIN)
        self._last = min(features.duration, self.limits.end, spans[-1].end + MARGIN)
        self._views: dict[int, Floats] = {}
        self._locks: dict[int, threading.Lock] = {}

    def times(self, tempo: float, rate: float, start: float, end: float) -> np.ndarray:
        """Return mix times that are `rate` to a second of a song which the mix plays at `tempo`."""
        return np.arange(max(start, self._first), min(end, self._last), 1 / (rate * tempo))

    def vectors(self, tempo: float, times: np.ndarray) -> Floats:
        """Return the vectors at `times`, of the mix slowed down by about `tempo`."""
        step = round(math.log2(tempo) * TEMPO_STEPS_PER_OCTAVE)
        positions = ((times - self._first) * tempo_of(step) - embedding.OFFSET) * ALIGN_FPS
        return resampled(self._view(step), positions)

    def embed(self, pool: Executor, tempo_steps: Iterable[int]) -> None:
        """Embed these tempos side by side, the longest first. Threads would otherwise queue for each."""
        list(pool.map(self._view, sorted(set(tempo_steps), reverse=True)))

    def portable(self, tempo_steps: Iterable[int]) -> "Chunk":
        """Return a small copy that can be pickled, and read at these tempos only."""
        sent, mix = copy(self), self.features
        sent._views, sent._locks = {step: self._view(step) for step in tempo_steps}, {}
        sent.features = Features(mix.chroma[:0], mix.tuning[:0], mix.bands[:0], mix.duration)
        return sent

    def parts(self, spans: Sequence[Span]) -> list["Chunk"]:
        """Return chunks of what lies within these spans. The rest is settled, so little of it is embedded."""
        groups, whole, margin = (
            list[list[Span]](),
            Span(self.spans[0].start, self.spans[-1].end),
            SETTLED_MARGIN,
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


def chunk_count(context: SearchContext) -> int:
    return max(
        1, math.ceil((context.mix.duration - _OVERLAP) / (context.options.scan.chunk_seconds - _OVERLAP))
    )


def chunk_runs(context: SearchContext, spans: Sequence[Span] | None = None) -> list[deque[Chunk]]:
    """Return the chunks, or their parts within `spans`. The chunks of one run overlap each other."""
    mix, count, runs = context.mix, chunk_count(context), list[deque[Chunk]]()
    step = (mix.duration - _OVERLAP) / count
    for number in range(count):
        chunk = Chunk(mix, [Span(number * step, (number + 1) * step + _OVERLAP)], number=number)
        for part in [chunk] if spans is None else chunk.parts(spans):
            if not runs or part.spans[0].start >= runs[-1][-1].spans[-1].end:
                runs.append(deque())
            runs[-1].append(part)
    return runs
