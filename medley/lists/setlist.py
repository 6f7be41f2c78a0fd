"""A set list's entries, from a typed list, an M3U or a cue sheet."""

import os
import re
from typing import NamedTuple

from medley.lists.cue import is_cue, parse_cue
from medley.lists.m3u import is_m3u, parse_m3u

_TIME = r"[\[(]?\d{1,3}(?::\d\d){1,2}(?:[.,]\d+)?[\])]?"
_DASH = r"[-\u2010-\u2015]"
_LEADS = re.compile(
    rf"""^(?:[\s,;|"]+|[*\u2022\u00b7>+]|{_DASH}|{_TIME}|[#(\[]?\d{{1,3}}(?:[.):\]]|"?[,;\t]|\s+{_DASH}\s))"""
)
_BARE_NUMBER = re.compile(r"^#?\d{1,3}\s+")
_TRAILS = re.compile(rf"""(?:[\s,;|">]|{_DASH}|{_TIME})$""")
_LONGEST_LINE = 500


class Entry(NamedTuple):
    text: str
    """How the list gives it, for messages."""
    spellings: tuple[str, ...]
    """What may name its song, the most literal first: a number in front may belong to the title."""
    path: str | None = None


def parse_setlist(text: str, name: str = "") -> list[Entry]:
    """`name` is the file's path."""
    if is_cue(text):
        tracks = [track.fields for track in parse_cue(text, with_times=False).tracks if track.is_audio]
        names = [[fields.get(key, "") for key in ("PERFORMER", "TITLE")] for fields in tracks]
        return [
            Entry(" - ".join(filter(None, pair)), (" - ".join(filter(None, pair)), pair[1])) for pair in names
        ]
    if is_m3u(name, text):
        entries = []
        for item in parse_m3u(text):
            path = item.path(os.path.dirname(name))
            stem = re.sub(r"\.\w{2,4}$", "", os.path.basename(path or item.location))
            spellings = (item.location, *typed(item.name).spellings, *typed(stem).spellings)
            entries.append(Entry(item.name or item.location, spellings, path))
        return entries
    lines = (line for line in map(str.strip, text.split("\n")) if not re.match(r"#(?!\d)|//|sep=.$", line))
    return [entry for entry in map(typed, lines) if re.search(r"\w", entry.text)]


def typed(line: str) -> Entry:
    """One line, which may have a number, a bullet or times around its title."""
    spellings = [line.strip()[:_LONGEST_LINE]]
    for pattern in (_TRAILS, _LEADS):
        while (shorter := pattern.sub("", spellings[-1])) != spellings[-1] and shorter:
            spellings.append(shorter)
    return Entry(spellings[-1], (*spellings, _BARE_NUMBER.sub("", spellings[-1])))
