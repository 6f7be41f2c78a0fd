"""Loops: a short copy may be one round of many, and landmarks miss some rounds of a single bar."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from medley.align.landmarks import TIME_SLACK
from medley.align.overlay import Points, overlay
from medley.library import Record
from medley.search.evidence.copies.copy import BARE_EXCESS, COPY_GAP, Copy

_LONGEST_ROUND = 8.0
"""A longer round has enough landmarks to be found by itself."""
_PERIOD_RANGE = (-0.3, 0.5)
"""A loop's period is this many seconds longer than the copy that was found of one round."""
_REPEATED_SHARE = 0.7
"""The next round has at least this share of the first round's excess."""


def further_rounds(mix: Points, points_of: Callable[[Record], Points], copies: list[Copy]) -> list[Copy]:
    """Return the rounds that repeat one of `copies` right before or after it, where no copy is known."""
    rounds, bare = list[Copy](), [one for one in copies if one.excess() >= BARE_EXCESS]
    for copy in (one for one in copies if one.seconds <= _LONGEST_ROUND):
        for direction in (1, -1):
            known = bare + [one for one in (*copies, *rounds) if one.record == copy.record]
            rounds += _rounds_from(mix, points_of(copy.record), copy, direction, known)
    return rounds


def _rounds_from(mix: Points, song: Points, copy: Copy, direction: int, known: list[Copy]) -> Iterator[Copy]:
    least, periods = _REPEATED_SHARE * copy.excess(), copy.seconds + np.arange(*_PERIOD_RANGE, TIME_SLACK / 2)
    while True:
        probe = (copy.end if direction > 0 else copy.start) + direction * COPY_GAP
        if any(one.start <= probe <= one.end for one in known):
            return
        copy = max((_moved(mix, song, copy, direction * period) for period in periods), key=Copy.excess)
        if copy.excess() < least:
            return
        yield copy


def _moved(mix: Points, song: Points, copy: Copy, seconds: float) -> Copy:
    """Return the same passage so much later. It keeps the log odds, since it was sought in one place only."""
    line = replace(copy.line, offset=copy.line.offset - copy.line.tempo * seconds)
    start, end = max(0.0, copy.start + seconds), copy.end + seconds
    return replace(
        copy, line=line, start=start, end=end, peaks=overlay(mix, song, line, start, end), extent=(start, end)
    )
