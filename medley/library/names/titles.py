"""Find indexed songs by what people type: any case, no accents, a typo, with or without the other parts.

An entry's parts are not cut away. Each run of them may be the title, and the rest choose among its songs.
"""

import os
import re
import sys
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from medley.library.names.from_files import title_and_artist
from medley.library.names.parts import Part, folded, of_other_music, parts_of, people_in, version_words
from medley_index.records import Record

__all__ = ["Titles", "folded"]

_TYPOS_FROM_LETTERS = (5, 12, 22)
"""A title is allowed one more typo from each of these lengths on, in letters."""
_SHORTEST_START = 8
"""A prefix of this many letters is enough to name a title."""
_MOST_PARTS = 12
"""A name with more parts is prose."""
_LABEL_IN_CAPITALS = re.compile(r"(?=.*[a-z])(.+? - .*?\S) ((?=[^a-z]*[A-Z]{2})[^a-z]+)")
_NUMBERS = re.compile(r"\d+|ii+$")
"""This matches the numbers in a title.

A different number means another song, as in "Part II", and is not a typo.
"""


class _Name(NamedTuple):
    """A song's title and artist. A song has a name from its tags and a name from its file."""

    song: Record
    title: str
    artist: str


class _Reading(NamedTuple):
    """One way to read an entry."""

    title: str
    """The title, normalised by `folded`."""
    others: list[Part]
    artist: str


class _Fit(NamedTuple):
    """How well a song fits a reading. The fields are compared in this order."""

    minus_unexplained_letters: int
    has_artist: bool
    version: int
    shared_people: int
    has_edition: bool
    """This is True if the entry names all the song's version words, such as "2011 Remaster"."""
    has_label: bool


class Titles:
    def __init__(self, songs: Sequence[Record]) -> None:
        self._literal = {key: song for song in songs for key in (song.path, song.song)}
        self._names: dict[str, list[_Name]] = defaultdict(list)
        fold = cache(folded)
        for song in songs:
            self._names[folded(song.song)].append(_Name(song, song.title, song.artist))
            for title, artist in {(song.title, song.artist), title_and_artist(song.song)}:
                name, by = _Name(song, title, artist), fold(artist)
                for key in {key for own in _title_keys(title) for key in (own, by + own, own + by)}:
                    self._names[key].append(name)
        self._names.pop("", None)
        self._keys = sorted(self._names)
        self._by_length: dict[int, list[str]] = defaultdict(list)
        for key in self._keys:
            self._by_length[len(key)].append(key)
        self._artists = {fold(song.artist) for song in songs}

    def exactly(self, spellings: Sequence[str], path: str | None = None, artist: str = "") -> list[Record]:
        """Return the songs whose id or file is among `spellings`, or that explain all a spelling's plain
        parts.
        """
        if path is not None:
            folder, name = os.path.split(path)
            spellings = [os.path.join(os.path.realpath(folder), name), *spellings]
        for spelling in spellings:
            if "/" in spelling and spelling in self._literal:
                return [self._literal[spelling]]
        spellings = [*spellings, *(bare for text in spellings[-2:] for bare in _without_label(text))]
        found = (self._best(_readings(spelling, artist), _itself, are_whole=True) for spelling in spellings)
        return next(filter(None, found), [])

    def by_title(self, spellings: Sequence[str], artist: str = "") -> list[Record]:
        """Return the songs whose title stands beside other words, such as another artist."""
        return self._best((one for text in spellings[-2:] for one in _readings(text, artist)), _itself)

    def roughly(self, spellings: Sequence[str], artist: str = "") -> list[Record]:
        """Return the songs named with a typo, beside another artist, or by the title's first words."""
        readings = list(_readings(spellings[-1], artist)) if spellings else []
        whole = [one for one in readings if all(part.kind != "plain" for part in one.others)]
        return (
            self._best(whole, self._misspelt)
            or self.by_title(spellings, artist)
            or self._best((one for one in readings if one not in whole), self._misspelt)
            or self._best(whole, self._starting_with)
            or self._best(readings, self._starting_with, are_whole=True)
        )

    def _best(
        self, readings: Iterable[_Reading], keys: Callable[[str], Iterable[str]], *, are_whole: bool = False
    ) -> list[Record]:
        fits = []
        for reading in readings:
            for name in (name for key in keys(reading.title) for name in self._names.get(key, ())):
                fit = _fit(reading, name)
                # In "Bad Company - Shooting Star" the band is not its own song "Bad Company".
                is_artist = reading.title in self._artists and not fit.has_artist
                if not (fit.minus_unexplained_letters and (are_whole or is_artist)):
                    fits.append((fit, name.song))
        best = max((fit for fit, _ in fits), default=None)
        return sorted({song for fit, song in fits if fit == best})

    def _misspelt(self, key: str) -> list[str]:
        from rapidfuzz import process
        from rapidfuzz.distance import OSA

        if not (slips := sum(len(key) >= letters for letters in _TYPOS_FROM_LETTERS)):
            return []
        keys = [other for step in range(-slips, slips + 1) for other in self._by_length[len(key) + step]]
        near = process.extract(key, keys, scorer=OSA.distance, score_cutoff=slips, limit=None)
        near = [found for found in near if _NUMBERS.findall(found[0]) == _NUMBERS.findall(key)]
        return [other for other, distance, _ in near if distance == near[0][1]]

    def _starting_with(self, key: str) -> list[str]:
        if len(key) < _SHORTEST_START or key[-1].isdigit():
            return []
        keys = self._keys[bisect_left(self._keys, key) : bisect_left(self._keys, key + chr(sys.maxunicode))]
        return [
            other for other in keys if all(other in _title_keys(name.title) for name in self._names[other])
        ]


