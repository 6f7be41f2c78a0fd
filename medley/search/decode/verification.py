"""Verification: let the alignments compete for the frames, and score each winner."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from medley.search.alignment import Alignment
from medley.search.decode.sequels import are_near
from medley.search.evidence import SOURCES
from medley.search.frame_decoder import resolve
from medley.search.score.confidence import circumstances, weighed
from medley.search.score.rivals import Rivals
from medley.search.score.verifier import Hypothesis
from medley.search.segment import SHORTEST_FRAMES, Segment, in_order

logger = logging.getLogger(__name__)

_REPLACING_SHARE = 0.65
"""A version takes over a neighbouring segment if it has this share of that segment's Q there."""


def examine(rivals: Rivals, won: Segment) -> Segment:
    """Return the segment trimmed to its likeliest edges, with a score from every source."""
    hypothesis = Hypothesis(rivals, won)
    scores = {source.name: source.score(hypothesis) for source in SOURCES} | circumstances(rivals.context)
    segment = replace(hypothesis.segment, scores=weighed(scores))
    logger.debug("candidate %s", segment)
    return segment


def verified_segments(rivals: Rivals) -> list[Segment]:
    """Return the fixed segments and the winners of the other frames, scored and in order.

    The other songs compete again for the time that is trimmed off a winner.
    """
    # An alignment that its source has scored owns its time already, or is only a rival.
    alignments = [one for one in rivals.alignments if not one.scores]
    for segment in rivals.fixed:
        alignments = _mask_frames_of(alignments, segment)
    winners = overlap_winners(rivals, alignments)
    verified = [examine(rivals, winner) for winner in winners]
    for whole, kept in zip(winners, verified, strict=True):
        alignments = _mask_frames_of(_mask_frames_of(alignments, whole, own_song=True), kept)
    others = (*rivals.fixed, *overlap_winners(rivals, alignments))
    return in_order([*verified, *(examine(rivals, segment) for segment in others)])


def overlap_winners(rivals: Rivals, alignments: Sequence[Alignment]) -> list[Segment]:
    """Return the segments of the highest summed Q. Of two versions side by side, the stronger stays."""
    while True:
        segments = resolve(alignments)
        pairs = (
            pair for pair in pairwise(in_order([*segments, *rivals.fixed])) if are_near(rivals.context, *pair)
        )
        ranked = (sorted(pair, key=lambda one: (one in rivals.fixed, one.core.q)) for pair in pairs)
        losers = [
            weaker
            for weaker, stronger in ranked
            if weaker not in rivals.fixed and _can_replace(rivals, stronger.core, weaker.core)
        ]
        if not losers:
            return [segment for segment in segments if segment.frames >= SHORTEST_FRAMES]
        for loser in losers:
            alignments = _mask_frames_of(alignments, loser, own_song=True)


def _mask_frames_of(
    alignments: Sequence[Alignment], segment: Segment, *, own_song: bool = False
) -> list[Alignment]:
    """Keep all alignments, or only those of the segment's own song, from winning its frames."""
    return [
        one.masked(segment.first, segment.stop)
        if one.first < segment.stop
        and one.stop > segment.first
        and (not own_song or one.record == segment.record)
        else one
        for one in alignments
    ]


def _can_replace(rivals: Rivals, stronger: Alignment, weaker: Alignment) -> bool:
    """Return whether the stronger is a version that fits the weaker one's frames too. A quotation fails."""
    there = next((rival for rival in rivals.of(weaker) if rival.record == stronger.record), None)
    return (
        there is not None
        and there.q >= _REPLACING_SHARE * weaker.q
        and (rivals.are_versions(stronger, weaker) or rivals.are_versions(there, weaker))
    )
