"""Versions: a song's notes, in any key, tempo and arrangement."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from medley.features.embedding import ALIGN_FPS
from medley.library import Record
from medley.results import Span
from medley.search.alignment import Alignment
from medley.search.context import SearchContext
from medley.search.evidence.source import Evidence, Source
from medley.search.frame_decoder import resolve
from medley.search.retrieve import align_chunk, in_runs
from medley.search.retrieve.chunks import Chunk
from medley.search.retrieve.shortlist import Shortlist, every_song, is_large, shortlist_for
from medley.search.score.rivals import CLEAR_Q
from medley.search.score.verifier import Hypothesis, verifier_odds
from medley.search.segment import probability
from medley.search.spans import spans_where, unsettled
from medley.similarity.detrending import running_mean

_JUDGED_FRAMES = round(8 * ALIGN_FPS)
"""A continuing song is judged over stretches of this many frames."""


class Versions(Source):
    name = "notes"

    def propose(self, context: SearchContext, known: Evidence) -> Evidence:
        options = context.options.pruning
        prunes = (
            options.enabled and known.only is None and (options.continued_in_any_index or is_large(context))
        )
        search = partial(_search_run, shortlist_for(context, known.only), known.playing if prunes else None)
        found = in_runs(context, search, known.open_spans, half=0)
        return replace(
            known,
            alignments=[*known.alignments, *(one for alignments, _ in found for one in alignments)],
            open_spans=unsettled(known.open_spans, [span for _, settled in found for span in settled]),
        )

    def score(self, hypothesis: Hypothesis) -> float:
        """The notes may confirm a doubtful copy. They never speak against it: talk may hide them."""
        won, rivals = hypothesis.won, hypothesis.rivals
        if not won.alignment.scores:
            return verifier_odds(hypothesis)
        if (
            won.alignment.by_words
            or probability(sum(won.alignment.scores.values())) >= hypothesis.context.options.timeline.sure
        ):
            return 0.0
        near = (rivals.alignments[number] for number in rivals.overlapping(won.first, won.stop))
        own = resolve([one for one in near if one.record == won.record and not one.scores])
        inside = (one for one in own if won.lies_mostly_in(one.first, one.stop))
        return max([0.0, *(verifier_odds(Hypothesis(rivals, one)) for one in inside)])


def _search_run(
    shortlist: Shortlist, playing: Sequence[Record] | None, context: SearchContext, run: deque[Chunk]
) -> tuple[list[Alignment], list[Span]]:
    """Return the alignments, and the spans that continuing songs settle. None for `playing` settles none."""
    alignments, latest, all_settled = list[Alignment](), list[Alignment](), list[Span]()
    while run:
        chunk = run.popleft()  # a chunk keeps its embeddings, so the run must let go of it
        if playing is not None and latest:
            playing = _continuing_songs(context, latest, chunk)
        latest = align_chunk(context, chunk, every_song(context, playing)) if playing else []
        all_settled += (settled := _unfaded(context, latest))
        for part in chunk.parts(unsettled(chunk.spans, settled)) if settled else [chunk]:
            latest += align_chunk(context, part, shortlist)
        alignments += latest
    return alignments, all_settled


def _continuing_songs(context: SearchContext, alignments: list[Alignment], chunk: Chunk) -> list[Record]:
    """Return the songs of the last chunk's `alignments` that clearly play where this chunk begins."""
    first = chunk.spans[0].start * ALIGN_FPS
    cores = (segment.core for segment in resolve(alignments) if segment.stop > first)
    least = context.options.pruning.continued_q
    return sorted({core.record for core in cores if core.q >= least})


def _unfaded(context: SearchContext, alignments: list[Alignment]) -> list[Span]:
    least = context.options.pruning.continued_similarity
    return [
        span
        for core in (alignment.best_part() for alignment in alignments)
        if core.q >= CLEAR_Q
        for span in spans_where(running_mean(core.steps["similarity"], _JUDGED_FRAMES) >= least, core.first)
    ]
