"""The melody alone: search again without the mix's chords and bass, for a tune that was given new ones."""

from collections import deque
from dataclasses import replace
from functools import partial

from medley.features.types import MELODY
from medley.results import Span
from medley.search.alignment import Alignment, aligned_chroma
from medley.search.context import SearchContext
from medley.search.evidence.source import Evidence, Source
from medley.search.retrieve import align_chunk, in_runs
from medley.search.retrieve.chunks import SETTLED_MARGIN, Chunk
from medley.search.retrieve.shortlist import Shortlist, is_large, shortlist_for
from medley.search.spans import unsettled
from medley.similarity.chroma import agreement, note_changes

_DJ_SET_SHARE = 0.8
"""A long mix is a DJ's set if this share of it is bare copies."""


class MelodyAlone(Source):
    """It scores nothing itself: the verifier of `Versions` knows how an alignment was found."""

    name = "melody"

    def propose(self, context: SearchContext, known: Evidence) -> Evidence:
        cores = (one.best_part() for one in known.alignments if not one.scores)
        sure = [core.span for core in cores if _is_sure(context, core)]
        search = partial(_search_run, shortlist_for(context, known.only), sure, _dj_records(context, known))
        found = in_runs(context, search, known.open_spans, half=1)
        return replace(known, alignments=[*known.alignments, *(one for run in found for one in run)])


def _search_run(
    shortlist: Shortlist,
    sure: list[Span],
    records: list[Span] | None,
    context: SearchContext,
    run: deque[Chunk],
) -> list[Alignment]:
    alignments = []
    for chunk in run:
        is_wanted = (
            records is None
            or sum(
                max(0.0, min(one.end, own.end) - max(one.start, own.start))
                for one in records
                for own in chunk.spans
            )
            > SETTLED_MARGIN
        )
        if is_wanted and (spans := unsettled(chunk.spans, sure)):
            melody = Chunk(chunk.features, spans, tune_only=True, number=chunk.number, limits=chunk.limits)
            alignments += align_chunk(context, melody, shortlist)
    return alignments


def _is_sure(context: SearchContext, core: Alignment) -> bool:
    """The tune must agree too, or another song's tune may be playing over it."""
    options = context.options.pruning
    return bool(
        core.q >= options.sure_q
        and core.steps["similarity"].mean() >= options.sure_similarity
        and agreement(*map(note_changes, aligned_chroma(context, core)))[MELODY] >= options.sure_melody
    )


def _dj_records(context: SearchContext, known: Evidence) -> list[Span] | None:
    """Return where copies play, if the mix is a DJ's set and the index is slow to search.

    Such a set has no remakes with new chords, but may have a tune over one of its records.
    """
    spans, duration = [one.span for one in known.alignments if one.scores], context.mix.duration
    is_set = sum(span.end - span.start for span in spans) >= _DJ_SET_SHARE * duration
    return spans if is_set and is_large(context) and duration > context.options.scan.chunk_seconds else None
