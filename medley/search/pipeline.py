"""The default method, one line a stage. docs/method.md describes the stages under the same names."""

from collections import deque
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from medley.library import Record
from medley.library.names.listed import Listed
from medley.results import Fragment, Match, SetlistEntry, Span
from medley.search import settings
from medley.search.alignment import Alignment
from medley.search.context import SearchContext
from medley.search.decode.clues import layers_over
from medley.search.decode.handovers import hand_over
from medley.search.decode.layers import join_layers, tune_layers
from medley.search.decode.list_order import outcomes, place_entries, weak_clues, with_others
from medley.search.decode.overlaps import beside, overlap_winners, verify
from medley.search.decode.ranking import rank
from medley.search.decode.rows import as_fragments, plain_fragments
from medley.search.decode.selection import select
from medley.search.decode.whole_songs import whole_songs
from medley.search.evidence.blends import leading_and_layered
from medley.search.evidence.copy_finder import Copy, CopyFinder
from medley.search.evidence.copy_segments import as_segments
from medley.search.evidence.melody import melody_alone
from medley.search.evidence.pruning import (
    clean_alignments,
    may_hide_copies,
    settled_by_copies,
    settled_by_versions,
    silences,
    songs_going_on,
    spans_for_tunes,
)
from medley.search.retrieve.align import align
from medley.search.retrieve.chunks import Chunk, chunk_count, chunk_runs, spans_between
from medley.search.retrieve.rescoring import rescore
from medley.search.retrieve.scan import scan
from medley.search.retrieve.seeds import hinted_seeds, landmark_seeds
from medley.search.retrieve.shortlist import Shortlist, every_song, is_large, shortlist_for
from medley.search.score.edges import place_edges
from medley.search.score.rivals import Rivals
from medley.search.segment import chance


class Found(NamedTuple):
    fragments: list[Fragment]
    layers: list[Fragment]
    setlist: tuple[SetlistEntry, ...] = ()
    guesses: Sequence[Fragment] = ()


class Evidence(NamedTuple):
    alignments: list[Alignment]
    copies: list[Copy]


def identify(
    context: SearchContext,
    *,
    min_confidence: float,
    exhaustive: bool,
    are_whole: bool = False,
    setlist: Sequence[Listed] | None = None,
) -> Found:
    """Which part of which song plays when."""
    evidence = find_evidence(context, exhaustive=exhaustive)
    if setlist is not None:
        return timeline_by_list(context, evidence, setlist, min_confidence, are_whole=are_whole)
    if are_whole:
        return timeline_of_whole_songs(context, evidence, min_confidence)
    return timeline_of(context, evidence, min_confidence)


def find_evidence(context: SearchContext, *, exhaustive: bool, playing: Sequence[Record] = ()) -> Evidence:
    """Copies are sought first, since they are cheap and settle much. The songs `playing` are tried next."""
    shortlist, follows = shortlist_for(context, exhaustive=exhaustive), is_large(context) and not exhaustive
    if context.mix.peaks is None:
        return Evidence(find_alignments(context, shortlist, followed=playing if follows else None), [])
    finder, whole = CopyFinder(context), Span(0, context.mix.duration)
    copies = finder.grow(landmark_seeds(context, [whole], settings.QUICK_LOOK_UP))
    copies = finder.grow(landmark_seeds(context, may_hide_copies(whole, copies), settings.CLOSE_LOOK_UP))
    clean = [] if exhaustive else clean_alignments(context, copies)
    settled = settled_by_copies(context, clean, with_samples=not follows) + silences(context.mix)
    spans = spans_between(whole, settled)
    tunes = spans_for_tunes(whole, clean) if follows else None
    alignments = find_alignments(
        context, shortlist, spans=spans, followed=playing if follows else None, tunes=tunes
    )
    return Evidence(clean + alignments, finder.grow(hinted_seeds(context, alignments)))


def find_alignments(
    context: SearchContext,
    shortlist: Shortlist,
    songs_at_least: int = 0,
    *,
    spans: Sequence[Span] | None = None,
    followed: Sequence[Record] | None = None,
    tunes: Sequence[Span] | None = None,
) -> list[Alignment]:
    """Where songs may play, and how well each frame fits. With `spans`, only within those.

    Unless `followed` is None, those songs, and later the ones that go on from each chunk, are tried first.
    With `tunes`, the melody alone is sought only there.
    """
    alignments, runs, count = (
        list[Alignment](),
        chunk_runs(context.mix, spans),
        chunk_count(context.mix.duration),
    )
    lasts = [run[-1].number for run in runs]
    for last, found in zip(
        lasts,
        context.side_by_side(partial(_align_run, shortlist, songs_at_least, followed, tunes), runs),
        strict=True,
    ):
        alignments += found
        context.progress("searching", last + 1, count)
    context.progress("searching", count, count)
    return alignments


