"""Spell words by their sound, in a few letters and without spaces, so that misheard words stay alike.

Every script is first written in Latin letters. The rules are rough and partly English, which does no harm,
since the sheet and the heard words pass through the same ones.
"""

import re
import threading
import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

SPELLING = 1
"""The version of the rules. Raise it with any change, since indexes store their result."""
LETTERS = "abCdefghijklmnoprstTuvwy"
"""C is the sound of "sh" and "ch", and T that of "th"."""
_RULES = [
    (re.compile(pattern), sound)
    for pattern, sound in (
        ("[^a-z]", ""),
        ("ph", "f"),
        ("c(?=[eiy])|z", "s"),
        ("t?ch|sh", "C"),
        ("[cq]", "k"),
        ("x", "ks"),
        ("th", "T"),
        ("gh|(?<=w)h|w(?=r)|^k(?=n)|(?<=in)g$", ""),
        ("(?<=.[^aeiou])e$", ""),
        ("(?<=[aeiou])(?:[aeiou]|[wyh](?![aeiou]))+", ""),
        ("y(?![aeiou])", "i"),
    )
]
_NUMBERED = bytes.maketrans(LETTERS.encode(), bytes(range(len(LETTERS))))
UNSPACED = "\u0e00-\u0eff\u0f00-\u109f\u1780-\u17ff\u3005\u3040-\u30ff\u3400-\u9fff"
"""These are the characters of scripts that have no spaces, from Thai to Chinese."""
_WORD = re.compile(rf"[{UNSPACED}]|[^\s{UNSPACED}]+")
_KANA = re.compile("[\u3041-\u30ff]")
_WORDS_KEPT = 1 << 16
_reader_turn = threading.Lock()


class Sounds(NamedTuple):
    letters: np.ndarray
    """The number of each sound in LETTERS."""
    places: np.ndarray
    """For each sound, where its word begins in the text."""

    def characters(self, first: int, stop: int, length: int) -> slice:
        """Return the whole words that hold these sounds, in a text of this length."""
        places = np.append(self.places, length)
        last = places[min(stop, len(places)) - 1]
        return slice(int(places[first]) if first > 0 else 0, int(places[places > last].min(initial=length)))


def spell(text: str, beside: str = "") -> Sounds:
    """Kanji alone are read as Chinese, unless the text that they stand `beside` shows them to be Japanese."""
    words = _readings(text) if _KANA.search(text + beside) and _has_reader() else _words(text)
    spelled = [(place, _spelled(word)) for place, word in words]
    letters = np.frombuffer(b"".join(sounds for _, sounds in spelled), np.uint8)
    places = np.repeat([place for place, _ in spelled], [len(sounds) for _, sounds in spelled])
    is_new = np.diff(letters, prepend=-1) != 0  # a held sound counts once
    return Sounds(letters[is_new], places[is_new].astype(np.int64))


def can_spell(text: str) -> bool:
    """Return False for Japanese if the extra that reads its characters is missing."""
    return not _KANA.search(text) or _has_reader()


def _words(text: str) -> Iterator[tuple[int, str]]:
    return ((found.start(), found[0]) for found in _WORD.finditer(text))


def _readings(text: str) -> Iterator[tuple[int, str]]:
    """Japanese writes one word in kanji or in kana, and many kanji sound alike, so all become kana."""
    with _reader_turn:
        tokens, place = list(_reader().tokenize(text)), 0
    for token in tokens:
        place = max(place, text.find(token.surface, place))
        if token.reading == "*" or token.surface.isascii():
            yield from ((place + at, word) for at, word in _words(token.surface))
        else:
            yield from ((place, kana) for kana in token.reading)
        place += len(token.surface)


@lru_cache(_WORDS_KEPT)
def _spelled(word: str) -> bytes:
    from anyascii import anyascii

    # Symbols such as ♪ would be spelled out. Marks stay, since some scripts write their vowels so.
    word = anyascii("".join(one for one in word if unicodedata.category(one)[0] in "LM")).lower()
    for pattern, sound in _RULES:
        word = pattern.sub(sound, word)
    return word.encode().translate(_NUMBERED)


@cache
def _has_reader() -> bool:
    return find_spec("janome") is not None


@cache
def _reader() -> Any:
    from janome.tokenizer import Tokenizer

    return Tokenizer()
