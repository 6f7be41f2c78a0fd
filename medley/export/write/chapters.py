"""A timeline as chapters that cover the whole mix, for formats that know no gaps."""

import math
from dataclasses import dataclass, replace
from heapq import heappop, heappush
from itertools import pairwise

from medley.export.naming import UNIDENTIFIED, Entry, entries_and_gaps, song_title
from medley.results import Timeline


@dataclass(frozen=True)
class Chapter:
    """Times are whole ticks of the format's own clock, so that rounding can break none of its rules."""

    start: int
    end: int
    entries: tuple[Entry, ...]
    """A gap has no entries, and a chapter that was joined from others may have several."""

    @property
    def length(self) -> int:
        return self.end - self.start

    @property
    def name(self) -> str:
        return " / ".join(dict.fromkeys(entry.name for entry in self.entries)) or UNIDENTIFIED

    @property
    def title(self) -> str:
        return " / ".join(dict.fromkeys(song_title(entry.fragment) for entry in self.entries)) or UNIDENTIFIED

    @property
    def artist(self) -> str:
        return " / ".join(filter(None, dict.fromkeys(entry.fragment.artist for entry in self.entries)))


def chapters(timeline: Timeline, ticks_per_second: int) -> list[Chapter]:
    """Return at least one chapter. The first starts at 0, and each ends where the next starts."""
    rows = entries_and_gaps(replace(timeline, searched=None, pauses=()))
    starts = [(row.fragment if isinstance(row, Entry) else row).start for row in rows[1:]]
    last = int(timeline.duration * ticks_per_second + 1e-6)
    edges = [0, *(min(round(start * ticks_per_second), last) for start in starts), last]
    contents = [(row,) if isinstance(row, Entry) else () for row in rows] or [()]
    found = [Chapter(*span, content) for span, content in zip(pairwise(edges), contents, strict=True)]
    return join_short(found, 1)


def join_short(found: list[Chapter], shortest: int) -> list[Chapter]:
    """Join chapters until none is under `shortest` ticks or only one is left."""
    return _join(found, 1, shortest)


def join_down_to(found: list[Chapter], most: int) -> list[Chapter]:
    """Join chapters, gaps and short ones first, until there are no more than `most`."""
    return _join(found, most, math.inf)


def _importance(chapter: Chapter) -> tuple[bool, int]:
    return bool(chapter.entries), chapter.length


def _join(found: list[Chapter], fewest: int, shortest: float) -> list[Chapter]:
    """Join the least important chapter under `shortest` ticks to a neighbour, until `fewest` are left.

    A gap joins the song before it, so that no song's start moves. The heap keeps long timelines quick.
    """
    kept = dict(enumerate(found))
    previous, following = {place: place - 1 for place in kept}, {place: place + 1 for place in kept}
    queue = sorted((_importance(chapter), place) for place, chapter in kept.items())
    while queue and len(kept) > fewest:
        importance, place = heappop(queue)
        if place not in kept or _importance(kept[place]) != importance or kept[place].length >= shortest:
            continue
        neighbours = [other for other in (previous[place], following[place]) if other in kept]
        if kept[place].entries:
            neighbours.sort(key=lambda other: _importance(kept[other]))
        first, second = sorted((place, neighbours[0]))
        after = kept.pop(second)
        kept[first] = replace(kept[first], end=after.end, entries=kept[first].entries + after.entries)
        following[first], previous[following[second]] = following[second], first
        heappush(queue, (_importance(kept[first]), first))
    return list(kept.values())
