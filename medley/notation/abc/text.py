"""Read ABC's titles and lyrics, with their escapes for accents."""

import html
import re
import unicodedata
from collections.abc import Iterator, Sequence

_ACCENTS = dict(
    zip(
        "`'^~\"cuvHo=.;",
        "\u0300\u0301\u0302\u0303\u0308\u0327\u0306\u030c\u030b\u030a\u0304\u0307\u0328",
        strict=True,
    )
)
_LETTERS = {"ss": "ß", "ae": "æ", "AE": "Æ", "oe": "œ", "OE": "Œ", "aa": "å", "AA": "Å", "/o": "ø", "/O": "Ø"}
_ESCAPE = re.compile(
    rf"\\(?:u(?P<code>(?![dD][89a-fA-F])[0-9a-fA-F]{{4}})|(?P<letter>{'|'.join(_LETTERS)})"
    rf"|(?P<accent>[{re.escape(''.join(_ACCENTS))}])\{{?(?P<base>[A-Za-z])\}}?|(?P<sign>.?))"
)
_LYRIC_TOKEN = re.compile(r"(?P<text>(?:\\.|[^\s_*|\\-])+)(?P<hyphen>\s?-)?|[_*|-]")
_VERSE_NUMBER = re.compile(r"^\d{1,2}\.\s*")


def plain_text(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", _ESCAPE.sub(_unescaped, html.unescape(text))).split())


def _unescaped(found: re.Match[str]) -> str:
    if found["code"]:
        return chr(int(found["code"], 16))
    if found["letter"]:
        return _LETTERS[found["letter"]]
    return found["base"] + _ACCENTS[found["accent"]] if found["accent"] else found["sign"]


def aligned(line: str, bars: Sequence[int]) -> Iterator[tuple[int, str]]:
    """Yield each syllable of a w: line with the index of its note. `bars` has the bar of each note.

    A syllable that finds no note gets an index past the last.
    """
    place = bar_start = 0
    for token in _LYRIC_TOKEN.finditer(line):
        if token[0] == "|":
            place += place == bar_start and place > 0
            while 0 < place < len(bars) and bars[place] == bars[place - 1]:
                place += 1
            bar_start = place
            continue
        if text := _VERSE_NUMBER.sub("", plain_text(re.sub(r"(?<!\\)~", " ", token["text"] or ""))):
            yield place, text + " " * (not token["hyphen"])
        # A hyphen after a space stands for a note of its own.
        place += 1 + (len(token["hyphen"] or "") > 1)
