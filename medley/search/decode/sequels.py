"""Sequels: whether a later segment goes on with what an earlier one plays, or starts the song again."""

import numpy as np

from medley.features.embedding import ALIGN_FPS, SCAN_FPS
from medley.features.frames import resampled
from medley.search.alignment import SHORTEST_JUMP, Alignment
from medley.search.context import SearchContext
from medley.search.evidence.copies.copy import COPY_GAP
from medley.search.options import TimelineOptions
from medley.search.segment import Segment
from medley.search.spans import silent_frames

_LONGEST_REST = 3.0
"""More seconds of silence than this part two segments of one song."""
SAME_TEMPO = 0.08
"""This is the log of the largest ratio of two tempos within one row."""
_COMPARED = round(6 * ALIGN_FPS)
_REPEAT_LIKENESS = 0.7
"""Two places in a song that are this alike count as one."""
_OPENING_SHARE, _PLAYED_SHARE = 0.25, 0.65
"""A song starts again if it jumps back into this first share of it, when that share has been played."""
_TOP_SECONDS, _FALSE_START_SECONDS = 2.0, 30.0
"""A recording also starts again if it jumps back this near to its top, from further in than a loop lasts."""


def are_near(context: SearchContext, earlier: Segment, later: Segment) -> bool:
    """Return whether so little music, and so little silence, lies between them that they could be one row."""
    if later.first - earlier.stop > context.options.timeline.same_song_gap * ALIGN_FPS:
        return False
    return bool(silent_frames(context.mix, earlier.stop, later.first).sum() <= _LONGEST_REST * ALIGN_FPS)


def keeps_tempo(context: SearchContext, earlier: Segment, later: Segment) -> bool:
    """Return whether the same song goes on soon, at about the same tempo."""
    if earlier.record != later.record or not are_near(context, earlier, later):
        return False
    return bool(abs(np.log(later.core.tempo() / earlier.core.tempo())) <= SAME_TEMPO)


def is_one_row(context: SearchContext, earlier: Segment, later: Segment) -> bool:
    """A row may loop, jump or change key. Another key at another place is another row."""
    if not keeps_tempo(context, earlier, later):
        return False
    if earlier.exact_edges[1] and later.exact_edges[0] and later.first - earlier.stop > COPY_GAP * ALIGN_FPS:
        # What lies between may be a cut of another song, unless this song has run on under it.
        return _keeps_key(earlier, later) and abs(_leap(earlier, later)) <= SHORTEST_JUMP
    is_near = abs(_leap(earlier, later)) <= context.options.align.song_reach
    return (_keeps_key(earlier, later) and is_near) or _keeps_place(context, earlier, later)


def starts_again(before: Alignment, after: Alignment) -> bool:
    """Return whether the path `after` is a new play of the song, and no loop or repeat within one play.

    A version may end with its first verse, so it counts as played twice only if both plays are nearly whole.
    """
    if before.by_words or after.by_words:
        return False
    duration, landing = before.record.duration, after.steps["song_time"][0]
    if landing > _OPENING_SHARE * duration or landing >= before.steps["song_time"][-1]:
        return False
    if before.steps["is_copy"][-1] and after.steps["is_copy"][0]:
        least = min(_PLAYED_SHARE * duration, _FALSE_START_SECONDS if landing <= _TOP_SECONDS else np.inf)
        return _seconds_played(before) >= least
    return min(_seconds_played(before), _seconds_played(after)) >= _PLAYED_SHARE * duration


def parted_at_restarts(options: TimelineOptions, segment: Segment) -> list[Segment]:
    """Return a segment for each play of the song. A long solo between two rounds keeps them one play."""
    parts, core, longest = [segment], segment.core, options.same_song_gap * ALIGN_FPS
    heard = core.first + np.flatnonzero(~core.steps["is_bridge"])
    for jump in core.jumps().tolist():
        stop = int(heard[max(0, heard.searchsorted(jump) - 1)]) + 1
        before = core.within(parts[-1].first, stop)
        if (
            jump - stop <= longest
            and len(before.steps)
            and starts_again(before, core.within(jump, core.stop))
        ):
            parts[-1:] = parts[-1].cut(parts[-1].first, stop), parts[-1].cut(jump, segment.stop)
    return parts


def _seconds_played(path: Alignment) -> float:
    """Return how much of the song the path covers, at most as much as it had time for."""
    return float(min(np.ptp(path.steps["song_time"]), path.steps["tempo"].sum() / ALIGN_FPS))


def _keeps_key(earlier: Segment, later: Segment) -> bool:
    return bool(earlier.core.steps["key"][-1] == later.core.steps["key"][0])


def _keeps_place(context: SearchContext, earlier: Segment, later: Segment) -> bool:
    """Return whether the later segment plays what comes next in their song, or a repeat of that."""
    played, leap = later.core.steps["song_time"][:_COMPARED], _leap(earlier, later)
    if abs(leap) <= SHORTEST_JUMP:
        return True
    song = context.vectors(later.record)
    ours = resampled(song, played * SCAN_FPS)
    slips = np.linspace(-1, 1, 5)
    likeness = max((ours * resampled(song, (played - leap + slip) * SCAN_FPS)).sum() for slip in slips)
    return bool(likeness > _REPEAT_LIKENESS * np.square(ours).sum())


def _leap(earlier: Segment, later: Segment) -> float:
    """Return how many seconds of the song the later segment starts beyond where the earlier would be."""
    end, waited = earlier.core.steps[-1], (later.first - earlier.stop + 1) / ALIGN_FPS
    return float(later.core.steps["song_time"][0] - end["song_time"] - waited * end["tempo"])
