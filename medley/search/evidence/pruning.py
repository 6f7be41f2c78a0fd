"""Following: what a song that has been found settles, so that the index is searched only for the rest."""

from itertools import pairwise

import numpy as np

from medley.features.embedding import ALIGN_FPS
from medley.features.peaks import KEPT_RANK
from medley.features.types import CHROMA_FPS, MELODY, Features
from medley.library import Record
from medley.results import Span
from medley.search import settings
from medley.search.alignment import Alignment, aligned_chroma
from medley.search.context import SearchContext
from medley.search.evidence.copy_finder import Copy
from medley.search.evidence.copy_segments import copy_alignment
from medley.search.frame_decoder import resolve
from medley.search.retrieve.chunks import Chunk, spans_between
from medley.search.score.rivals import Rivals
from medley.similarity.chroma import note_changes
from medley.similarity.detrending import running_mean

_FRAMES = round(settings.SETTLED_SECONDS * ALIGN_FPS)
_PEAKS = round(settings.SETTLED_SECONDS * KEPT_RANK)


def may_hide_copies(whole: Span, copies: list[Copy]) -> list[Span]:
    """Where no copy plays, or something covers it."""
    is_bare = np.zeros(round(whole.end * ALIGN_FPS) + 1, bool)
    for copy in copies:
        peaks = copy.inside
        share = running_mean(peaks.excess, _PEAKS) >= settings.UNCOVERED_EXCESS
        frames = np.arange(len(is_bare))[round(copy.start * ALIGN_FPS) : round(copy.end * ALIGN_FPS)]
        is_bare[frames] |= share.take(peaks.times.searchsorted(frames / ALIGN_FPS), mode="clip")
    for earlier, later in pairwise(one for one in copies if one.excess() >= settings.UNCOVERED_EXCESS):
        if earlier.overlap(later) > -settings.COPY_GAP:  # each covers the other as they hand over
            first, last = later.start - settings.FADE_SECONDS, earlier.end + settings.FADE_SECONDS
            is_bare[
                round(max(first, earlier.start) * ALIGN_FPS) : round(min(last, later.end) * ALIGN_FPS)
            ] = True
    return spans_between(whole, _spans(is_bare, 0), shortest=settings.SHORTEST_COPY)


def silences(mix: Features) -> list[Span]:
    """The long ones, such as a hole in a damaged file leaves."""
    spans = _spans(mix.chroma[:: round(CHROMA_FPS / ALIGN_FPS)].max(axis=(1, 2)) == 0, 0)
    return [span for span in spans if span.end - span.start >= settings.MARGIN]


def clean_alignments(context: SearchContext, copies: list[Copy]) -> list[Alignment]:
    """Of the copies that nothing much covers."""

    def aligned(copy: Copy) -> Alignment:
        return copy_alignment(context, copy).within(
            round(copy.start * ALIGN_FPS), round(copy.end * ALIGN_FPS)
        )

    clean = [copy for copy in copies if copy.excess() >= settings.CLEAN_EXCESS]
    return [one for one in context.pool.map(aligned, clean) if len(one.steps)]


def settled_by_copies(context: SearchContext, clean: list[Alignment], *, with_samples: bool) -> list[Span]:
    """Where they play with their own tunes, or with each other. `with_samples` leaves a part of each song."""
    frames = round(context.mix.duration * ALIGN_FPS) + 1
    sounding, is_own = np.zeros(frames, np.int64), np.zeros(frames, bool)
    for one in clean:
        sounding[one.first : one.stop] += 1
    for one in clean:
        ours, theirs = (note_changes(side)[:, MELODY] for side in aligned_chroma(context, one))
        is_alone = sounding[one.first : one.stop] == 1
        shared, heard, due = (
            running_mean((first * second).sum(axis=1) * is_alone, _FRAMES)
            for first, second in ((ours, theirs), (ours, ours), (theirs, theirs))
        )
        agrees = shared >= settings.SETTLED_MELODY * np.sqrt(np.abs(heard * due))
        is_own[one.first : one.stop] |= agrees | (heard < settings.LEAST_MELODY)
    is_settled = is_own | (sounding > 1)
    longest = {one.record: one for one in sorted(clean, key=lambda one: len(one.steps))}
    for one in longest.values() if with_samples else ():
        spare = max(0, len(one.steps) - round(settings.SAMPLED_SECONDS * ALIGN_FPS)) // 2
        is_settled[one.first + spare : one.stop - spare] = False
    return _spans(is_settled, 0)


def spans_for_tunes(whole: Span, clean: list[Alignment]) -> list[Span] | None:
    """A DJ's set has no remakes with new chords, but may have a tune over one of its records. Else None."""
    spans = [Span(one.first / ALIGN_FPS, one.stop / ALIGN_FPS) for one in clean]
    is_dj_set = sum(span.end - span.start for span in spans) >= settings.DJ_SET_SHARE * whole.end
    return spans if is_dj_set and whole.end > settings.CHUNK else None


def songs_going_on(context: SearchContext, alignments: list[Alignment], chunk: Chunk) -> list[Record]:
    """Those of the last chunk's `alignments` that clearly play where this one begins."""
    rivals, first = Rivals(context, alignments), chunk.spans[0].start * ALIGN_FPS
    cores = (segment.core for segment in resolve(alignments) if segment.stop > first)
    return sorted(
        {
            core.record
            for core in cores
            if core.q >= settings.FOLLOWED_Q and core.q >= settings.CLEAR_LEAD * rivals.scores(core, 1)[0]
        }
    )


def settled_by_versions(alignments: list[Alignment]) -> list[Span]:
    """Where the alignments of followed songs have not faded."""
    cores = (one.best_part() for one in alignments)
    return [
        span
        for core in cores
        if core.q >= settings.CLEAR_Q
        for span in _spans(
            running_mean(core.steps["similarity"], _FRAMES) >= settings.FOLLOWED_SIMILARITY, core.first
        )
    ]


def _spans(is_true: np.ndarray, first: int) -> list[Span]:
    edges = (first + np.flatnonzero(np.diff(is_true, prepend=False, append=False))) / ALIGN_FPS
    return [Span(start, end) for start, end in edges.reshape(-1, 2).tolist()]