def _itself(key: str) -> list[str]:
    return [key]


def _without_label(text: str) -> Iterator[str]:
    """Yield the text without each possible label.

    1001Tracklists shows "Artist - Title LABEL", but the title may end in capitals too.
    """
    if found := _LABEL_IN_CAPITALS.fullmatch(text):
        words = found[2].split()
        yield from (" ".join([found[1], *words[:kept]]) for kept in reversed(range(len(words))))


def _title_parts(title: str) -> tuple[int, int, list[Part]]:
    """Return where the title proper starts and stops, and the parts around it."""
    parts = parts_of(title)[:_MOST_PARTS]
    plain = [part for part in parts if part.kind == "plain"]
    first, stop = (plain[0].start, plain[-1].stop) if plain else (0, len(title))
    return first, stop, [part for part in parts if part.kind != "plain"] if plain else []


def _title_keys(title: str) -> set[str]:
    """Return the folded forms by which a title is looked up.

    "(I Can't Get No) Satisfaction - Live" is found as "Satisfaction", alone or with either neighbour.
    """
    first, stop, others = _title_parts(title)
    stops = {stop, len(title), *(part.stop for part in others if part.stop > stop)}
    keys = {folded(title[start:end]) for start in {0, first} for end in stops}
    if inner := [part for part in others if first < part.start < stop]:
        keys.add(folded(title[first : inner[0].start] + " " + title[inner[-1].stop : stop]))
    return keys - {""}


def _readings(text: str, artist: str) -> Iterator[_Reading]:
    parts = parts_of(text)
    if len(parts) > _MOST_PARTS or all(part.kind != "plain" for part in parts):
        yield _Reading(folded(text), [], artist)
        return
    for first in range(len(parts)):
        for stop in range(first + 1, len(parts) + 1):
            run = parts[first:stop]
            # "Artist - Live and Let Dub" has a title that reads like a version.
            if any(part.kind == "plain" for part in run) or (len(run) == 1 and run[0].text[0] not in "([{"):
                title = folded(text[run[0].start : run[-1].stop])
                yield _Reading(title, parts[:first] + parts[stop:], artist)


def _fit(reading: _Reading, name: _Name) -> _Fit:
    around = _title_parts(name.title)[2]
    credits = [name.artist, name.song.artist, *name.song.song.split("/")[:-1]]
    credits += [part.text for part in around if part.kind == "guests"]
    people = {person for text in credits for person in people_in(text)}
    label = folded(name.song.tag_values().get("label", ""))
    shared, unexplained = people & people_in(reading.artist), 0
    for part in reading.others:
        shared |= (own := people & people_in(part.text))
        if part.kind == "plain" and not own and not (key := folded(part.text)).isdigit() and key != label:
            unexplained += len(key)
    by = folded(name.artist)
    has_artist = bool(shared) or (
        by != "" and reading.title not in _title_keys(name.title) and by in reading.title
    )
    # Asides that are part of the reading's title count as named too.
    asides = [part.text for part in around if part.kind != "guests"]
    words = version_words(asides)
    named = version_words([part.text for part in reading.others])
    named |= version_words([text for text in asides if folded(text) in reading.title])
    version = of_other_music(words)
    wanted = of_other_music(version_words([part.text for part in reading.others if part.kind == "version"]))
    return _Fit(
        -unexplained,
        has_artist,
        (1 + len(version)) * (version <= named) if version else not wanted,
        len(shared),
        bool(words) and words <= named,
        label != "" and any(label in folded(part.text) for part in reading.others),
    )
