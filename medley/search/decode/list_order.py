"""Set lists: find the times of songs whose order is known."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from medley.features.embedding import ALIGN_FPS
from medley.library.names.listed import Listed
from medley.results import Fragment, SetlistEntry, Span
from medley.search import settings
from medley.search.alignment import Alignment
from medley.search.context import SearchContext
from medley.search.decode.clues import (
    FIRST_SONG,
    OTHER_MUSIC,
    UNLISTED_MUSIC,
    as_one_fragment,
    pause_arc,
    running_order,
    shared_seconds,
    span_of,
)
from medley.search.decode.list_times import start_odds
from medley.search.decode.rows import plain_fragments
from medley.search.decode.running_order import Arc, Item
from medley.search.frame_decoder import resolve
from medley.search.score.pauses import pause_odds
from medley.search.score.rivals import Rivals
from medley.search.score.verifier import examine
from medley.search.segment import Segment, chance

Clues = dict[str, list[Fragment]]


def weak_clues(
    context: SearchContext, alignments: list[Alignment], others: list[Alignment], known: Sequence[Fragment]
) -> Clues:
    """Each song's own best segments, even where another is stronger, beside the fragments already `known`."""
    rivals, by_song, clues = Rivals(context, alignments + others), defaultdict(list), defaultdict(list)
    for alignment in alignments:
        by_song[alignment.record.song].append(alignment)
    for fragment in known:
        clues[fragment.song].append(fragment)
    segments = [one for own in by_song.values() for one in resolve(own) if one.stop - one.first >= ALIGN_FPS]
    for clue in plain_fragments(
        context, list(context.pool.map(lambda one: examine(context, rivals, one), segments))
    ):
        if all(shared_seconds(clue, other) < (clue.end - clue.start) / 2 for other in known):
            clues[clue.song].append(clue)
    return clues


def place_entries(
    context: SearchContext,
    entries: Sequence[Listed],
    clues: Clues,
    alignments: list[Alignment],
    others: Sequence[Fragment],
    *,
    are_whole: bool,
) -> dict[int, Fragment]:
    """A row for each entry that plays, by its place. `others` may play where the list does not have them."""
    pauses, spread = pause_odds(context.mix), settings.SONG_SPREAD if are_whole else settings.ENTRY_SPREAD
    listed = {record.song for entry in entries for record in entry.songs}
    count = len(entries) + len({one.song for one in others} - listed)
    usual = min(settings.SONG_SECONDS, (pauses < 0).sum() / ALIGN_FPS / max(1, count))
    arcs = []
    for place in range(len(entries) + 1):
        arcs += [pause_arc(place), Arc(place, place, OTHER_MUSIC, settings.UNLISTED_COST, spread)]
        if place < len(entries):
            cost = settings.REPLACED_COST if entries[place].songs else 0
            arcs.append(
                Arc(place, place + 1, OTHER_MUSIC if entries[place].songs else UNLISTED_MUSIC, cost, spread)
            )
        if place < len(entries) and entries[place].songs:
            arcs.append(Arc(place, place + 1, FIRST_SONG + place, 0, spread))
    tracks = [
        others,
        [one for one in others if one.song not in listed],
        *([clue for one in entry.songs for clue in clues[one.song]] for entry in entries),
    ]
    usual = settings.SONG_SECONDS if are_whole else max(usual, settings.SHORTEST_FRAGMENT)
    order = running_order(context, pauses, tracks, arcs, usual)
    total, items = order.best()
    if any(entry.start is not None for entry in entries):
        heard = {item.arc.source: item.first / ALIGN_FPS for item in items if item.arc.track >= FIRST_SONG}
        odds = start_odds([entry.start for entry in entries], heard, order.frames / ALIGN_FPS, usual)
        order = replace(order, openings=odds)
        total, items = order.best()
    rows = {}
    for item in (item for item in items if item.arc.track >= FIRST_SONG):
        if row := _row(context, item, entries[item.arc.source], clues, alignments):
            # How much worse the best running order is that does not have the entry here.
            lead = np.inf if row.confidence >= settings.BEYOND_DOUBT else total - order.best(item)[0]
            by_order = min(chance(lead), settings.BEYOND_DOUBT)
            rows[item.arc.source] = as_one_fragment(
                Span(row.start, row.end), [row], max(row.confidence, by_order)
            )
    return rows


def _row(
    context: SearchContext, item: Item, entry: Listed, clues: Clues, alignments: list[Alignment]
) -> Fragment | None:
    """None if nothing of the entry's song can be aligned there."""
    span = span_of(context, item.first, item.stop)
    own = [clue for one in entry.songs for clue in clues[one.song] if shared_seconds(clue, span)]
    if not own:
        parts = (
            one.within(item.first, item.stop).best_part() for one in alignments if one.record in entry.songs
        )
        cores = [core for core in parts if len(core.steps) >= ALIGN_FPS]
        own = plain_fragments(context, [Segment(core, core.first, core.stop) for core in cores])
    if not own:
        return None
    confidence = max(
        clue.confidence * (shared_seconds(clue, span) > (clue.end - clue.start) / 2) for clue in own
    )
    row = as_one_fragment(span, own, confidence)
    duration = next(one.duration for one in entry.songs if one.song == row.song)
    return replace(row, song_end=min(row.song_end, round(duration, 2)))


def with_others(rows: Sequence[Fragment], others: Sequence[Fragment]) -> list[Fragment]:
    """The rows, and those of `others` that lie mostly between them, cut to fit."""
    kept = list(rows)
    for other in others:
        middle = (other.start + other.end) / 2
        start = max([other.start, *(row.end for row in rows if row.start <= middle)])
        end = min([other.end, *(row.start for row in rows if row.start > middle)])
        if end - start > (other.end - other.start) / 2:
            kept.append(as_one_fragment(Span(start, end), [other], other.confidence))
    return sorted(kept, key=lambda row: row.start)


def outcomes(
    entries: Sequence[Listed], rows: dict[int, Fragment], found: Sequence[Fragment]
) -> tuple[SetlistEntry, ...]:
    """An entry that has no row is placed too if its song was `found` out of order, or as a layer."""
    spare, results = [one for one in found if one not in rows.values()], []
    for place, entry in enumerate(entries):
        songs = [record.song for record in entry.songs]
        if row := rows.get(place) or next((one for one in spare if one.song in songs), None):
            spare = [one for one in spare if one is not row]
            results.append(SetlistEntry(entry.text, "placed", row.song, row.start))
        else:
            results.append(
                SetlistEntry(entry.text, "unplaced", songs[0])
                if songs
                else SetlistEntry(entry.text, "not indexed")
            )
    return tuple(results)
