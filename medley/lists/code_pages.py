"""Mend short texts, such as tags, whose bytes were read as Latin-1 though they are in another code page."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress

from medley.lists.text import is_western, readings

_MISREAD = re.compile("[\x00-\xff\udc80-\udcff]*")
_SHORTEST_CLUE = 2


def mended(texts: Sequence[str], hint: str = "") -> list[str]:
    """Return the texts, decoded again with a code page that they all share.

    `hint` is text, such as the file's name, that may spell some of them correctly.
    """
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
    if is_western(western) and _spelled_in(hint, western):
        return western
    others = [western] * is_western(western)
    with suppress(UnicodeDecodeError):
        japanese = data.decode("cp932")
        others += [japanese] * bool(re.search("[\u3041-\u30ff]", japanese))
    others += [text for text in readings(data) if text.count("\n") == data.count(b"\n")]
    scripts = _scripts(hint) - {"LATIN"}

    def fit(text: str) -> tuple[int, bool]:
        return _spelled_in(hint, text), not is_western(western) and bool(scripts) and _scripts(
            text
        ) <= scripts

    return max([*others, western], key=fit)


def _spelled_in(hint: str, text: str) -> int:
    """Count the letters in the non-ASCII words of `text` that also occur in `hint`."""
    words = (word for word in re.findall(r"\w+", text.casefold()) if not word.isascii())
    return sum(len(word) for word in words if word in hint and len(word.encode()) > _SHORTEST_CLUE)


def _scripts(text: str) -> set[str]:
    names = {
        unicodedata.name(letter, "?").split()[0]
        for letter in text
        if not letter.isascii() and letter.isalpha()
    }
    return {"CJK" if name.startswith(("HIRAGANA", "KATAKANA")) else name for name in names}
