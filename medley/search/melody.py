"""Melody alone: search again without the mix's chords and bass, for a tune that was given new ones."""

from medley.results import Span
from medley.search import settings
from medley.search.alignment import Alignment
from medley.search.chunks import RATE, Chunk


def melody_alone(chunk: Chunk, found: list[Alignment]) -> Chunk | None:
    """The melody of those parts of the chunk that the alignments `found` leave in doubt."""
    spans = _unsettled(chunk.spans[0], found)
    return Chunk(chunk.features, spans, tune_only=True, number=chunk.number) if spans else None


def _unsettled(whole: Span, alignments: list[Alignment]) -> list[Span]:
    """The parts of `whole` that no alignment explains beyond doubt."""
    cores = [alignment.best_part() for alignment in alignments]
    settled = sorted(
        (core.first / RATE, core.last / RATE)
        for core in cores
        if core.q >= settings.SURE_Q and core.steps["similarity"].mean() >= settings.SURE_SIMILARITY
    )
    spans, reached = [], whole.start
    for start, end in [*settled, (whole.end, whole.end)]:
        if min(start, whole.end) - reached >= settings.SHORTEST_FRAGMENT:
            spans.append(
                Span(
                    max(whole.start, reached - settings.SPAN_BORDER),
                    min(whole.end, start + settings.SPAN_BORDER),
                )
            )
        reached = max(reached, end)
    return spans
