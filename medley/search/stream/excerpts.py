"""Excerpts keep the recent sound of a stream, and search any part of it."""

from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence

import numpy as np
import soxr

from medley.features import features_of
from medley.features.embedding import ALIGN_FPS
from medley.features.levels import Levels
from medley.features.spectrum import SAMPLE_RATE
from medley.features.types import Floats
from medley.library import Record
from medley.library.analysis import SHEET
from medley.results import SHORTEST_SECONDS, Span
from medley.search.context import SearchContext
from medley.search.decode.choice import Chosen, choose
from medley.search.decode.fragments import decode_fragments
from medley.search.evidence.copies.finder import CopyFinder
from medley.search.listener import Listener
from medley.search.pipeline import find_evidence
from medley.search.retrieve.seeds import seeds_of_songs
from medley.search.score.rivals import NEARBY_FRAMES, Rivals
from medley.search.spans import span_of
from medley.whisper import layout
from medley.whisper.ear import Ear

FRAME_SAMPLES = round(SAMPLE_RATE / ALIGN_FPS)
_SILENCE = 1e-5
_COPY_CHECK_FRAMES = round(3 * ALIGN_FPS)
_COPY_SLACK = 0.6
"""The peaks in this many seconds before an excerpt's edge are lost."""


class _Tape:
    """The latest samples of a stream. They are numbered from its start."""

    def __init__(self) -> None:
        self._blocks: deque[Floats] = deque()
        self._first = self.stop = 0

    def append(self, samples: Floats) -> None:
        self._blocks.append(samples)
        self.stop += len(samples)

    def forget_before(self, sample: int) -> None:
        while self._blocks and self._first + len(self._blocks[0]) <= sample:
            self._first += len(self._blocks.popleft())

    def since(self, sample: int) -> list[Floats]:
        wanted, blocks = self.stop - sample, list[Floats]()
        for block in reversed(self._blocks):
            if wanted > 0:
                blocks.append(block[-wanted:])
                wanted -= len(block)
        return blocks[::-1]


class Excerpts:
    """Frames count from the stream's start. `blank` gives the index, the options and the threads."""

    def __init__(self, blank: SearchContext, ear: Ear | None = None) -> None:
        self._blank, self.options = blank, blank.options
        self._tape, self._word_tape = _Tape(), _Tape()
        self._clear, self._clear_stop = np.zeros(0), 0
        self.listener = blank.listener = Listener(ear, self._word_samples) if ear else None

    def for_notes(self, blocks: Iterable[Floats]) -> Iterator[Floats]:
        """Keep blocks that have Whisper's sample rate, and yield them at that of the notes."""
        resampler = soxr.ResampleStream(layout.SAMPLE_RATE, SAMPLE_RATE, 1, quality="MQ")
        for block in blocks:
            self._word_tape.append(block)
            yield resampler.resample_chunk(block)
        yield resampler.resample_chunk(np.zeros(0, np.float32), last=True)

    @property
    def heard(self) -> float:
        """The seconds that have been read."""
        return self._tape.stop / SAMPLE_RATE

    @property
    def stop(self) -> int:
        """The frames that have been read. The last may be partial."""
        return -(-self._tape.stop // FRAME_SAMPLES)

    def append(self, samples: Floats) -> None:
        self._tape.append(samples)

    def forget_before(self, frame: int) -> None:
        self._tape.forget_before(frame * FRAME_SAMPLES)
        self._word_tape.forget_before(round(frame / ALIGN_FPS * layout.SAMPLE_RATE))
        if self.listener:
            self.listener.forget_passages_before(frame / ALIGN_FPS)

    def search(self, first: int, playing: Sequence[Record], *, is_review: bool = False) -> Chosen:
        """Search from frame `first` on. The verifier remembers a review as what came before the next excerpt.

        The rows include every likely segment, so that the user's threshold does not move the reviews.
        """
        first = max(0, first)
        if (context := self._context(first)) is None:
            return Chosen([], [], [], [span_of(first, self.stop)])
        context = context if is_review else context.with_options(self.options.for_a_glance())
        lead = first - self._clear_stop
        before = (
            self._clear[:lead] if lead < 0 else np.append(self._clear, np.zeros(min(lead, NEARBY_FRAMES)))
        )
        if self.listener:
            self.listener.origin = first / ALIGN_FPS
        with_notes = sorted({record for record in playing if record.kind != SHEET})
        evidence = find_evidence(context, with_notes, is_glance=not is_review)
        rivals = Rivals(context, evidence.alignments, evidence.fixed, before)
        if is_review:
            self._clear, self._clear_stop = (
                np.append(before[-NEARBY_FRAMES:], rivals.clear),
                first + len(rivals.clear),
            )
        least = min(self.options.timeline.likely, self.options.min_confidence if is_review else 1)
        found = choose(rivals, decode_fragments(rivals, evidence.layers), least)
        rows, layers, guesses = (
            [one.later_by(first) for one in some] for some in (found.rows, found.layers, found.guesses)
        )
        start = first / ALIGN_FPS
        return Chosen(
            rows, layers, guesses, [Span(start + one.start, start + one.end) for one in found.pauses]
        )

    def copy_goes_on(self, record: Record) -> bool:
        """Return whether the last seconds are all a clean copy of the song. This is cheaper than a search."""
        if (context := self._context(max(0, self.stop - _COPY_CHECK_FRAMES))) is None:
            return False
        copies = CopyFinder(context).grow(seeds_of_songs(context, [record]))
        return any(
            copy.is_clean and copy.seconds >= context.mix.duration - 2 * _COPY_SLACK for copy in copies
        )

    def _context(self, first: int) -> SearchContext | None:
        """Return None if the excerpt is too short, or silent."""
        blocks = self._tape.since(first * FRAME_SAMPLES)
        seconds = round((self._tape.stop - first * FRAME_SAMPLES) / SAMPLE_RATE, 3)
        if seconds < SHORTEST_SECONDS or max(np.abs(block).max() for block in blocks) < _SILENCE:
            return None
        return self._blank.with_mix(features_of(Levels.measure(blocks), seconds))

    def _word_samples(self, spans: Sequence[Span]) -> Generator[Floats, None, None]:
        for span in spans:
            first, stop = (round(time * layout.SAMPLE_RATE) for time in (span.start, span.end))
            yield np.concatenate(self._word_tape.since(first))[: stop - first]
