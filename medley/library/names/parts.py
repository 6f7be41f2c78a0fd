"""The parts of a song's name, as in "Artist ft. Guest - Title (Club Mix) [Label]"."""

import re
import unicodedata
from typing import Literal, NamedTuple

_GUEST = r"(?:feat|ft|featuring)\b\.?|w/"
_BRACKETED = r"[(\[{\uff08\u3010](?:[^()\[\]{}\uff08\uff09\u3010\u3011]|\([^()]*\))*[)\]}\uff09\u3011]"
_BREAK = re.compile(
    rf"(?P<aside>{_BRACKETED})|\s(?={_GUEST})"
    rf"|\s[-\u2010-\u2015/|~]+\s|[\u2013\u2014\t;,\"\u201c\u201d\u300c\u300d]|\sby\s|:\s"
    r"|(?<=\w)-\s|\s-(?=\w)",
    re.IGNORECASE,
)
_GUESTS = re.compile(rf"\W*(?:{_GUEST}|with\s)", re.IGNORECASE)
_BETWEEN_NAMES = re.compile(
    rf"[,;/&+()\[\]]|(?<!\w)(?:{_GUEST})|\s(?:and|x|vs\.?|with|pres\.?|presents)\s|\s(?:cover|song)\b",
    re.IGNORECASE,
)
_KINDS = ["mix", "remix", "rmx", "edit", "version"]
"""These words do not tell versions apart: a "Radio Edit" is a "Radio Mix"."""
_VERSION_WORD = (
    rf"(?:{'|'.join(_KINDS)}|dub|vip|bootleg|rework|flip|live|acoustic|instrumental|demo|mono|stereo|extended"
    r"|unplugged|a ?capp?ella|remaster\w*)"
)
_VERSION_ASIDE = re.compile(rf"\b{_VERSION_WORD}\b", re.IGNORECASE)
_VERSION_FIELD = re.compile(rf"\b{_VERSION_WORD}[\s\d]*$|^\s*live (?:at|in|from)\b", re.IGNORECASE)
_SAME_MUSIC = re.compile(r"original|album|lp|remaster\w*|digital\w*|mono|stereo|explicit|clean|(19|20)\d\d")
_WORD, _ACCENTS = re.compile(r"[^\W_]+"), re.compile("[\u0300-\u036f\u2019]")
_PLAIN_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "œ": "oe", "ł": "l", "đ": "d", "ð": "d", "\u0131": "i"})


class Part(NamedTuple):
    text: str
    kind: Literal["plain", "guests", "version", "aside"]
    """A plain part may be a title or an artist. An aside is in brackets: a label, a note, or more title."""
    start: int
    stop: int


def words_of(text: str) -> list[str]:
    if not text.isascii():
        text = _ACCENTS.sub("", unicodedata.normalize("NFKD", text).casefold()).translate(_PLAIN_LETTERS)
    return _WORD.findall(
        text.lower().replace("'", "").replace("`", "").replace("&", " and ").replace("+", " and ")
    )


def folded(text: str) -> str:
    """Normalise a name to the letters and digits that everyone types alike."""
    words = words_of(text)
    kept = [word for word in words if word != "the"] or words
    return "".join(
        ["and" if word == "n" else word[:-1] if word[2:].endswith("ing") else word for word in kept]
    )


def parts_of(name: str) -> list[Part]:
    parts: list[Part] = []
    start = 0
    for found in [*_BREAK.finditer(name), None]:
        stop = found.start() if found else len(name)
        if _WORD.search(text := name[start:stop]):
            has_title = any(part.kind == "plain" for part in parts)
            # "ft. A, B - Title" has two guests.
            goes_on = bool(parts) and parts[-1].kind == "guests" and name[parts[-1].stop : start] == ","
            if has_title and (goes_on or re.match(_GUEST, text.strip(), re.IGNORECASE)):
                parts.append(Part(text, "guests", start, stop))
            else:
                is_version = has_title and _VERSION_FIELD.search(text)
                parts.append(Part(text, "version" if is_version else "plain", start, stop))
        if found and (text := found["aside"]):
            is_version = _VERSION_ASIDE.search(text)
            kind: Literal["guests", "version", "aside"] = (
                "guests" if _GUESTS.match(text) else "version" if is_version else "aside"
            )
            parts.append(Part(text, kind, *found.span()))
        start = found.end() if found else stop
    return parts


def people_in(text: str) -> set[str]:
    """Return the folded name of each artist in the text, and of the whole text."""
    return {folded(name) for name in [text, *_BETWEEN_NAMES.split(text)]} - {""}


def version_words(texts: list[str]) -> frozenset[str]:
    """Return the words that tell one version from another."""
    words = [words_of(text) for text in texts]
    return frozenset(word for own in words for word in (set(own) - set(_KINDS) or own))


def of_other_music(words: frozenset[str]) -> frozenset[str]:
    """Drop the words that mean the same music: a remaster or an "Original Mix" is the song itself."""
    return frozenset(word for word in words if not _SAME_MUSIC.fullmatch(word))
