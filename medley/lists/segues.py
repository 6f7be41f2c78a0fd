"""Several songs on one line, as in "Set 1: Bertha, Scarlet Begonias* > Fire on the Mountain"."""

import re
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from medley.lists.entries import LONGEST_NAME, Entry, typed
from medley.lists.text import BRACKETED
from medley.lists.times import TIME

_ARROW = r"-{0,2}>+|=>|\u2192|\u21d2"
_SEPARATOR = re.compile(rf"{BRACKETED}|(?P<between>{_ARROW}|[,;]|\s[/|\u2022\u00b7]\s)")
"""This matches what separates songs, and also brackets, so that separators inside them are skipped."""
_JOINERS = re.compile(r"/|\s(?:[&+x]|vs\.?|into)\s", re.IGNORECASE)
"""This matches weaker separators, which also occur inside many names."""
_RUN_STARTS = (re.compile(rf"(?<!\S)[\[(]?{TIME}"), re.compile(r"(?<!\S)\d{1,3}[.)]\s"))
_FEWEST_RUNS = 3
_MOST_PIECES = 4
"""The most pieces into which separators may cut a name, such as "Crosby, Stills, Nash & Young - Ohio"."""


class Recognised(NamedTuple):
    song: str
    is_whole: bool
    """This is True if the song accounts for all of the entry's words."""


Recognise = Callable[[Entry], Recognised | None]


def marked_runs(line: str) -> list[str]:
    """Split a list that lost its line ends, such as "1. Bertha 2. Deal 3. Ripple", back into lines."""
    for pattern in _RUN_STARTS:
        starts = [found.start() for found in pattern.finditer(line)]
        runs = [line[start:stop].strip() for start, stop in pairwise([*starts, None])]
        if len(runs) >= _FEWEST_RUNS and starts[0] == 0 and all(re.search(r"[^\W\d_]", run) for run in runs):
            return runs
    return [line]


def songs_in_line(line: str, recognise: Recognise, *, is_set: bool) -> list[str]:
    """Return the line's songs, or the line itself. `is_set` says that it is known to list songs.

    Otherwise the line is split only if it has an arrow or two indexed songs, since a comma may come before an
    artist.
    """
    return [song for piece in _pieces(line, recognise, is_set) for song in _joined_songs(piece, recognise)]


def _joined_songs(text: str, recognise: Recognise) -> list[str]:
    pieces = _JOINERS.split(text)
    songs = {_whole_song(piece, recognise) for piece in pieces} - {None}
    return pieces if len(songs) > 1 and not _whole_song(text, recognise) else [text]


def _pieces(line: str, recognise: Recognise, is_set: bool) -> list[str]:
    marks = [found for found in _SEPARATOR.finditer(line) if found["between"]]
    starts, stops = [0, *(mark.end() for mark in marks)], [*(mark.start() for mark in marks), len(line)]
    if not marks or (len(line) < LONGEST_NAME and _whole_song(line, recognise)):
        return [line]
    pieces, first = [], 0
    while first < len(starts):
        lasts = range(min(first + _MOST_PIECES, len(starts)) - 1, first, -1)
        last = next((n for n in lasts if _whole_song(line[starts[first] : stops[n]], recognise)), first)
        pieces.append(line[starts[first] : stops[last]])
        first = last + 1
    pieces = [piece for piece in pieces if re.search(r"[^\W_]", piece)]
    has_arrow = any(re.fullmatch(_ARROW, mark[0]) and _is_inside(mark) for mark in marks)
    songs = {_whole_song(piece, recognise) for piece in pieces} - {None}
    return pieces if is_set or has_arrow or len(songs) > 1 else [line]


def _whole_song(text: str, recognise: Recognise) -> str | None:
    found = recognise(typed(text))
    return found.song if found and found.is_whole else None


def _is_inside(mark: re.Match[str]) -> bool:
    """Return whether an arrow has words on both sides.

    An arrow after a time is a bullet, and an arrow at the line's end leads to the next line.
    """
    return all(
        re.search(r"[^\W\d_]", side) for side in (mark.string[: mark.start()], mark.string[mark.end() :])
    )
