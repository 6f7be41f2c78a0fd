"""The entries of typed or pasted text.

A page holds much besides its songs. Its entries share marks, such as a number or a time, and the lines that
name indexed songs show which marks those are.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from medley.lists.entries import BARE_NUMBER, BULLET, DASH, FOOTNOTE_MARK, NUMBER, Entry, typed
from medley.lists.furniture import CLOSING_BUTTON, LEADING_HEADING, TAPE_LABEL, is_remark, names_no_music
from medley.lists.segues import Recognise, Recognised, marked_runs, songs_in_line
from medley.lists.times import TIME, Time, as_starts, time_in

_LONGEST_LINE = 20_000
_COMMENT = re.compile(r"#(?!\d)|//|sep=.$")
_HASH_NUMBERED = re.compile(rf"#\s*\[[\d?:]+\]|#.*\s{DASH}\s")
_ONLY_TIME = re.compile(rf"\W*{TIME}(?:\W+{TIME})?\W*")
_ONLY_NUMBER = re.compile(r"#?\d{1,3}[.)]?|w/")
_MARKS = {
    "number": re.compile(rf"(?!{TIME}){NUMBER}"),
    "bare number": BARE_NUMBER,
    "bullet": re.compile(BULLET),
}
_DASHED = re.compile(rf"\S\s+{DASH}\s+\S")
_FOOTNOTE = re.compile(rf"\(?({FOOTNOTE_MARK})")
_FOOTNOTE_CALL = re.compile(rf"(?<=[\w)!?.'\]]) ?({FOOTNOTE_MARK})(?=\s*(?:$|[,;>\[\u2192]|-+>))")
_MINUTE = re.compile(r"(?:#|\d{1,3}\.)?\s*\[(\d{1,3})\]")
_SETS_FROM_COMMAS = 2
_MOST_BARE = 2
"""This many titles may lack the mark that the others have. If more lines do, they are page clutter."""


@dataclass(eq=False)
class _Line:
    text: str
    entry: Entry
    found: Recognised | None = None
    marks: set[str] = field(default_factory=set)
    time: Time | None = None
    is_mark: bool = False
    """This is True if the line holds only a mark, which belongs to a line before or after it."""
    is_music: bool = True


def entries_in_text(text: str, recognise: Recognise) -> list[Entry]:
    lines = list(_lines(_without_comments(text, recognise), recognise))
    for mark in ("time", "number", "button"):
        _attach_lone_marks(lines, mark)
    lines = _entries_among([line for line in lines if not line.is_mark and line.is_music])
    starts = as_starts(_minutes(lines) or [line.time for line in lines])
    return [line.entry._replace(start=start) for line, start in zip(lines, starts, strict=True)]


def _without_comments(text: str, recognise: Recognise) -> list[str]:
    """Return the lines without comments and footnotes.

    A wiki numbers songs with `#`, so `#` marks a comment only if other lines name songs.
    """
    lines, calls = [], set[str]()
    for line in (line.strip()[:_LONGEST_LINE] for line in text.split("\n")):
        if line and not ((footnote := _FOOTNOTE.match(line)) and footnote[1] in calls):
            lines += marked_runs(line)
            # A mark that begins a line of songs is a bullet.
            calls |= set(_FOOTNOTE_CALL.findall(line)) - {line[0]}
    plain = [line for line in lines if not _COMMENT.match(line)]
    if any(map(_HASH_NUMBERED.match, lines)) and not any(recognise(typed(line)) for line in plain):
        return [line for line in lines if _HASH_NUMBERED.match(line)] + plain * (len(plain) * 2 > len(lines))
    return plain


def _lines(texts: Sequence[str], recognise: Recognise) -> Iterator[_Line]:
    is_after_heading, lone_marks = False, _lone_marks(texts, recognise)
    for whole in texts:
        text, buttons = CLOSING_BUTTON.subn("", TAPE_LABEL.sub("", re.sub(r"[^\S\t]+", " ", whole)))
        line = _line(text, recognise)
        if whole in lone_marks:
            yield replace(line, marks={lone_marks[whole]}, time=time_in(text), is_mark=True)
        elif line.is_music and not (line.found and line.found.is_whole):
            heading = LEADING_HEADING.match(text)
            is_alone = (len(texts) == 1 or is_after_heading) and not line.marks
            is_set = bool(heading) or (is_alone and text.count(",") >= _SETS_FROM_COMMAS)
            songs = songs_in_line(text[heading.end() if heading else 0 :], recognise, is_set=is_set)
            owns = [_line(song.strip(), recognise) for song in songs]
            # A taper's "SBD > Reel > CD" looks like a set, but has no song.
            is_marked = heading or (len(owns) > 1 and any(own.found for own in owns))
            for own in owns:
                own.marks |= line.marks - {"dash"} | ({"set"} if is_marked else set())
                yield own
        elif text:
            yield line
        if buttons:
            yield _Line("", typed(""), marks={"button"}, is_mark=True)
        is_after_heading = bool(LEADING_HEADING.match(f"{text.rstrip(':')}: song")) and not line.is_music


def _lone_marks(texts: Sequence[str], recognise: Recognise) -> dict[str, str]:
    """Return the lines that hold only a time or a number, unless most of them name a song, such as "505"."""
    marks: dict[str, str] = {}
    for mark, pattern in (("time", _ONLY_TIME), ("number", _ONLY_NUMBER)):
        own = list(filter(pattern.fullmatch, texts))
        songs = sum(found.is_whole for text in own if (found := recognise(typed(text))))
        if songs <= len(own) / 2 and (mark == "time" or len(own) > 1):
            marks |= dict.fromkeys(own, mark)
    return marks


def _line(text: str, recognise: Recognise) -> _Line:
    entry = typed(text)
    found = recognise(entry)
    marks = {name for name, pattern in _MARKS.items() if pattern.match(text)}
    marks |= {"dash"} if _DASHED.search(entry.text) else set()
    # VirtualDJ writes the time of day as "21:05 : Artist - Title".
    time = time_in(
        " ".join(text.rsplit(entry.text, 1)) if entry.text else "",
        is_of_day=bool(re.match(r"\d\d:\d\d : ", text)),
    )
    is_named = bool(re.search(r"[^\W_]", entry.text)) or (bool(marks or time) and "?" in entry.text)
    is_music = bool(found and found.is_whole) or (is_named and not names_no_music(entry.spellings[-1]))
    return _Line(
        text,
        entry,
        found,
        marks | ({"time"} if time else set()),
        time,
        False,
        is_music and not is_remark(text),
    )


def _attach_lone_marks(lines: Sequence[_Line], mark: str) -> None:
    """Give each mark that has a line of its own to the song that it belongs to."""
    places = [place for place, line in enumerate(lines) if line.is_mark and mark in line.marks]
    if not places:
        return
    songs = [place for place, line in enumerate(lines) if line.found and not line.is_mark] or [places[0]]
    ends_with_mark = songs[-1] <= places[-1] and (songs[0] < places[0] or places[-1] == len(lines) - 1)
    follows = mark == "button" or (mark == "time" and ends_with_mark)
    needed = {"dash"} if _shares(lines).get("dash") == 1 else set()
    for before, after in pairwise([-1, *places] if follows else [*places, len(lines)]):
        block = [line for line in lines[before + 1 : after] if not line.is_mark and needed <= line.marks]
        # The page's head lies before the first song, and a song's artist or remarks after it.
        if before < 0:
            music = [line for line in block if line.is_music]
            block = [line for line in block[-2:] if line.found] or music[-1:]
        block = [line for line in block if line.is_music] if follows else block[: 1 if needed else 2]
        if owner := next((line for line in block if line.found), block[0] if block else None):
            owner.marks.add(mark)
            owner.time = owner.time or lines[after if follows else before].time


def _entries_among(lines: Sequence[_Line]) -> list[_Line]:
    """Return the lines that have the list's usual marks, and any other song that stands among them."""
    shares = _shares(lines)
    usual = {mark for mark, share in shares.items() if share > 1 / 2}
    # A page's head has dashes too, and a typed list leaves out the artist where the writer does not know it.
    bare = sum("dash" not in line.marks for line in lines)
    if not (needed := usual - {"dash"} or (usual if shares.get("dash") == 1 and bare > _MOST_BARE else None)):
        return list(lines)
    marked = [
        place
        for place, line in enumerate(lines)
        if "set" in line.marks
        or (line.marks & needed and (line.found or len(line.marks & usual) >= len(usual) / 2))
    ]
    listed = {found.song for place in marked if (found := lines[place].found)}
    others = [place for place, line in enumerate(lines) if line.found and line.found.song not in listed]
    first, last = marked[0], marked[-1]
    for place in others:
        last = place if last < place <= last + 1 + _MOST_BARE else last
    for place in reversed(others):
        first = place if first - 1 - _MOST_BARE <= place < first else first
    inner = range(first, last) if needed == {"dash"} else ()
    kept = {*range(first, marked[0]), *marked, *others, *inner, *range(marked[-1], last)}
    return [lines[place] for place in sorted(kept) if first <= place <= last]


def _shares(lines: Sequence[_Line]) -> dict[str, float]:
    """Return, for each mark, the share of the recognised songs that have it.

    This needs at least two songs.
    """
    songs = {line.found.song for line in lines if line.found}
    return {
        mark: len({line.found.song for line in lines if line.found and mark in line.marks}) / len(songs)
        for mark in {mark for line in lines for mark in line.marks}
        if len(songs) > 1
    }


def _minutes(lines: Sequence[_Line]) -> list[Time | None]:
    """Return the minutes that MixesDB gives in brackets, or [] if the brackets only number the entries."""
    found = [_MINUTE.match(line.text) for line in lines]
    steps = [later - minute for minute, later in pairwise(int(one[1]) for one in found if one)]
    are_minutes = sum(step > 1 for step in steps) > len(steps) / 2
    return [Time(60 * int(one[1])) if one else None for one in found] if are_minutes else []
