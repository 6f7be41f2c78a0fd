"""Pruning: what the copies settle, so that the index is searched only for the rest."""

from itertools import pairwise

import numpy as np

from medley.features.embedding import ALIGN_FPS
from medley.features.peaks import KEPT_RANK
from medley.features.types import MELODY, Features
from medley.results import SHORTEST_COPY_SECONDS, Span
from medley.search.alignment import Alignment, aligned_chroma
from medley.search.context import SearchContext
from medley.search.evidence.copies.blends import FADE_SECONDS
from medley.search.evidence.copies.copy import BARE_EXCESS, COPY_GAP, Copy
from medley.search.options import MARGIN
from medley.search.retrieve.shortlist import is_large
from medley.search.spans import frames_of, silent_frames, spans_between, spans_where
from medley.similarity.chroma import note_changes
from medley.similarity.detrending import running_mean

_JUDGED_SECONDS = 8.0
"""A copy is judged over stretches this long."""
_SETTLED_MELODY = 0.5
"""Another tune may lie over a copy where the melody agrees less."""


def may_hide_copies(whole: Span, copies: list[Copy]) -> list[Span]:
    """Return the spans where no copy plays, or where something covers it."""
    is_bare = np.zeros(round(whole.end * ALIGN_FPS) + 1, bool)
    for copy in copies:
        peaks, (first, stop) = copy.inside, frames_of(Span(copy.start, copy.end))
        share = running_mean(peaks.excess, round(_JUDGED_SECONDS * KEPT_RANK)) >= BARE_EXCESS
        frames = np.arange(first, min(stop, len(is_bare)))
        is_bare[frames] |= share.take(peaks.times.searchsorted(frames / ALIGN_FPS), mode="clip")
    for earlier, later in pairwise(one for one in copies if one.excess() >= BARE_EXCESS):
        if earlier.overlap(later) > -COPY_GAP:  # each covers the other as they hand over
            start, end = later.start - FADE_SECONDS, earlier.end + FADE_SECONDS
            is_bare[slice(*frames_of(Span(max(start, earlier.start), min(end, later.end))))] = True
    return spans_between(whole, spans_where(is_bare), shortest=SHORTEST_COPY_SECONDS)


def silences(mix: Features) -> list[Span]:
    """Return the long silences, such as a hole in a damaged file leaves."""
    return [span for span in spans_where(silent_frames(mix)) if span.end - span.start >= MARGIN]


def settled_by_copies(context: SearchContext, clean: list[Alignment]) -> list[Span]:
    """Return the spans where clean copies play with their own tunes, or with each other."""
    frames = round(context.mix.duration * ALIGN_FPS) + 1
    sounding, is_own = np.zeros(frames, np.int64), np.zeros(frames, bool)
    for one in clean:
        sounding[one.first : one.stop] += 1
    for one in clean:
        ours, theirs = (note_changes(side)[:, MELODY] for side in aligned_chroma(context, one))
        is_alone = sounding[one.first : one.stop] == 1
        shared, heard, due = (
            running_mean((first * second).sum(axis=1) * is_alone, round(_JUDGED_SECONDS * ALIGN_FPS))
            for first, second in ((ours, theirs), (ours, ours), (theirs, theirs))
        )
        is_own[one.first : one.stop] |= shared >= _SETTLED_MELODY * np.sqrt(np.abs(heard * due))
    is_settled, sampled = is_own | (sounding > 1), round(context.options.pruning.sampled_seconds * ALIGN_FPS)
    longest = {one.record: one for one in sorted(clean, key=lambda one: len(one.steps))}
    for one in () if is_large(context) else longest.values():
        spare = max(0, len(one.steps) - sampled) // 2
        is_settled[one.first + spare : one.stop - spare] = False
    return spans_where(is_settled)
