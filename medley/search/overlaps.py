"""Overlaps: find the song that wins each stretch of the mix."""

from itertools import pairwise

from medley.search import settings
from medley.search.alignment import Alignment
from medley.search.chunks import RATE
from medley.search.context import SearchContext
from medley.search.rivals import Rivals
from medley.search.segment import Segment
from medley.search.sequels import are_near, keeps_key, keeps_place, keeps_tempo
from medley.search.viterbi import resolve


def overlap_winners(rivals: Rivals, alignments: list[Alignment]) -> list[Segment]:
    """The segments of the highest summed Q. Of two versions of a song side by side, the stronger stays."""
    while True:
        segments = _unbroken(rivals.context, resolve(alignments))
        neighbours = [pair for pair in pairwise(segments) if are_near(rivals.context.mix, *pair)]
        ranked = (sorted((one.core for one in pair), key=lambda core: core.q) for pair in neighbours)
        losers = [weaker for weaker, stronger in ranked if _can_replace(rivals, stronger, weaker)]
        if not losers:
            return [one for one in segments if one.last - one.first >= settings.SHORTEST_FRAGMENT * RATE]
        for loser in losers:
            alignments = blocked(alignments, loser.first, loser.last, loser.record.song)


def _unbroken(context: SearchContext, segments: list[Segment]) -> list[Segment]:
    """Joins the segments that only pass one path on, as at a chunk's end. After a jump a new one begins."""
    joined = segments[:1]
    for later in segments[1:]:
        earlier = joined[-1]
        goes_on = (
            earlier.last == later.first
            and keeps_tempo(context.mix, earlier, later)
            and keeps_key(earlier, later)
            and keeps_place(context, earlier, later)
        )
        joined.append(joined.pop().joined(later) if goes_on else later)
    return joined


def blocked(alignments: list[Alignment], first: int, last: int, song: str | None = None) -> list[Alignment]:
    """The alignments, with all of them or only those of `song` kept from winning these frames."""
    return [
        one.blocked_in(first, last)
        if one.first < last and one.last > first and song in (None, one.record.song)
        else one
        for one in alignments
    ]


def beside(alignments: list[Alignment], segments: list[Segment]) -> list[Alignment]:
    """The alignments, kept from winning what these segments hold."""
    for segment in segments:
        alignments = blocked(alignments, segment.first, segment.last)
    return alignments


def _can_replace(rivals: Rivals, stronger: Alignment, weaker: Alignment) -> bool:
    """Whether the stronger is a version that fits the weaker one's frames too. A quotation does not."""
    there = next((rival for rival in rivals.of(weaker) if rival.record == stronger.record), None)
    return (
        there is not None
        and there.q >= settings.REPLACING_SHARE * weaker.q
        and rivals.are_versions(stronger, weaker)
    )
