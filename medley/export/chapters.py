"""A timeline as chapters that cover the whole mix, for formats that know no gaps."""

from dataclasses import dataclass, replace
from itertools import pairwise

from medley.export.naming import UNIDENTIFIED, Entry, entries_and_gaps, song_title
from medley.results import Timeline


@dataclass(frozen=True)
class Chapter:
    """Times are whole ticks of the format's own clock, so that rounding can break none of its rules."""

    start: int
    end: int
    entries: tuple[Entry, ...]
    """None for a gap; several where chapters had to be joined."""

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
    """At least one chapter; the first starts at 0 and each ends where the next starts."""
    rows = entries_and_gaps(replace(timeline, searched=None))
    starts = [(row.fragment if isinstance(row, Entry) else row).start for row in rows[1:]]
    last = int(timeline.duration * ticks_per_second + 1e-6)
    edges = [0, *(min(round(start * ticks_per_second), last) for start in starts), last]
    contents = [(row,) if isinstance(row, Entry) else () for row in rows] or [()]
    found = [Chapter(*span, content) for span, content in zip(pairwise(edges), contents, strict=True)]
    return join_short(found, 1)


def join_short(found: list[Chapter], shortest: int) -> list[Chapter]:
    """Join chapters until none is under `shortest` ticks or only one is left."""
    while len(found) > 1 and (short := [chapter for chapter in found if chapter.length < shortest]):
        found = _absorb(found, min(short, key=_importance))
    return found


def join_down_to(found: list[Chapter], most: int) -> list[Chapter]:
    """Join chapters, gaps and short ones first, until there are no more than `most`."""
    while len(found) > most:
        found = _absorb(found, min(found, key=_importance))
    return found


def _importance(chapter: Chapter) -> tuple[bool, int]:
    return bool(chapter.entries), chapter.length


def _absorb(found: list[Chapter], chapter: Chapter) -> list[Chapter]:
    """Join `chapter` to a neighbour. A gap joins the song before it, so that no song's start moves."""
    place = found.index(chapter)
    neighbours = [other for other in (place - 1, place + 1) if 0 <= other < len(found)]
    if chapter.entries:
        neighbours.sort(key=lambda other: _importance(found[other]))
    first = min(place, neighbours[0])
    before, after = found[first : first + 2]
    joined = replace(before, end=after.end, entries=before.entries + after.entries)
    return [*found[:first], joined, *found[first + 2 :]]
