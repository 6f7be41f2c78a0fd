"""Whether a later segment goes on with what an earlier one plays."""

import numpy as np

from medley.features.embedding import ALIGN_FPS, SCAN_FPS
from medley.features.frames import resampled
from medley.features.types import CHROMA_FPS, Features
from medley.search import settings
from medley.search.context import SearchContext
from medley.search.segment import Segment

_COMPARED = round(6 * ALIGN_FPS)


def are_near(mix: Features, earlier: Segment, later: Segment) -> bool:
    """Whether so little music, and so little silence, lies between them that they could be one."""
    if (
        later.first - earlier.stop > settings.SAME_SONG_GAP * ALIGN_FPS
        or later.alignment.first > earlier.alignment.stop
    ):
        return False
    gap = mix.chroma[
        round(earlier.stop / ALIGN_FPS * CHROMA_FPS) : round(later.first / ALIGN_FPS * CHROMA_FPS)
    ]
    return bool((gap.max(axis=(1, 2)) == 0).sum() <= settings.LONGEST_REST * CHROMA_FPS)


def keeps_tempo(mix: Features, earlier: Segment, later: Segment) -> bool:
    """Whether the same song goes on soon, at about the same tempo."""
    if earlier.alignment.record != later.alignment.record or not are_near(mix, earlier, later):
        return False
    before, after = earlier.core.steps["tempo"][-1], later.core.steps["tempo"][0]
    if earlier.is_copy_at(-1) != later.is_copy_at(0):
        before, after = earlier.core.tempo(), later.core.tempo()
    return bool(abs(np.log(after / before)) <= settings.SAME_TEMPO)


def keeps_key(earlier: Segment, later: Segment) -> bool:
    return bool(earlier.core.steps["key"][-1] == later.core.steps["key"][0])


def keeps_place(context: SearchContext, earlier: Segment, later: Segment) -> bool:
    """Whether the later one plays what comes next in their song, or a repeat of that."""
    played = later.core.steps["song_time"][:_COMPARED]
    leap = _leap(earlier, later)
    if abs(leap) <= settings.SHORTEST_JUMP:
        return True
    song = context.vectors(later.alignment.record)
    ours = resampled(song, played * SCAN_FPS)
    slips = np.linspace(-1, 1, 5)
    likeness = max((ours * resampled(song, (played - leap + slip) * SCAN_FPS)).sum() for slip in slips)
    return bool(likeness > settings.REPEAT_LIKENESS * np.square(ours).sum())


def is_one_fragment(context: SearchContext, earlier: Segment, later: Segment) -> bool:
    """A fragment may loop, jump or change key. Another key at another place is another fragment."""
    if not keeps_tempo(context.mix, earlier, later):
        return False
    if (
        earlier.is_copy_at(-1)
        and later.is_copy_at(0)
        and later.first - earlier.stop > settings.COPY_GAP * ALIGN_FPS
    ):
        # What lies between may be a cut of another song, unless this one has run on under it.
        return keeps_key(earlier, later) and abs(_leap(earlier, later)) <= settings.SHORTEST_JUMP
    leap = abs(later.core.steps["song_time"][0] - earlier.core.steps["song_time"][-1])
    return (keeps_key(earlier, later) and leap <= settings.SONG_REACH) or keeps_place(context, earlier, later)


def _leap(earlier: Segment, later: Segment) -> float:
    """Seconds of the song that the later one starts beyond where the earlier would have got to."""
    end, waited = earlier.core.steps[-1], (later.first - earlier.stop + 1) / ALIGN_FPS
    return float(later.core.steps["song_time"][0] - end["song_time"] - waited * end["tempo"])
