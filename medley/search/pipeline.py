"""The default method, one line a stage. docs/method.md describes the stages under the same names."""

from collections.abc import Sequence
from dataclasses import replace

from medley.library import Record
from medley.library.names.listed import Listed
from medley.results import Match, Span, Timeline
from medley.search.context import SearchContext
from medley.search.decode.choice import choose
from medley.search.decode.fragments import decode_fragments
from medley.search.decode.order.any_order import AnyOrderDecoder
from medley.search.decode.order.entries import ListDecoder
from medley.search.decode.order.whole_songs import whole_songs
from medley.search.decode.ranking import rank
from medley.search.decode.themed import with_theme
from medley.search.evidence import SOURCES, Evidence, gather
from medley.search.itself import copies_of_query, warn_of_itself
from medley.search.score.rivals import Rivals
from medley.search.words.rounds import with_words


def identify(context: SearchContext, source: str, setlist: Sequence[Listed] | None = None) -> Timeline:
    """Say which part of which song plays when. `source` is the mix's name."""
    return decide(context, find_evidence(context), source, setlist)


def find_evidence(
    context: SearchContext, playing: Sequence[Record] = (), *, is_glance: bool = False
) -> Evidence:
    evidence = gather(context, SOURCES, Evidence([Span(0, context.mix.duration)], playing=playing))
    return (
        with_words(context, context.listener, evidence, is_glance=is_glance) if context.listener else evidence
    )


def decide(
    context: SearchContext, evidence: Evidence, source: str, setlist: Sequence[Listed] | None = None
) -> Timeline:
    rivals = Rivals(context, evidence.alignments, evidence.fixed)
    fragments = with_theme(rivals, decode_fragments(rivals, evidence.layers))
    decoded = whole_songs(rivals, fragments) if context.options.order.whole_songs else fragments
    decoder = AnyOrderDecoder if context.options.order.any_order else ListDecoder
    by_list = None if setlist is None else decoder(rivals, setlist, fragments, decoded)
    chosen = choose(rivals, by_list.decode() if by_list else decoded, context.options.min_confidence)
    warn_of_itself(context, source, chosen.rows)
    timeline = chosen.as_timeline(source, context.mix.duration)
    return (
        replace(timeline, setlist=by_list.outcomes([*chosen.rows, *chosen.layers])) if by_list else timeline
    )


def match(context: SearchContext, top: int) -> list[Match]:
    """Return the `top` songs that explain most of the recording. A copy of it would hide the others."""
    evidence = find_evidence(context)
    rivals = Rivals(context, evidence.alignments, evidence.fixed)
    matches, copies = rank(rivals, top), copies_of_query(rivals)
    if not copies:
        return matches
    ids = {one.song for one in copies}
    first = [replace(one, same_recording=True) for one in matches if one.song in ids]
    if len(first) >= top or not (others := context.without(copies)).index.songs_and_sheets:
        return first
    return first + match(others, top - len(first))
