"""Whole songs are a list with no order: any song may follow any other, with or without a pause."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from medley.features.embedding import ALIGN_FPS
from medley.library import Record
from medley.search.context import SearchContext
from medley.search.decode.fragments import Decoded
from medley.search.decode.order.clues import FIRST_SONG, OTHER_MUSIC, PAUSE, pause_arc, running_order
from medley.search.decode.order.decoder import Arc
from medley.search.decode.order.items import RIVALS, Contest
from medley.search.decode.sequels import parted_at_restarts, starts_again
from medley.search.score.confidence import weighed
from medley.search.score.rivals import Rivals
from medley.search.segment import Segment
from medley.search.spans import frame_count

WHOLE_SONG = "whole song"
_FAINTEST_CLUE = 0.1
_SHORT_SHARE = 0.5
"""A performance of less than this share of the usual length is short."""


def whole_songs(rivals: Rivals, fragments: Decoded) -> Decoded:
    """Return a segment for each performance. The fragments stay as guesses."""
    context, options, by_song = rivals.context, rivals.context.options.order, defaultdict[str, list](list)
    clues = [one for one in fragments.segments if one.confidence >= _FAINTEST_CLUE]
    for clue in clues:
        by_song[clue.record.work_id].append(clue)
    arcs = [pause_arc(0), Arc(0, 0, OTHER_MUSIC, 0, options.spread)]
    arcs += [Arc(0, 0, FIRST_SONG + row, options.naming_cost, options.spread) for row in range(len(by_song))]
    frames, tracks = range(frame_count(context.mix)), [[], *by_song.values()]
    performances: list[Segment] = []
    for item in running_order(context, frames, tracks, arcs, options.song_seconds).best_items():
        if item.arc.track != PAUSE and (found := _performance(rivals, clues, item.first, item.stop)):
            if performances and _goes_on(context, performances[-1], found):
                found = _performance(rivals, clues, performances.pop().first, item.stop) or found
            performances.append(found)
    plays = [play for one in performances for play in parted_at_restarts(context.options.timeline, one)]
    return replace(fragments, segments=plays, spare=[*fragments.segments, *fragments.spare])


def _performance(rivals: Rivals, clues: Sequence[Segment], first: int, stop: int) -> Segment | None:
    """Return the song that explains most of these frames, however unsure that is."""
    contest, likely = Contest(rivals, first, stop), rivals.context.options.timeline.likely
    held = [clue for clue in clues if clue.confidence >= likely and contest.holds(clue)]
    weights = Counter[Record]()
    for clue in held:
        weights[clue.record] += clue.frames
    # The model of whole songs knows only notes, and would veto the words.
    if any(clue.has_words and weights[clue.record] == max(weights.values()) for clue in held):
        return contest.segment_of(weights.most_common(1)[0][0], clues)
    if not contest.ranking:
        return None
    # Of two releases that explain about as much, the clues have already chosen one.
    heard, best = {clue.record for clue in clues if contest.holds(clue)}, contest.ranking[0]
    releases = (one for one in contest.ranking[:RIVALS] if one in heard)
    record = next((one for one in releases if one == best or rivals.match_as_wholes(one, best)), best)
    segment, usual = contest.segment_of(record, clues), rivals.context.options.order.song_seconds
    seconds = segment.frames / ALIGN_FPS
    scores = {
        "surest part": segment.log_odds,
        "lead over other songs": contest.lead(record),
        "parts in one key and tempo": np.log(contest.agreeing_parts(record)),
        "length": np.log(max(seconds / usual, _SHORT_SHARE)),
        "length unlike the song's": min(1.0, abs(np.log(seconds * segment.core.tempo() / record.duration))),
    }
    named = {f"{WHOLE_SONG}: {name}": score for name, score in scores.items()}
    return replace(segment, scores=weighed({WHOLE_SONG: 1.0, **named}))


def _goes_on(context: SearchContext, earlier: Segment, later: Segment) -> bool:
    """Return whether they are one performance with a break in it, and not a song that is played twice."""
    options, gap = context.options, (later.first - earlier.stop) / ALIGN_FPS
    is_short = min(earlier.frames, later.frames) / ALIGN_FPS < _SHORT_SHARE * options.order.song_seconds
    is_break = is_short and gap <= options.order.longest_break and not starts_again(earlier.core, later.core)
    return earlier.record.work_id == later.record.work_id and (gap == 0 or is_break)
