"""Goto's RefraiD: the group of repeats that is most like a chorus (sections 3.5 and 3.6)."""

import numpy as np

from medley.features.types import Floats
from medley.similarity.keys import wrapped
from medley.structure.paper.refraid_groups import Group, find_groups, merge
from medley.structure.paper.refraid_lines import FRAME_SECONDS, Thresholds, find_lines, lag_similarity
from medley.structure.paper.signal import CHROMA_RATE, band_pass_chroma
from medley.structure.results import (
    Chorus,
    Choruses,
    Evidence,
    NothingFound,
    as_repeats,
    instant,
)

RATE = CHROMA_RATE
WINDOW = 4096
CHORUS_SECONDS = (7.7, 40.0)
LONG_REPEAT_SECONDS = 50.0
LENGTH_UNIT_SECONDS = 1.4
WIDEST_GAP_SECONDS = 12.0
OTHER_REPEATS = 5
_PICTURE_STEPS = 600

Occurrence = tuple[int, float, int]
"""An occurrence's start frame, reliability and key."""


def find_choruses(samples: Floats) -> Choruses:
    chroma = band_pass_chroma(samples, WINDOW, round(FRAME_SECONDS * RATE))
    thresholds = Thresholds()
    groups: list[Group] = []
    for key in range(12):
        similarity = lag_similarity(chroma, key)
        groups += find_groups(similarity, find_lines(similarity, thresholds), key, thresholds)
        if key == 0:
            evidence = _picture(similarity)
        del similarity
    groups = merge(groups, always=True)
    ranked = sorted(groups, key=lambda group: -chorus_measure(group, groups))
    best = next(
        (g for g in ranked if CHORUS_SECONDS[0] <= g.length * FRAME_SECONDS <= CHORUS_SECONDS[1]), None
    )
    if best is None:
        raise NothingFound(f"no passage of {CHORUS_SECONDS[0]:g} to {CHORUS_SECONDS[1]:g} s is repeated")
    duration = len(samples) / RATE
    keys = [key for _, _, key in _occurrences(best)]
    choruses = tuple(
        Chorus(instant(start), instant(end), int(wrapped(key - keys[0])))
        for (start, end), key in zip(_spans(best, duration, fill_gaps=True), keys, strict=True)
    )
    others = [_spans(group, duration) for group in ranked if group is not best][:OTHER_REPEATS]
    return Choruses(choruses=choruses, repeats=as_repeats(others), evidence=evidence)


def _occurrences(group: Group) -> list[Occurrence]:
    """Return all occurrences of the group's passage, in order (equation 13)."""
    earlier = [(group.start - repeat.lag, repeat.height, -repeat.key) for repeat in group.repeats]
    return sorted([*earlier, (group.start, max(repeat.height for repeat in group.repeats), 0)])


def chorus_measure(group: Group, groups: list[Group]) -> float:
    """Return the chorus measure of equation 14, with reliabilities raised by assumptions 2 and 3."""
    long_ends = [
        start + other.length
        for other in groups
        if other is not group and other.length * FRAME_SECONDS >= LONG_REPEAT_SECONDS
        for start, _, _ in _occurrences(other)
    ]
    halves = [
        (start, reliability)
        for other in groups
        if abs(other.length - group.length / 2) <= other.slack
        for start, reliability, _ in _occurrences(other)
    ]
    total = 0.0
    for start, reliability, _ in _occurrences(group):
        ends_long_repeat = any(abs(start + group.length - end) <= group.slack for end in long_ends)
        total += 2 * reliability if ends_long_repeat else reliability
        first, second = (
            [height for at, height in halves if abs(at - place) <= group.slack / 2]
            for place in (start, start + group.length / 2)
        )
        if first and second:
            total += (max(first) + max(second)) / 4
    return total * float(np.log(group.length * FRAME_SECONDS / LENGTH_UNIT_SECONDS))


def _spans(group: Group, duration: float, *, fill_gaps: bool = False) -> list[tuple[float, float]]:
    starts = FRAME_SECONDS * np.array([start for start, _, _ in _occurrences(group)])
    length = group.length * FRAME_SECONDS
    gap = np.diff(starts).min() - length
    if gap < 0 or (fill_gaps and (gap < WIDEST_GAP_SECONDS or gap <= length / 2)):
        length += gap
    return [(start, min(start + length, duration)) for start in starts]


def _picture(similarity: Floats) -> Evidence:
    """Return the time-lag plane, downsampled and sheared to time against time."""
    step = -(-len(similarity) // _PICTURE_STEPS)
    size = len(similarity) // step
    blocks = similarity[: size * step, : size * step].reshape(size, step, size, step).mean(axis=3).max(axis=1)
    row, column = np.indices((size, size))
    values = blocks[np.abs(row - column), np.maximum(row, column)]
    return Evidence(
        "chroma similarity, noise lines suppressed", np.arange(size + 1) * step * FRAME_SECONDS, values
    )
