"""Whether two songs that are alike are one work. Chance likeness grows with the library."""

import math
from collections.abc import Iterable, Mapping

from medley.features.types import HARMONY, MELODY
from medley.library import Record
from medley.search.works.likeness import Likeness
from medley.search.works.pairs import Pair

LEAST_STRENGTH = 5.5
SURE_STRENGTH = 45.0
"""A pair this strong is seldom chance, so it does not count for a song's background."""
_CHANCE_SCALE, _CHANCE_POWER = 0.4, 0.4
_BACKGROUND_WEIGHT = 2.2
_AGREEMENT_WEIGHTS = {MELODY: 2 / 1.3, HARMONY: 1 / 1.3}
"""They bring the agreement of a faint cover to about 1."""
_SCORE_DISCOUNT = 1.5
"""The clean notes of a score agree this much more by chance than a recording's do."""
_SHARE_FOR_LOG_STRENGTH, _ENOUGH_SHARE = 0.095, 0.45
"""A faint cover matches here and there. A medley matches one part well, so a strong pair must share more."""
_LONGEST_CLIP, _MOST_LENGTH_RATIO = 90.0, 3.0
"""A song so many times as long as another holds other music too, unless the other is a clip."""
_MOST_OF_THE_LONGER = 0.55
"""A set of two or three short tunes has each of them whole, so its `share` is high too."""
_STRENGTH_OVER_PASSAGES = 2.0
"""A pair this many times as strong as a song's passages of other works is more than another such passage."""


def strength_of(likeness: Likeness) -> float:
    """Songs on one chord progression score well too, but their tunes do not agree."""
    agreed = sum(weight * likeness.agreement[stream] for stream, weight in _AGREEMENT_WEIGHTS.items())
    return likeness.score * max(0.0, float(agreed)) / _SCORE_DISCOUNT**likeness.scores


def chance_strength(songs: int, background: float) -> float:
    """Return what a pair must reach. `background` is how well its two songs match their next best."""
    return max(LEAST_STRENGTH, _CHANCE_SCALE * songs**_CHANCE_POWER + _BACKGROUND_WEIGHT * background)


def strength_alone(likeness: Likeness) -> float:
    """Return what a pair must reach with no other songs to show its background. Plain tunes have more."""
    return LEAST_STRENGTH * _SCORE_DISCOUNT**likeness.scores


def fills_the_longer(likeness: Likeness) -> bool:
    return likeness.longer_share >= _MOST_OF_THE_LONGER


def clip_of(one: Record, other: Record) -> Record | None:
    """Return the song that is far shorter than the other, if there is one."""
    shorter, longer = sorted((one, other), key=lambda record: record.duration)
    return shorter if longer.duration > _MOST_LENGTH_RATIO * shorter.duration else None


def may_be_one_work(one: Record, other: Record, likeness: Likeness) -> bool:
    """Return False where one of them is a medley, a mix or a concert that has the other in it."""
    # A faint recording may match in few places, but nothing hides a score's notes.
    if likeness.scores == 2 and not fills_the_longer(likeness):
        return False
    clip = clip_of(one, other)
    least = min(_ENOUGH_SHARE, _SHARE_FOR_LOG_STRENGTH * math.log(max(1.0, strength_of(likeness))))
    return likeness.share >= least and (clip is None or clip.duration <= _LONGEST_CLIP)


def is_a_medley(
    song: Record, passages: Iterable[Pair], measured: Mapping[Pair, Likeness], strength: float
) -> bool:
    """Return whether several other works fill most of the song, and match about as well as `strength`."""
    seconds = [
        measured[pair].share * min(one.duration for one in pair)
        for pair in passages
        if _STRENGTH_OVER_PASSAGES * strength_of(measured[pair]) > strength
    ]
    return len(seconds) > 1 and sum(seconds) >= _MOST_OF_THE_LONGER * song.duration
