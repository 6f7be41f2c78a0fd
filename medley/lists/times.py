"""The times that set lists give: places in a recording, or times of day."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

TIME = r"(?<![\d:])\d{1,3}(?::\d\d){1,2}(?!\d)(?:[.,]\d{1,3}(?!\d))?(?:\s?(?i:[ap]\.?m\b\.?))?"
_DAY = 24 * 3600
_LEAST_IN_ORDER = 0.75
"""Times are starts if this share of them rise.

Starts may have a typo, but lengths rise only half the time.
"""


class Time(NamedTuple):
    seconds: float
    is_of_day: bool = False


def time_in(text: str, *, is_of_day: bool = False) -> Time | None:
    """Return the first time in the text. "9:05" is minutes and seconds, unless it is a time of day."""
    if not (found := re.search(TIME, text)):
        return None
    digits, half = re.sub(r"[^\d:.,].*", "", found[0]), re.sub("[^ap]", "", found[0].lower())
    fields = [float(field) for field in digits.replace(",", ".").split(":")]
    is_of_day = is_of_day or bool(half)
    hours, minutes, seconds = fields if len(fields) == 3 else [*fields, 0] if is_of_day else [0, *fields]
    if half:
        hours = hours % 12 + 12 * (half == "p")
    return Time(3600 * hours + 60 * minutes + seconds, is_of_day)


def as_starts(times: Sequence[Time | None]) -> list[float | None]:
    """Return seconds into the recording, or None for all if the times do not rise and so are lengths.

    Times of day count from the first, and may pass midnight.
    """
    first = next(filter(None, times), Time(0))
    starts = [
        time and ((time.seconds - first.seconds) % _DAY if first.is_of_day else time.seconds)
        for time in times
    ]
    rises = [later >= start for start, later in pairwise(start for start in starts if start is not None)]
    return list(starts) if sum(rises) >= _LEAST_IN_ORDER * len(rises) else [None] * len(times)


def runs_backwards(times: Sequence[Time | None]) -> bool:
    """Return whether the times of day fall. Radio stations list the latest song first."""
    seconds = [time.seconds for time in times if time and time.is_of_day]
    falls = [(later - time) % _DAY > _DAY / 2 for time, later in pairwise(seconds)]
    return sum(falls) > _LEAST_IN_ORDER * len(falls)
