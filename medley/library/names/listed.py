"""A set list, with the indexed songs that each of its entries may mean."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from medley.errors import InputError
from medley.files import InMemory, StrPath, as_file
from medley.library.names.parts import folded, people_in
from medley.library.names.titles import Titles
from medley.lists.entries import DASH, Entry
from medley.lists.segues import Recognise, Recognised
from medley.lists.setlist import SetlistError, parse_setlist
from medley.lists.text import decode, read_bytes, shown_name
from medley_index.records import Record

MAX_ENTRIES = 1000
_ARTIST_AND_TITLE = re.compile(rf"(.+?)\s{DASH}\s(.+)")


class Listed(NamedTuple):
    text: str
    songs: tuple[Record, ...]
    """The songs that the entry may mean: empty if it is not indexed, several if they share its title."""
    start: float | None = None
    """When the list says that it starts, in seconds."""

    def earlier_by(self, seconds: float) -> "Listed":
        return self if self.start is None else self._replace(start=self.start - seconds)


@dataclass(frozen=True)
class Setlist:
    """A set list's bytes, which can be sent to a cluster. It is read before the search, so it fails early."""

    name: str
    data: bytes

    @classmethod
    def of(cls, source: "Setlist | StrPath | InMemory | Sequence[str]") -> "Setlist":
        """Read a set list from a file, or from the entries themselves."""
        if isinstance(source, Setlist):
            return source
        with as_file(source, may_be_text=True) as given:
            if isinstance(given, str | os.PathLike):
                setlist = cls(shown_name(given), read_bytes(given))
            else:
                setlist = cls("the set list", "\n".join(given).encode(errors="replace"))
        # Only the index can tell whether a line such as "Encore" is a song, so each line counts here.
        count = len(setlist._entries(decode(setlist.data), lambda entry: Recognised("", is_whole=True)))
        if not 0 < count <= MAX_ENTRIES:
            raise setlist._wrong_count(count)
        return setlist

    def among(self, songs: Sequence[Record]) -> list[Listed]:
        titles = Titles(songs)
        exactly = cache(titles.exactly)

        @cache
        def recognise(entry: Entry) -> Recognised | None:
            whole = exactly(entry.spellings, entry.path, entry.artist)
            found = whole or titles.by_title(entry.spellings, entry.artist)
            return Recognised(found[0].song, bool(whole)) if found else None

        def known(text: str) -> int:
            found = map(recognise, self._entries(text, recognise))
            return sum(1 + song.is_whole for song in found if song)

        entries = self._entries(decode(self.data, known), recognise)
        if len(entries) > MAX_ENTRIES:
            raise self._wrong_count(len(entries))
        exact = [exactly(entry.spellings, entry.path, entry.artist) for entry in entries]
        return _listed(entries, exact, titles)

    def _entries(self, text: str, recognise: Recognise) -> list[Entry]:
        try:
            return parse_setlist(text, self.name, recognise)
        except SetlistError as error:
            raise InputError(f"{self.name}: {error}") from None

    def _wrong_count(self, count: int) -> InputError:
        return InputError(f"{self.name}: has {count} entries; list 1 to {MAX_ENTRIES} titles, one a line")


def _listed(entries: Sequence[Entry], exact: Sequence[list[Record]], titles: Titles) -> list[Listed]:
    """Pair each entry with its songs: those in `exact`, or else those found by fuzzy matching."""
    halves = [None if entry.artist else _ARTIST_AND_TITLE.fullmatch(entry.text) for entry in entries]
    # Where the list puts artists first, "Madonna - Vogue" does not name a song called "Madonna".
    sides = [
        bool(people_in(half[1]) & people_in(songs[0].artist))
        for half, songs in zip(halves, exact, strict=True)
        if half and songs
    ]
    are_artists_first, listed = sum(sides) > len(sides) / 2, list[Listed]()
    for entry, half, songs in zip(entries, halves, exact, strict=True):
        # Some lists give the artist on the line after the title.
        artists_above = {folded(song.artist) for song in listed[-1].songs} - {""} if listed else set()
        if not songs and folded(entry.text) in artists_above:
            continue
        spellings, artist = (
            ([half[2]], half[1]) if half and are_artists_first else (entry.spellings, entry.artist)
        )
        listed.append(Listed(entry.text, tuple(songs or titles.roughly(spellings, artist)), entry.start))
    return listed
