"""Tell when two saved timelines are of one recording, so that an original gives way to its corrected copy."""

import os
import warnings
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from itertools import combinations
from pathlib import PurePosixPath
from typing import NamedTuple

from medley.errors import MedleyWarning
from medley.export.naming import song_name
from medley.export.text import one_line
from medley.results import Fragment, Timeline

CORRECTED = ".corrected"
"""The stem of a corrected copy's name ends like this."""
SAME_TIME = 0.06
"""Formats round times by less than this many seconds."""


class Saved(NamedTuple):
    path: str
    timeline: Timeline


def superseded(saved: Sequence[Saved], began: Sequence[datetime] | None = None) -> set[int]:
    """Return the places of the timelines whose corrected copy is there too, and warn of each.

    Timelines that `began` at different times are different broadcasts.
    """
    by_name, dropped = defaultdict[object, list[int]](list), set[int]()
    for place, one in enumerate(saved):
        by_name[_parts(one.timeline)[-1:], began[place] if began else None].append(place)
    for pair in (pair for places in by_name.values() for pair in combinations(places, 2)):
        if dropped & set(pair) or not _are_of_one_recording(*(saved[place] for place in pair)):
            continue
        first, second = sorted(pair, key=lambda place: _how_corrected(saved[place]))
        older, newer = saved[first], saved[second]
        if _marks(older) == _marks(newer) and _agree(older.timeline, newer.timeline):
            message = f"{older.path}: has the same rows as {newer.path}; give one, if they are one recording"
        else:
            message = f"{older.path}: was left out, since {newer.path} is its corrected copy"
            dropped.add(first)
        warnings.warn(message, MedleyWarning, stacklevel=2)
    return dropped


def _are_of_one_recording(first: Saved, second: Saved) -> bool:
    """A station's days may share a name and a length, so most of what plays must agree too."""
    one, other, has_marks = first.timeline, second.timeline, _marks(first) != _marks(second)
    shorter, longer = sorted((_parts(one), _parts(other)), key=len)
    if not shorter or longer[-len(shorter) :] != shorter or abs(one.duration - other.duration) > SAME_TIME:
        return False
    fewer, more = sorted((one, other), key=lambda timeline: _seconds(timeline.fragments))
    if not fewer.fragments:
        return one.searched == other.searched and has_marks
    shared = [row for row in fewer.fragments if any(_is_same_row(row, own) for own in more.fragments)]
    # A correction may add most of the rows, but without its marks a shared jingle proves nothing.
    return 2 * _seconds(shared) >= _seconds((fewer if has_marks else more).fragments)


def _is_same_row(row: Fragment, other: Fragment) -> bool:
    """A correction changes a row's song or its edges, and seldom both."""
    overlap = min(row.end, other.end) - max(row.start, other.start)
    return _has_same_edges(row, other) or (row.song == other.song and 2 * overlap > row.end - row.start)


def _has_same_edges(row: Fragment, other: Fragment) -> bool:
    return max(abs(row.start - other.start), abs(row.end - other.end)) <= SAME_TIME


def _agree(one: Timeline, other: Timeline) -> bool:
    return len(one.fragments) == len(other.fragments) and all(
        (row.song, one_line(song_name(row))) == (own.song, one_line(song_name(own)))
        and _has_same_edges(row, own)
        for row, own in zip(one.fragments, other.fragments, strict=True)
    )


def _how_corrected(saved: Saved) -> tuple[tuple[int, bool], float]:
    return _marks(saved), os.path.getmtime(saved.path) if os.path.isfile(saved.path) else 0.0


def _marks(saved: Saved) -> tuple[int, bool]:
    """Return how many rows a person has settled, and whether the file is named as a corrected copy."""
    rows = (*saved.timeline.fragments, *saved.timeline.layers)
    return sum(row.confirmed for row in rows) + len(saved.timeline.dismissed), CORRECTED in os.path.basename(
        saved.path
    )


def _seconds(rows: Sequence[Fragment]) -> float:
    return sum(row.end - row.start for row in rows)


def _parts(timeline: Timeline) -> tuple[str, ...]:
    """Return the parts of the mix's path. A cue sheet has only the last ones."""
    return tuple(part for part in PurePosixPath(timeline.source.replace("\\", "/")).parts if part != "..")
