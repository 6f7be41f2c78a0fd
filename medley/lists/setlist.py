"""Parse a set list in any known format into its entries."""

import json
import os
import re
from collections import defaultdict

from medley.lists.columns import plays_in_rows, plays_in_table
from medley.lists.cue import CueError, is_cue, parse_cue
from medley.lists.entries import Entry, typed
from medley.lists.m3u import is_m3u, parse_m3u
from medley.lists.markup import Page, is_page, is_xml, plays_in_xml
from medley.lists.pasted import entries_in_text
from medley.lists.plays import Play, SetlistError, as_entries
from medley.lists.segues import Recognise
from medley.lists.text import is_binary
from medley.lists.times import Time

__all__ = ["Entry", "SetlistError", "parse_setlist", "typed"]

_PLS_LINE = re.compile(r"^[ \t]*(File|Title)(\d{1,9})[ \t]*=(.*)", re.IGNORECASE | re.MULTILINE)
_INDEX_LINE = re.compile(
    r"^([ \t]*INDEX[ \t]+\d+[ \t]+)(\d{1,3}):(\d\d):(\d\d)", re.IGNORECASE | re.MULTILINE
)


def parse_setlist(text: str, name: str = "", recognise: Recognise = lambda _: None) -> list[Entry]:
    """Return the entries of a set list.

    `name` is the file's path. In typed text, the recognised songs show what an entry looks like.
    """
    if is_binary(text) or text.startswith(("{\\rtf", "%PDF")):
        raise SetlistError("is not plain text; save it as text, with one title a line")
    if _is_json(text):
        raise SetlistError(
            "is JSON, which is not read as a set list; save it as CSV, or with one title a line"
        )
    if is_page(text):
        page = Page(text)
        text = page.text
        plays = [play for table in page.tables for play in plays_in_rows(table) or ()] or None
    else:
        plays = _plays(text, name)
    return entries_in_text(text, recognise) if plays is None else as_entries(plays, os.path.dirname(name))


def _plays(text: str, name: str) -> list[Play] | None:
    """Return the plays of a list that a program wrote, or None if no such format fits."""
    if is_xml(text):
        return plays_in_xml(text)
    if is_cue(text):
        return _plays_in_cue(text)
    if is_m3u(name, text):
        return [
            Play(item.name, location=item.location, time=Time(item.played, True) if item.played else None)
            for item in parse_m3u(text)
        ]
    if text.lstrip().lower().startswith("[playlist]") and (lines := _PLS_LINE.findall(text)):
        items: dict[int, dict[str, str]] = defaultdict(dict)
        for field, number, value in lines:
            items[int(number)][field.lower()] = value.strip()
        return [
            Play(item.get("title", ""), location=item.get("file", "")) for _, item in sorted(items.items())
        ]
    return plays_in_table(text)


def _plays_in_cue(text: str) -> list[Play]:
    if re.search(r"RECORDED_BY\W+rekordbox", text):  # it writes hours, minutes and seconds
        text = _INDEX_LINE.sub(lambda at: f"{at[1]}{60 * int(at[2]) + int(at[3])}:{at[4]}:00", text)
    try:
        sheet = parse_cue(text)
    except CueError:  # the times are only hints
        sheet = parse_cue(text, with_times=False)
    return [
        Play(
            track.fields.get("TITLE", ""),
            track.fields.get("PERFORMER", ""),
            time=None if track.start is None else Time(track.start),
        )
        for track in sheet.tracks
        if track.is_audio
    ]


def _is_json(text: str) -> bool:
    """Return whether the text is JSON, including JSON Lines and a file that was cut off."""
    if re.match(r"""\s*\[?\s*\{\s*"[^"\n]*"\s*:""", text):
        return True
    try:
        return isinstance(value := json.loads(text), list) and any(isinstance(item, str) for item in value)
    except (ValueError, RecursionError):
        return False