def _align_run(
    shortlist: Shortlist,
    songs_at_least: int,
    followed: Sequence[Record] | None,
    tunes: Sequence[Span] | None,
    context: SearchContext,
    run: deque[Chunk],
) -> list[Alignment]:
    alignments, latest = list[Alignment](), list[Alignment]()
    while run:
        chunk = run.popleft()  # a chunk keeps its embeddings
        if followed is not None and latest:
            followed = songs_going_on(context, latest, chunk)
        latest = align_chunk(context, chunk, every_song(context, followed)) if followed else []
        settled = settled_by_versions(latest)
        rest = [span for whole in chunk.spans for span in spans_between(whole, settled)]
        for part in chunk.parts(rest) if settled else [chunk]:
            latest += (found := align_chunk(context, part, shortlist, songs_at_least))
            if (tunes is None or part.shares(tunes) > settings.SETTLED_MARGIN) and (
                melody := melody_alone(context, part, found)
            ):
                latest += align_chunk(context, melody, shortlist, songs_at_least)
        alignments += latest
    return alignments


def align_chunk(
    context: SearchContext, chunk: Chunk, shortlist: Shortlist, songs_at_least: int = 0
) -> list[Alignment]:
    regions = shortlist(chunk)
    candidates = scan(context, chunk, regions, songs_at_least=songs_at_least)
    alignments = align(context, chunk, candidates)
    return rescore(context, chunk, alignments)


def timeline_of(context: SearchContext, evidence: Evidence, min_confidence: float) -> Found:
    """The decision: which of them are named, and from when to when."""
    alignments, copies = evidence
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
    layered += tune_layers(context, rivals, joined, leading + layered, min_confidence)
    doubted = [one for one in verified if settings.FAINTEST_GUESS <= one.confidence < min_confidence]
    layers = plain_fragments(context, join_layers(context, layered))
    return Found(fragments, layers, guesses=plain_fragments(context, doubted))


def timeline_of_whole_songs(context: SearchContext, evidence: Evidence, min_confidence: float) -> Found:
    clues = timeline_of(context, evidence, min(min_confidence, settings.FAINTEST_CLUE))
    rows = whole_songs(context, evidence.alignments, clues.fragments, min_confidence)
    return Found(
        rows, layers_over(rows, clues.layers, min_confidence), guesses=[*clues.fragments, *clues.guesses]
    )


def timeline_by_list(
    context: SearchContext,
    evidence: Evidence,
    entries: Sequence[Listed],
    min_confidence: float,
    *,
    are_whole: bool,
) -> Found:
    plain = timeline_of(context, evidence, max(min_confidence, settings.MIN_CONFIDENCE))
    listed = sorted({record for entry in entries for record in entry.songs})
    sure = [one for one in plain.fragments if one.confidence >= settings.BEYOND_DOUBT]
    doubtful = spans_between(Span(0, context.mix.duration), sure)
    own = find_alignments(context, every_song(context, listed), spans=doubtful) if listed else []
    clues = weak_clues(context, own, evidence.alignments, plain.fragments)
    rows = place_entries(context, entries, clues, own, plain.fragments, are_whole=are_whole)
    rows = {place: row for place, row in rows.items() if row.confidence >= min_confidence}
    others = timeline_of_whole_songs(context, evidence, min_confidence) if are_whole else plain
    fragments = with_others(list(rows.values()), others.fragments)
    layers = layers_over(fragments, plain.layers, min_confidence)
    return Found(fragments, layers, outcomes(entries, rows, fragments + layers), plain.guesses)


def match(context: SearchContext, *, top: int, exhaustive: bool) -> list[Match]:
    """The `top` songs that explain most of the recording."""
    songs = top if context.mix.voice is None else max(top, settings.SUNG_SONGS)
    alignments = find_alignments(context, shortlist_for(context, exhaustive=exhaustive), songs)
    return rank(context, Rivals(context, alignments), top)
