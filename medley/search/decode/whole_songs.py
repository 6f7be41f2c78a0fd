"""Whole songs: part a concert into performances and pauses, and name each performance by all its evidence."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from medley.library.reports import named_alternative
from medley.results import Fragment, Span
from medley.search import settings
from medley.search.alignment import Alignment
from medley.search.context import SearchContext
from medley.search.decode.clues import (
    FIRST_SONG,
    OTHER_MUSIC,
    PAUSE,
    as_one_fragment,
    frames_of,
    pause_arc,
    running_order,
    shared_seconds,
    span_of,
)
from medley.search.decode.ranking import explained_by_song
from medley.search.decode.rows import plain_fragments
from medley.search.decode.running_order import Arc
from medley.search.frame_decoder import resolve
from medley.search.score.pauses import pause_odds
from medley.search.score.rivals import Rivals
from medley.search.score.verifier import examine
from medley.search.segment import chance

_EXAMINED = 6
"""A performance's strongest segments, which are verified."""


def whole_songs(
    context: SearchContext, alignments: list[Alignment], clues: Sequence[Fragment], min_confidence: float
) -> list[Fragment]:
    by_song = defaultdict(list)
    for clue in clues:
        by_song[clue.song].append(clue)
    arcs = [pause_arc(0), Arc(0, 0, OTHER_MUSIC, 0, settings.SONG_SPREAD)]
    arcs += [
        Arc(0, 0, FIRST_SONG + row, settings.NAMING_COST, settings.SONG_SPREAD) for row in range(len(by_song))
    ]
    order = running_order(
        context, pause_odds(context.mix), [[], [], *by_song.values()], arcs, settings.SONG_SECONDS
    )
    rows: list[Fragment] = []
    for item in order.best()[1]:
        span = span_of(context, item.first, item.stop)
        row = None if item.arc.track == PAUSE else performance(context, alignments, clues, span)
        if row and rows and _goes_on(rows[-1], row):
            row = performance(context, alignments, clues, Span(rows.pop().start, row.end))
        if row and row.confidence >= min_confidence:
            rows.append(row)
    return rows


def performance(
    context: SearchContext, alignments: list[Alignment], clues: Sequence[Fragment], span: Span
) -> Fragment | None:
    """The song that explains most of the span, however unsure that is."""
    seconds, (first, stop) = span.end - span.start, frames_of(span)
    copies = [clue for clue in clues if clue.same_recording and shared_seconds(clue, span)]
    if sum(shared_seconds(clue, span) for clue in copies) >= settings.COPIED_SHARE * seconds:
        return as_one_fragment(span, copies, max(clue.confidence for clue in copies))
    parts = [one.within(first, stop) for one in alignments if one.first < stop and one.stop > first]
    ranked = sorted(explained_by_song(parts).items(), key=lambda entry: (-entry[1].q, entry[0]))
    if not ranked:
        return None
    (song, explained), *others = ranked
    rivals, record = Rivals(context, parts), explained.best.alignment.record
    own = resolve([one for one in parts if one.record == record]) or [explained.best]
    own = [examine(context, rivals, one) for one in sorted(own, key=lambda one: -one.core.q)[:_EXAMINED]]
    runners_up = [
        (best.alignment.record, q, rivals.match_as_wholes(record, best.alignment.record))
        for _, (q, best) in others[: settings.ALTERNATIVES]
    ]
    rival = max(
        [settings.CHANCE_Q_A_SECOND * seconds, *(q for _, q, is_version in runners_up if not is_version)]
    )
    confidence = chance(
        settings.SUREST_PART_WEIGHT * max(one.log_odds for one in own)
        + settings.LEAD_WEIGHT * np.log(max(explained.q, 1) / rival)
        - max(0, np.log(seconds / settings.SONG_SECONDS))
        - settings.PERFORMANCE_COST
    )
    found = [clue for clue in clues if clue.song == song and shared_seconds(clue, span)]
    row = as_one_fragment(span, found or plain_fragments(context, own), confidence)
    alternatives = (
        named_alternative(
            other, round((confidence if is_version else (1 - confidence) / 2) * q / explained.q, 3)
        )
        for other, q, is_version in runners_up
        if q > 0
    )
    return replace(
        row,
        qmax=round(explained.q, 1),
        song_end=min(row.song_end, round(record.duration, 2)),
        alternatives=tuple(sorted(alternatives, key=lambda other: -other.confidence)),
    )


def _goes_on(earlier: Fragment, later: Fragment) -> bool:
    """Whether they are one performance with a break in it, and not a song that is played twice."""
    is_short = min(one.end - one.start for one in (earlier, later)) < settings.SONG_SECONDS / 2
    gap = later.start - earlier.end
    return earlier.song == later.song and (gap == 0 or (is_short and gap <= settings.LONGEST_BREAK))
