"""Melody alone: search again without the mix's chords and bass, for a tune that was given new ones."""

from medley.features.embedding import ALIGN_FPS
from medley.features.types import MELODY
from medley.results import Span
from medley.search import settings
from medley.search.alignment import Alignment, aligned_chroma
from medley.search.context import SearchContext
from medley.search.retrieve.chunks import Chunk, spans_between
from medley.similarity.chroma import agreement, note_changes


def melody_alone(context: SearchContext, chunk: Chunk, found: list[Alignment]) -> Chunk | None:
    """The melody of those parts of the chunk that the alignments `found` leave in doubt."""
    settled = [
        Span(core.first / ALIGN_FPS, core.stop / ALIGN_FPS)
        for core in (alignment.best_part() for alignment in found)
        if _is_sure(context, core)
    ]
    spans = [span for whole in chunk.spans for span in spans_between(whole, settled)]
    return (
        Chunk(chunk.features, spans, tune_only=True, number=chunk.number, limits=chunk.limits)
        if spans
        else None
    )


def _is_sure(context: SearchContext, core: Alignment) -> bool:
    """Its tune must agree too, or another song's may be playing over it."""
    return bool(
        core.q >= settings.SURE_Q
        and core.steps["similarity"].mean() >= settings.SURE_SIMILARITY
        and agreement(*map(note_changes, aligned_chroma(context, core)))[MELODY] >= settings.SURE_MELODY
    )
