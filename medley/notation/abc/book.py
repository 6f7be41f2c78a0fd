"""Divide an ABC file into its tunes."""

import re
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from medley.lists.text import decode, is_unicode
from medley.notation.abc.text import plain_text
from medley.notation.piece import NotationError

MAX_ABC_BYTES = 16_000_000
MOST_TUNES = 20_000
FIELD = re.compile(r"([A-Za-z+]):(?![|:])\s*(.*)")
"""This matches a field's line, and not a line of music that starts with a note and a repeat sign."""
_COMMENT = re.compile(r"(?<!\\)%.*")
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f]")
_CHARSET = re.compile(rb"^(?:%%|I: ?)abc-charset +(iso-8859-\d+)", re.MULTILINE | re.IGNORECASE)
_PROSE = re.compile(r"^%%begin(text|ps|svg)\b.*\n(?:(?!%%end|X:).*\n)*+", re.MULTILINE)
_SHARED_FIELDS, _MOST_SHARED = ("C:", "I:", "L:", "M:"), 50
_LONGEST_FIELD = 10_000


class TuneText(NamedTuple):
    number: str
    """The number in the tune's X: field, or ""."""
    title: str
    lines: tuple[str, ...]
    """The lines without comments. Those at the top of the file, which apply to every tune, come first."""


@lru_cache(1)
def tunes_in(data: bytes) -> tuple[TuneText, ...]:
    top, *blocks = re.split(
        r"^[ \t]*X:(?![|:])", _PROSE.sub("", _INVISIBLE.sub("", _text_of(data))), flags=re.MULTILINE
    )
    if not blocks:
        top, blocks = "", [f"\n{top}"]
    if len(blocks) > MOST_TUNES:
        raise NotationError(f"is past the limit of {MOST_TUNES:,} tunes; split the book")
    shared = [line for line in _lines(top) if line.startswith(_SHARED_FIELDS)][:_MOST_SHARED]
    tunes = []
    for block in blocks:
        number, _, rest = block.partition("\n")
        lines = _lines(rest)
        title = next((plain_text(line[2:]) for line in lines if line.startswith("T:")), "")
        digits = re.match(r"\s*0*([0-9]{0,9})", number)
        tunes.append(TuneText(digits[1] if digits else "", title, (*shared, *lines)))
    return tuple(tunes)


def _text_of(data: bytes) -> str:
    if not is_unicode(data) and (declared := _CHARSET.search(data)):
        with suppress(LookupError, UnicodeError):
            data = data.decode(declared[1].decode()).encode()
    return decode(data)


def _lines(block: str) -> list[str]:
    """Return the lines up to the blank line that ends the music. A directive becomes an I: field."""
    lines, has_key, has_music = list[str](), False, False
    for line in map(str.strip, block.split("\n")):
        if not line and has_music:
            break
        line = _COMMENT.sub("", f"I:{line[2:]}" if line.startswith("%%") else line).rstrip()
        if line.startswith("+:") and lines and len(lines[-1]) < _LONGEST_FIELD:
            lines[-1] += f" {line[2:]}"
        elif line and (has_key or FIELD.match(line)):
            lines.append(line)
            has_music |= not FIELD.match(line)
            has_key |= line.startswith("K:")
    return lines
