"""Melody alone: search again without the mix's chords and bass, for a tune that was given new ones."""

from medley.results import Span
from medley.search import settings
from medley.search.alignment import Alignment, align
from medley.search.chunks import RATE, Chunk
from medley.search.context import SearchContext
from medley.search.scan import scan
from medley.search.shortlist import Shortlist


def melody_alone(
    context: SearchContext,
    chunk: Chunk,
    found: list[Alignment],
    shortlist: Shortlist,
    *,
    songs_at_least: int = 0,
) -> list[Alignment]:
    """More alignments for the parts of the chunk that those `found` leave in doubt."""
    spans = _unsettled(chunk.spans[0], found)
    if not spans:
        return []
    tune = Chunk(context.mix, spans, tune_only=True, number=chunk.number)
    return align(context, tune, scan(context, tune, shortlist(tune), songs_at_least=songs_at_least))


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
