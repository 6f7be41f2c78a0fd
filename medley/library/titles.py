"""Finding indexed songs by what people type: any case, no accents, a typo, with or without the artist."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence

from medley.library.naming import title_and_artist
from medley_index.records import Record

_TYPOS_FROM_LETTERS = (5, 12, 22)
"""One more slip is allowed from each of these lengths."""
_SHORTEST_START = 8
"""Letters of a title's start that are enough to name it."""
_ASIDE = re.compile(
    r"\(.*?\)|\[.*?\]|\s(feat|ft|featuring)\b.*|\s-\s[^-]*\b(remaster\w*|live|version|edit|mix|mono)\b.*",
    re.IGNORECASE,
)
_FIELDS = re.compile(r"\s[-\u2010-\u2015/|]+\s|[\u2013\u2014\t;]|\sby\s|:\s|,", re.IGNORECASE)
_PLAIN_LETTERS = str.maketrans(
    {"ø": "o", "æ": "ae", "œ": "oe", "ł": "l", "đ": "d", "ð": "d", "\u0131": "i", "&": " and ", "+": " and "}
)


def folded(text: str) -> str:
    """Only the letters and digits that everyone types alike."""
    text = unicodedata.normalize("NFKD", text).casefold().translate(_PLAIN_LETTERS)
    words = re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f'\u2019`]", "", text))
    kept = [word for word in words if word != "the"] or words
    return "".join("and" if word == "n" else re.sub(r"(?<=..in)g$", "", word) for word in kept)


class Titles:
    def __init__(self, songs: Sequence[Record]) -> None:
        self._literal = {key: song for song in songs for key in (song.path, song.song)}
        self._whole: dict[str, list[Record]] = defaultdict(list)
        self._bare: dict[str, list[Record]] = defaultdict(list)
        for song in songs:
            named = (song.title, song.artist), title_and_artist(song.song)
            for key in {folded(song.song), *(key for pair in named for key in _keys(*pair))}:
                self._whole[key].append(song)
            for key in {key for title, artist in named for key in _keys(_ASIDE.sub("", title), artist)}:
                self._bare[key].append(song)

    def exactly(self, spellings: Sequence[str], path: str | None = None) -> list[Record]:
        """The songs of which one of the spellings is the id, the file or the whole name."""
        if path is not None:
            folder, name = os.path.split(path)
            spellings = [os.path.join(os.path.realpath(folder), name), *spellings]
        for spelling in spellings:
            if "/" in spelling and spelling in self._literal:
                return [self._literal[spelling]]
        return _first(self._whole, spellings) or _first(
            self._bare, (_ASIDE.sub("", one) for one in spellings)
        )

    def roughly(self, spellings: Sequence[str]) -> list[Record]:
        """The songs that they name with a typo, beside another artist, or by the title's first words."""
        plain = _ASIDE.sub("", spellings[-1])
        fields = sorted(_FIELDS.split(plain), key=len, reverse=True)
        keys = [folded(text) for text in (spellings[-1], plain, *fields)]
        return (
            next(filter(None, map(self._misspelt, keys[:2])), [])
            or [song for field in fields for song in _first(self._bare, [field])]
            or next(filter(None, map(self._misspelt, keys[2:])), [])
            or self._starting_with(keys[1])
        )

    def _misspelt(self, key: str) -> list[Record]:
        from rapidfuzz import process
        from rapidfuzz.distance import OSA

        slips = sum(len(key) >= letters for letters in _TYPOS_FROM_LETTERS)
        near = [
            (distance, other, keys)
            for keys in (self._whole, self._bare)
            for other, distance, _ in process.extract(
                key, keys.keys(), scorer=OSA.distance, score_cutoff=slips, limit=None
            )
            if key and re.findall(r"\d+", other) == re.findall(r"\d+", key)
        ]
        least = min((distance for distance, _, _ in near), default=0)
        return sorted({song for distance, other, keys in near if distance == least for song in keys[other]})

    def _starting_with(self, key: str) -> list[Record]:
        if len(key) < _SHORTEST_START or key[-1].isdigit():
            return []
        songs = {song for other, songs in self._whole.items() if other.startswith(key) for song in songs}
        return sorted(song for song in songs if folded(song.title).startswith(key))


def _keys(title: str, artist: str) -> set[str]:
    title, artist = folded(title), folded(artist)
    return {title, artist + title, title + artist} if title else set()


def _first(songs: dict[str, list[Record]], spellings: Iterable[str]) -> list[Record]:
    return next((songs[key] for key in map(folded, spellings) if key and key in songs), [])
