"""One entry of a set list, and what may stand around its name in a line."""

import re
from typing import NamedTuple

from medley.lists.times import TIME

LONGEST_NAME = 500
DASH = r"[-\u2010-\u2015]"
FOOTNOTE_MARK = r"[*^%$@#~+\u2020\u2021\u00a7\u00b9\u00b2\u00b3\u2070-\u2079]+|\[(?:\d{1,2}|[a-z])\]"
BULLET = rf"[*\u2022\u00b7\u25aa\u25b6\u25ba\u25cf\u266a\u266b>+]|{DASH}"
NUMBER = (
    rf"""(?:[#(\[]?\d{{1,3}}(?:[.):\]](?!(?<=[.:])\d)|"?[,;\t]|\s+{DASH}\s)"""
    r"|(?i:(?:[ds]\d)?t\d\d\b[.):]?|w/(?!\w))|\[[\d?:]{1,8}\]|#(?=\s))"
)
"""This matches an entry's number. Tapers write "d1t01", and DJs "w/" for a song that plays over another."""
BARE_NUMBER = re.compile(r"^#?\d{1,3}\s+")
_BRACKETED_TIME = rf"[\[(]?{TIME}[\])]?"
_LEADS = re.compile(rf"""^(?:[\s,;|"]+|:\s|{BULLET}|{_BRACKETED_TIME}|{NUMBER})""")
_TRAILS = re.compile(rf"""(?:[\s,;|">\u2192]|{DASH}|{_BRACKETED_TIME}|{FOOTNOTE_MARK})$""")


class Entry(NamedTuple):
    text: str
    """The entry as the list gives it, for messages."""
    spellings: tuple[str, ...]
    """The texts that may name its song, the most literal first: a number in front may belong to the title."""
    path: str | None = None
    artist: str = ""
    """The artist, if the list gives it apart from the title."""
    start: float | None = None
    """When the list says that it starts, in seconds."""


def typed(line: str) -> Entry:
    """Parse a typed line, which may have a number, a bullet, times or footnote marks around its title."""
    spellings = [line.strip()[:LONGEST_NAME]]
    for pattern in (_TRAILS, _LEADS):
        while (shorter := pattern.sub("", spellings[-1])) != spellings[-1] and shorter:
            spellings.append(shorter)
    return Entry(spellings[-1], tuple(dict.fromkeys([*spellings, BARE_NUMBER.sub("", spellings[-1])])))
