"""A set list's entries are placed in the mix: the list says which songs play, and in which order."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from medley.features.embedding import ALIGN_FPS
from medley.library import Record
from medley.library.names.listed import Listed
from medley.results import SHORTEST_SECONDS, SetlistEntry
from medley.search.alignment import Alignment
from medley.search.context import SearchContext
from medley.search.decode.fragments import Decoded
from medley.search.decode.order.anchors import Anchors, Block, blocks, find_anchors
from medley.search.decode.order.clues import (
    FIRST_SONG,
    OTHER_MUSIC,
    clue_weight,
    pause_arc,
    running_order,
)
from medley.search.decode.order.decoder import Arc, Item
from medley.search.decode.order.items import Contest
from medley.search.decode.order.times import start_odds
from medley.search.decode.sequels import parted_at_restarts
from medley.search.decode.verification import examine
from medley.search.evidence import SOURCES, Evidence, gather
from medley.search.frame_decoder import ENTRY_COST, resolve_each_song
from medley.search.score.confidence import weighed
from medley.search.score.pauses import pause_odds
from medley.search.score.rivals import Rivals
from medley.search.segment import Segment, fitted_between, surest_first
from medley.search.spans import frame_count, span_of, spans_between

LISTED = "set list"
"""This score is the lead of the best running order over the best one without the entry there."""


class ListDecoder:
    """`fragments` are what the search finds by itself. `unlisted` is the timeline without a list."""

    def __init__(
        self, rivals: Rivals, entries: Sequence[Listed], fragments: Decoded, unlisted: Decoded
    ) -> None:
        self._rivals, self._entries, self._unlisted = rivals, entries, unlisted
        self._context, levels = rivals.context, rivals.context.options.timeline
        self._likely = [one for one in fragments.segments if one.confidence >= levels.likely]
        self._rows = [one for one in unlisted.segments if one.confidence >= levels.likely]
        self._sure = [one for one in self._likely if one.confidence >= levels.sure]
        self._anchors = self._find_anchors()
        self._usual_seconds = _usual_seconds(self._context, entries, self._likely)
        self._placed: dict[int, Segment] = {}

    def decode(self) -> Decoded:
        context, likely = self._context, self._context.options.timeline.likely
        if len(self._rows) == len(self._entries) and all(map(_is_of, self._rows, self._entries)):
            # The list says nothing new, so it is no reason to give the gaps to its songs.
            self._placed = dict(enumerate(self._rows))
            return self._unlisted
        listed = [
            play
            for one in self._listed_segments()
            for play in parted_at_restarts(context.options.timeline, one)
        ]
        others = surest_first([*(one for one in listed if one.confidence < likely), *self._unlisted.segments])
        segments, spare = fitted_between([one for one in listed if one.confidence >= likely], others)
        return replace(self._unlisted, segments=segments, spare=[*self._unlisted.spare, *spare])

    def outcomes(self, rows: Sequence[Segment]) -> tuple[SetlistEntry, ...]:
        """Say what became of each entry. Any row or layer of its song places it."""
        free, found = list(rows), dict[int, Segment]()
        for known in (self._placed, self._anchors.misplaced, {}):
            for place, entry in enumerate(self._entries):
                own = (row for row in free if _is_of(row, entry))
                if known:
                    own = (
                        row
                        for row in own
                        if place in known and known[place].shared_frames(row.first, row.stop)
                    )
                if place not in found and (row := next(own, None)):
                    found[place] = row
                    free.remove(row)
        return tuple(
            SetlistEntry(
                entry.text,
                "placed",
                row.record.song,
                round(row.span.start, 3),
                place not in self._anchors.misplaced,
            )
            if (row := found.get(place))
            else SetlistEntry(
                entry.text, *(("unplaced", entry.songs[0].song) if entry.songs else ("not indexed", None))
            )
            for place, entry in enumerate(self._entries)
        )

    def _find_anchors(self) -> Anchors:
        return find_anchors(self._entries, self._sure)

    def _listed_segments(self) -> list[Segment]:
        for block in blocks(self._anchors, len(self._entries), frame_count(self._context.mix)):
            self._placed |= self._place(block)
        return list(self._placed.values())

    def _place(self, block: Block) -> dict[int, Segment]:
        """Return a segment for each entry of the block that plays, by its place."""
        entries = self._entries[block.places.start : block.places.stop]
        likely, sure = (
            [one for one in some if one.shared_frames(block.frames.start, block.frames.stop)]
            for some in (self._likely, self._sure)
        )
        if any(place in block.places or one in sure for place, one in self._anchors.misplaced.items()):
            return {}  # an order that is shown to be wrong would only invent plays
        alignments, weak = self._clues_in(block, entries, likely, sure)
        clues, placed = likely + weak, {}
        for item in self._items(block, entries, clues, likely, sure):
            contest = Contest(self._rivals, item.first, item.stop, alignments)
            if segment := _entry_segment(contest, item, entries[item.arc.source], clues):
                placed[block.places[item.arc.source]] = segment
        return placed

    def _clues_in(
        self, block: Block, entries: Sequence[Listed], likely: Sequence[Segment], sure: Sequence[Segment]
    ) -> tuple[Sequence[Alignment], list[Segment]]:
        """Return the alignments of the entries' songs, and their segments that no likely one hides."""
        listed = songs_listed(entries)
        alignments = _listed_alignments(self._context, block, sorted(listed), sure)
        sung = [one for one in self._rivals.sung.alignments if one.record in listed]
        return alignments, _weak_clues(self._rivals, alignments, sung, likely)

    def _items(
        self,
        block: Block,
        entries: Sequence[Listed],
        clues: list[Segment],
        likely: list[Segment],
        sure: list[Segment],
    ) -> list[Item]:
        """Return the items of the best running order that are indexed entries."""
        songs = list(dict.fromkeys(entry.songs for entry in entries if entry.songs))
        listed = songs_listed(entries)
        tracks = [[one for one in likely if one.record not in listed]]
        tracks += ([clue for clue in clues if clue.record in own] for own in songs)
        arcs = _arcs(self._context, entries, {own: FIRST_SONG + number for number, own in enumerate(songs)})
        order = running_order(self._context, block.frames, tracks, arcs, self._usual_seconds, sure)
        items = order.best_items()
        if any(entry.start is not None for entry in entries):
            heard = {
                item.arc.source: item.first / ALIGN_FPS for item in items if item.arc.track >= FIRST_SONG
            }
            odds = start_odds(
                [entry.start for entry in entries], heard, order.frames / ALIGN_FPS, self._usual_seconds
            )
            items = replace(order, openings=odds).best_items()
        return [item for item in items if item.arc.track >= FIRST_SONG]


