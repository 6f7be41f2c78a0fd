"""Mend short texts, such as tags, whose bytes were read as Latin-1 though they are in another code page."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress

from medley.lists.text import readings

_MISREAD = re.compile("[\x00-\xff\udc80-\udcff]*")
_NOT_ASCII = re.compile(r"[^\x00-\x7f]+")
_WESTERN_MARKS = "\u2018\u2019\u201c\u201d\u2013\u2014…«»¡¿©®°´·½"  # noqa: RUF001
_SHORTEST_CLUE = 2


def mended(texts: Sequence[str], hint: str = "") -> list[str]:
    """The texts of one file share a code page. `hint` is text that may spell some of them rightly."""
    result, legacy = list(texts), {}
    for number, text in enumerate(texts):
        has_raw_bytes = any("\udc80" <= letter <= "\udcff" for letter in text)
        if not text.isascii() and (has_raw_bytes or _MISREAD.fullmatch(text)):
            data = text.encode("utf-8" if has_raw_bytes else "latin-1", "surrogateescape")
            try:
                result[number] = data.decode()
            except UnicodeDecodeError:
                legacy[number] = data.replace(b"\n", b" ").replace(b"\0", b" ")
    if legacy:
        lines = _likeliest(b"\n".join(legacy.values()), unicodedata.normalize("NFC", hint).casefold())
        for number, line in zip(legacy, lines.split("\n"), strict=False):
            result[number] = line
    return result


def _likeliest(data: bytes, hint: str) -> str:
    western = data.decode("cp1252", "replace")
    if _is_western(western) and _spelled_in(hint, western):
        return western
    others = [western] * _is_western(western)
    with suppress(UnicodeDecodeError):
        japanese = data.decode("cp932")
        others += [japanese] * bool(re.search("[\u3041-\u30ff]", japanese))
    others += [text for text in readings(data) if text.count("\n") == data.count(b"\n")]
    scripts = _scripts(hint) - {"LATIN"}

    def fit(text: str) -> tuple[int, bool]:
        return _spelled_in(hint, text), not _is_western(western) and bool(scripts) and _scripts(
            text
        ) <= scripts

    return max([*others, western], key=fit)


def _is_western(text: str) -> bool:
    """Accents come one or two at a time, and seldom make a word by themselves."""
    for found in _NOT_ASCII.finditer(text):
        run, beside = found[0], text[max(0, found.start() - 1) : found.end() + 1]
        if len(run) > 2 or not all(letter.isalpha() or letter in _WESTERN_MARKS for letter in run):
            return False
        if len(run) == 2 and not re.search("[A-Za-z]", beside):
            return False
    return True


def _spelled_in(hint: str, text: str) -> int:
    """The letters of the words that are not ASCII and that the hint has too."""
    words = (word for word in re.findall(r"\w+", text.casefold()) if not word.isascii())
    return sum(len(word) for word in words if word in hint and len(word.encode()) > _SHORTEST_CLUE)


def _scripts(text: str) -> set[str]:
    names = {
        unicodedata.name(letter, "?").split()[0]
        for letter in text
        if not letter.isascii() and letter.isalpha()
    }
    return {"CJK" if name.startswith(("HIRAGANA", "KATAKANA")) else name for name in names}
