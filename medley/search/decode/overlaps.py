"""Overlaps: find the song that wins each stretch of the mix."""

from itertools import pairwise

from medley.features.embedding import ALIGN_FPS
from medley.search import settings
from medley.search.alignment import Alignment
from medley.search.context import SearchContext
from medley.search.decode.sequels import are_near, keeps_key, keeps_place, keeps_tempo
from medley.search.frame_decoder import resolve
from medley.search.score.rivals import Rivals
from medley.search.score.verifier import examine
from medley.search.segment import Segment


def overlap_winners(rivals: Rivals, alignments: list[Alignment]) -> list[Segment]:
    """The segments of the highest summed Q. Of two versions of a song side by side, the stronger stays."""
    while True:
        segments = _unbroken(rivals.context, resolve(alignments))
        neighbours = [pair for pair in pairwise(segments) if are_near(rivals.context.mix, *pair)]
        ranked = (sorted((one.core for one in pair), key=lambda core: core.q) for pair in neighbours)
        losers = [weaker for weaker, stronger in ranked if _can_replace(rivals, stronger, weaker)]
        if not losers:
            return [one for one in segments if one.stop - one.first >= settings.SHORTEST_FRAGMENT * ALIGN_FPS]
        for loser in losers:
            alignments = blocked(alignments, loser.first, loser.stop, loser.record.song)


def _unbroken(context: SearchContext, segments: list[Segment]) -> list[Segment]:
    """Joins the segments that only pass one path on, as at a chunk's end. After a jump a new one begins."""
    joined = segments[:1]
    for later in segments[1:]:
        earlier = joined[-1]
        goes_on = (
            earlier.stop == later.first
            and keeps_tempo(context.mix, earlier, later)
            and keeps_key(earlier, later)
            and keeps_place(context, earlier, later)
        )
        joined.append(joined.pop().joined(later) if goes_on else later)
    return joined


def blocked(alignments: list[Alignment], first: int, stop: int, song: str | None = None) -> list[Alignment]:
    """The alignments, with all of them or only those of `song` kept from winning these frames."""
    return [
        one.blocked_in(first, stop)
        if one.first < stop and one.stop > first and song in (None, one.record.song)
        else one
        for one in alignments
    ]


def beside(alignments: list[Alignment], segments: list[Segment]) -> list[Alignment]:
    """The alignments, kept from winning what these segments hold."""
    for segment in segments:
        alignments = blocked(alignments, segment.first, segment.stop)
    return alignments


def _can_replace(rivals: Rivals, stronger: Alignment, weaker: Alignment) -> bool:
    """Whether the stronger is a version that fits the weaker one's frames too. A quotation does not."""
    there = next((rival for rival in rivals.of(weaker) if rival.record == stronger.record), None)
    return (
        there is not None
        and there.q >= settings.REPLACING_SHARE * weaker.q
        and rivals.are_versions(stronger, weaker)
    )


def verify(context: SearchContext, rivals: Rivals, winners: list[Segment]) -> list[Segment]:
    """Each winner, trimmed and with its odds. The other songs then compete again for the time trimmed off."""
    verified = [examine(context, rivals, winner) for winner in winners]
    verified += [examine(context, rivals, winner) for winner in later_winners(rivals, winners, verified)]
    return sorted(verified, key=lambda segment: segment.first)


def later_winners(rivals: Rivals, winners: list[Segment], trimmed: list[Segment]) -> list[Segment]:
    """The winners of the time that trimming has freed."""
    alignments = rivals.alignments
    for whole, kept in zip(winners, trimmed, strict=True):
        alignments = blocked(alignments, whole.first, whole.stop, whole.alignment.record.song)
        alignments = blocked(alignments, kept.first, kept.stop)
    return overlap_winners(rivals, alignments)
