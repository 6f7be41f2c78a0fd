"""The recent sound of a stream, and the search of any part of it."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from medley.features import features_of
from medley.features.embedding import ALIGN_FPS
from medley.features.levels import Levels
from medley.features.spectrum import SAMPLE_RATE
from medley.features.types import Floats
from medley.results import SHORTEST_SECONDS, Fragment
from medley.search import pipeline, settings
from medley.search.context import SearchContext
from medley.search.evidence.copy_finder import CopyFinder
from medley.search.retrieve.seeds import seeds_of_songs
from medley.search.score.rivals import Rivals

_SILENCE = 1e-5
_NEARBY = round(settings.NEARBY_SECONDS * ALIGN_FPS)
_COPY_SLACK = 0.6
"""The last peaks before an excerpt's edge are lost."""


class Excerpts:
    """Times count from the stream's start. `blank` gives the index and the threads."""

    def __init__(self, blank: SearchContext, *, min_confidence: float, exhaustive: bool) -> None:
        self._blank, self._min_confidence, self._exhaustive = blank, min_confidence, exhaustive
        self._blocks: deque[Floats] = deque()
        self._first_sample = self._end_sample = 0
        self._clear, self._clear_end = np.zeros(0), 0

    @property
    def heard(self) -> float:
        return self._end_sample / SAMPLE_RATE

    def append(self, samples: Floats) -> None:
        self._blocks.append(samples)
        self._end_sample += len(samples)

    def forget_before(self, time: float) -> None:
        while self._blocks and self._first_sample + len(self._blocks[0]) <= (time - 1) * SAMPLE_RATE:
            self._first_sample += len(self._blocks.popleft())

    def search(self, start: float, playing: Sequence[Fragment], *, is_review: bool = False) -> pipeline.Found:
        """From `start` on. A review is remembered, for the verifier's view of what came before."""
        start, context = self._context(start)
        if context is None:
            return pipeline.Found([], [])
        first, context.is_excerpt = round(start * ALIGN_FPS), True
        lead = first - self._clear_end
        context.clear_before = (
            self._clear[:lead] if lead < 0 else np.append(self._clear, np.zeros(min(lead, _NEARBY)))
        )
        records = sorted({record for one in playing if (record := context.index.find(one.song))})
        evidence = pipeline.find_evidence(context, exhaustive=self._exhaustive, playing=records)
        if is_review:
            clear = Rivals(context, evidence.alignments).clear
            self._clear, self._clear_end = (
                np.append(context.clear_before[-_NEARBY:], clear),
                first + len(clear),
            )
        found = pipeline.timeline_of(context, evidence, self._min_confidence)
        fragments, layers = (
            [one.later_by(start) for one in some] for some in (found.fragments, found.layers)
        )
        return pipeline.Found(fragments, layers)

    def copy_goes_on(self, fragment: Fragment) -> bool:
        """Whether the last seconds are all a clean copy of its song. This costs far less than a search."""
        _, context = self._context(self.heard - settings.COPY_CHECK_SECONDS)
        if context is None or (record := context.index.find(fragment.song)) is None:
            return False
        return any(
            copy.end - copy.start >= context.mix.duration - 2 * _COPY_SLACK
            and copy.excess() >= settings.CLEAN_EXCESS
            for copy in CopyFinder(context).grow(seeds_of_songs(context, [record]))
        )

    def _context(self, start: float) -> tuple[float, SearchContext | None]:
        """The excerpt's true start, on a frame. None if it is too short or silent."""
        start = max(0, int(start * ALIGN_FPS)) / ALIGN_FPS
        wanted, blocks = self._end_sample - round(start * SAMPLE_RATE), list[Floats]()
        for block in reversed(self._blocks):
            if wanted > 0:
                blocks.append(block[-wanted:])
                wanted -= len(block)
        if self.heard - start < SHORTEST_SECONDS or max(np.abs(block).max() for block in blocks) < _SILENCE:
            return start, None
        mix = features_of(Levels.measure(blocks[::-1]), round(self.heard - start, 3))
        return start, self._blank.with_mix(mix)
