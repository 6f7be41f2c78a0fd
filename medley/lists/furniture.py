"""The lines of a set list that name no music: headings, remarks, and the buttons of a web page."""

import re

from medley.lists.entries import DASH
from medley.lists.text import BRACKETED

_ORDINAL = r"first|second|third|1st|2nd|3rd|main|acoustic|electric|early|late"
_COUNT = r"\d{1,2}|i{1,3}|iv|one|two|three|[a-d]"
_SECTION = (
    rf"(?:(?:{_ORDINAL}) )?"
    r"(?:set ?(?:list)?|track ?list(?:ing)?|playlist|encores?|medley|sound ?check|side|part|act|dis[ck]|cd)"
    rf"(?: ?#?(?:{_COUNT}))?"
)
_COLUMN = r"no|nr|number|track|position|title|song|artist|name|time|start|length|duration|key|notes?"
_TALK = (
    r"(?:band|members?|stage|crowd|audience|opening|closing|mc|encore|set|short|long|tuning)?"
    r" ?(?:introductions?|intros|banter|talk(?:ing)?|chat(?:ter)?|speech|announcements?|applause|tuning|noise"
    r"|break|pause|interval|intermission|remarks|thanks|thank yous|crowd|mc)|band intro"
)
_BUTTONS = r"edit setlist.*|show all .*|add (?:time|song)s?|i was there|total(?: time)?"

LEADING_HEADING = re.compile(
    rf"\W*(?:{_SECTION}|[es]\d?|i{{1,3}})\s*(?:\([^()]*\))?\s*(?::(?!\d\d)|\s{DASH}\s)\W*?\s*(?=[\w(\"'])",
    re.IGNORECASE,
)
"""This matches a heading, such as "Set 1:", that stands before songs on the same line."""
CLOSING_BUTTON = re.compile(r"\s*\bplay video$", re.IGNORECASE)
"""This matches the button that setlist.fm puts after each song."""
TAPE_LABEL = re.compile(r"^song played from tape\s*", re.IGNORECASE)
_REMARK = re.compile(
    r"\W*(?:notes?|tour|venue|source|lineage|taper|teases?):\s|(?:https?://|www\.)\S+$", re.IGNORECASE
)
_NO_MUSIC = re.compile(
    rf"{_SECTION}|(?:(?:{_COLUMN}) ?)+|(?:{_TALK})(?: (?:and )?(?:{_TALK}))*|{_BUTTONS}", re.IGNORECASE
)
_ASIDE = re.compile(BRACKETED)
_MOST_WORDS = 8


def is_remark(line: str) -> bool:
    """Return whether the line is a remark. A remark is never an entry, even if a song has that title."""
    return line.endswith(":") or bool(_REMARK.match(line))


def names_no_music(text: str) -> bool:
    """Return whether the text is a heading, talk or a button.

    It is an entry only if a song has that title.
    """
    words = re.findall(r"[^\W_]+", _ASIDE.sub("", _ASIDE.sub("", text)))
    is_wrapped = text.startswith("(") and text.endswith(")") and not words
    return is_wrapped or (len(words) <= _MOST_WORDS and bool(_NO_MUSIC.fullmatch(" ".join(words))))
