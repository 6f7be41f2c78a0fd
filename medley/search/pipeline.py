"""The default method, one line a stage. docs/method.md describes the stages under the same names."""

from typing import NamedTuple

from medley.results import Fragment, Match
from medley.search import settings
from medley.search.alignment import Alignment, align
from medley.search.blends import leading_and_layered
from medley.search.chunks import Chunk, chunks
from medley.search.context import SearchContext
from medley.search.copies import Copy, find_copies
from medley.search.copy_segments import as_segments
from medley.search.edges import place_edges
from medley.search.fragments import as_fragments, as_layers
from medley.search.handovers import hand_over
from medley.search.melody import melody_alone
from medley.search.overlaps import beside, overlap_winners
from medley.search.ranking import rank
from medley.search.rescoring import rescore
from medley.search.rivals import Rivals
from medley.search.scan import scan
from medley.search.segment import chance
from medley.search.selection import select
from medley.search.shortlist import Shortlist, shortlist_for
from medley.search.verifier import verify


class Found(NamedTuple):
    fragments: list[Fragment]
    layers: list[Fragment]


def identify(context: SearchContext, *, min_confidence: float, exhaustive: bool) -> Found:
    """Which part of which song plays when."""
    alignments = find_alignments(context, shortlist_for(context, exhaustive=exhaustive))
    return timeline_of(context, alignments, find_copies(context, alignments), min_confidence)


def find_alignments(context: SearchContext, shortlist: Shortlist, songs_at_least: int = 0) -> list[Alignment]:
    """The evidence: where songs may play, and how well each frame fits."""
    alignments = list[Alignment]()
    for chunk in chunks(context.mix, context.progress):
        alignments += (found := align_chunk(context, chunk, shortlist, songs_at_least))
        if melody := melody_alone(chunk, found):
            alignments += align_chunk(context, melody, shortlist, songs_at_least)
    return alignments


def align_chunk(
    context: SearchContext, chunk: Chunk, shortlist: Shortlist, songs_at_least: int = 0
) -> list[Alignment]:
    regions = shortlist(chunk)
    candidates = scan(context, chunk, regions, songs_at_least=songs_at_least)
    alignments = align(context, chunk, candidates)
    return rescore(context, chunk, alignments)


def timeline_of(
    context: SearchContext, alignments: list[Alignment], copies: list[Copy], min_confidence: float
) -> Found:
    """The decision: which of them are named, and from when to when."""
    sure = [copy for copy in copies if chance(copy.log_odds) >= min_confidence]
    leading, layered = (
        as_segments(context, some) for some in leading_and_layered(sure, context.mix.duration)
    )
    rivals = Rivals(context, beside(alignments, leading))
    winners = overlap_winners(rivals, rivals.alignments)
    verified = verify(context, rivals, winners)
    selected = select(context, verified + leading, min_confidence)
    placed = place_edges(context, selected)
    joined = hand_over(context, placed)
    fragments = as_fragments(context, rivals, joined, min_confidence)
    return Found(fragments, as_layers(context, layered))


def match(context: SearchContext, *, top: int, exhaustive: bool) -> list[Match]:
    """The `top` songs that explain most of the recording."""
    songs = top if context.mix.voice is None else max(top, settings.SUNG_SONGS)
    alignments = find_alignments(context, shortlist_for(context, exhaustive=exhaustive), songs)
    return rank(context, Rivals(context, alignments), top)
