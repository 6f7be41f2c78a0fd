"""The default method, one line a stage. docs/method.md describes the stages under the same names."""

from medley.results import Fragment, Match
from medley.search.alignment import Alignment, align
from medley.search.chunks import chunks
from medley.search.context import SearchContext
from medley.search.edges import place_edges
from medley.search.fragments import as_fragments
from medley.search.handovers import hand_over
from medley.search.melody import melody_alone
from medley.search.overlaps import overlap_winners
from medley.search.ranking import rank
from medley.search.rivals import Rivals
from medley.search.scan import scan
from medley.search.selection import select
from medley.search.shortlist import shortlist_for
from medley.search.verifier import verify


def identify(context: SearchContext, *, min_confidence: float, exhaustive: bool) -> list[Fragment]:
    """Which part of which song plays when."""
    shortlist, alignments = shortlist_for(context, exhaustive=exhaustive), list[Alignment]()
    for chunk in chunks(context.mix, context.progress):
        regions = shortlist(chunk)
        candidates = scan(context, chunk, regions)
        found = align(context, chunk, candidates)
        alignments += found + melody_alone(context, chunk, found, shortlist)
    rivals = Rivals(context, alignments)
    winners = overlap_winners(rivals, alignments)
    verified = verify(context, rivals, winners)
    selected = select(context, verified, min_confidence)
    placed = place_edges(context, selected)
    joined = hand_over(context, placed)
    return as_fragments(context, rivals, joined, min_confidence)


def match(context: SearchContext, *, top: int, exhaustive: bool) -> list[Match]:
    """The `top` songs that explain most of the recording."""
    alignments = find_alignments(context, exhaustive=exhaustive, songs_at_least=top)
    return rank(context, Rivals(context, alignments), top)


def find_alignments(context: SearchContext, *, exhaustive: bool, songs_at_least: int = 0) -> list[Alignment]:
    """The first four stages of `identify` by themselves, for at least so many songs."""
    shortlist, alignments = shortlist_for(context, exhaustive=exhaustive), list[Alignment]()
    for chunk in chunks(context.mix, context.progress):
        found = align(context, chunk, scan(context, chunk, shortlist(chunk), songs_at_least=songs_at_least))
        alignments += found + melody_alone(context, chunk, found, shortlist, songs_at_least=songs_at_least)
    return alignments