def songs_listed(entries: Sequence[Listed]) -> set[Record]:
    return {record for entry in entries for record in entry.songs}


def as_listed(segment: Segment, scores: Mapping[str, float]) -> Segment:
    """Give the segment a list's scores, unless its own are surer. A list makes no song less sure."""
    return surest_first([segment, replace(segment, scores=weighed(scores))])[0]


def _is_of(row: Segment, entry: Listed) -> bool:
    releases = (one.segment.record for one in row.runners_up if one.same_work)
    return not set(entry.songs).isdisjoint([row.record, *releases])


def _usual_seconds(context: SearchContext, entries: Sequence[Listed], likely: Sequence[Segment]) -> float:
    options, listed = context.options.order, songs_listed(entries)
    if options.whole_songs:
        return options.song_seconds
    count = len(entries) + len({one.record for one in likely} - listed)
    music = (context.once(pause_odds) < 0).sum() / ALIGN_FPS
    return float(np.clip(music / max(1, count), SHORTEST_SECONDS, options.song_seconds))


def _listed_alignments(
    context: SearchContext, block: Block, listed: Sequence[Record], sure: Sequence[Segment]
) -> Sequence[Alignment]:
    """Search again for the listed songs alone, so that their faint alignments are not crowded out."""
    if not listed:
        return []
    whole = span_of(block.frames.start, block.frames.stop)
    whole = replace(whole, end=min(whole.end, context.mix.duration))
    return gather(
        context, SOURCES, Evidence(spans_between(whole, [one.span for one in sure]), only=listed)
    ).alignments


def _weak_clues(
    rivals: Rivals, alignments: Sequence[Alignment], sung: Sequence[Alignment], likely: Sequence[Segment]
) -> list[Segment]:
    """Return each listed song's own best segments, even where another song is stronger but not likely."""

    def is_free(segment: Segment) -> bool:
        return all(2 * segment.shared_frames(other.first, other.stop) < segment.frames for other in likely)

    segments = [
        one for own in resolve_each_song(alignments).values() for one in own if one.core.q > ENTRY_COST
    ]
    segments += map(Segment.of, sung)
    return list(filter(is_free, rivals.context.pool.map(lambda one: examine(rivals, one), segments)))


def _arcs(
    context: SearchContext, entries: Sequence[Listed], tracks: Mapping[tuple[Record, ...], int]
) -> list[Arc]:
    options, arcs = context.options.order, []
    for place in range(len(entries) + 1):
        arcs += [pause_arc(place), Arc(place, place, OTHER_MUSIC, options.unlisted_cost, options.spread)]
        if place < len(entries) and (songs := entries[place].songs):
            arcs.append(Arc(place, place + 1, OTHER_MUSIC, options.replaced_cost, options.spread))
            arcs.append(Arc(place, place + 1, tracks[songs], 0, options.spread))
        elif place < len(entries):
            arcs.append(Arc(place, place + 1, OTHER_MUSIC, 0, options.spread))
    return arcs


def _entry_segment(contest: Contest, item: Item, entry: Listed, clues: Sequence[Segment]) -> Segment | None:
    """Return None if nothing of the entry's song can be aligned within the item."""
    context = contest.rivals.context
    own = [clue for clue in clues if clue.record in entry.songs and contest.holds(clue)]
    best = max(own, key=lambda clue: clue_weight(context, clue), default=None)
    if not (
        record := best.record if best else next((one for one in contest.ranking if one in entry.songs), None)
    ):
        return None
    return as_listed(contest.segment_of(record, own), {LISTED: item.lead})
