"""A set list, with the indexed songs that each of its entries may mean."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from medley.errors import InputError
from medley.files import StrPath
from medley.library.titles import Titles, folded
from medley.lists.setlist import Entry, parse_setlist, typed
from medley.lists.text import decode, is_binary, read_bytes, shown_name
from medley_index.records import Record

MAX_ENTRIES = 1000
_HEADING = re.compile(
    r"((first|second|third|main)?set(list)?|tracklist|playlist|encores?|intermission|side|part|disc)(\d+|i+|[a-d])?"
    r"|(no|nr|number|track|position|title|song|artist|name|time|start|length|duration|key|notes?)+"
)
_SEGUES = (r"\s*(?:-*>|\u2192)\s*", r"\s+/\s+", r"\s*;\s*", r"\s*,\s*")
"""Several songs may share a line."""


class Listed(NamedTuple):
    text: str
    songs: tuple[Record, ...]
    """None if it is not indexed; several if they share its title."""


@dataclass(frozen=True)
class Setlist:
    """It is read before the search, so that a bad one wastes no time, and can be sent to a cluster."""

    name: str
    data: bytes

    @classmethod
    def of(cls, source: "Setlist | StrPath | Sequence[str]") -> "Setlist":
        """`source` is a file, or the entries themselves."""
        if isinstance(source, Setlist):
            return source
        if isinstance(source, str | os.PathLike):
            setlist = cls(shown_name(source), read_bytes(source))
        else:
            setlist = cls("the set list", "\n".join(source).encode(errors="replace"))
        text = decode(setlist.data)
        if is_binary(text) or text.startswith(("{\\rtf", "%PDF")):
            raise InputError(f"{setlist.name}: is not plain text; save it as text, with one title a line")
        if not 0 < (count := len(parse_setlist(text, setlist.name))) <= MAX_ENTRIES:
            raise InputError(
                f"{setlist.name}: has {count} entries; list 1 to {MAX_ENTRIES} titles, one a line"
            )
        return setlist

    def among(self, songs: Sequence[Record]) -> list[Listed]:
        titles = Titles(songs)

        def known(text: str) -> int:
            return sum(bool(titles.exactly(entry.spellings)) for entry in parse_setlist(text, self.name))

        entries = parse_setlist(decode(self.data, known), self.name)
        return [listed for entry in entries for listed in _resolved(entry, titles)]


def _resolved(entry: Entry, titles: Titles) -> list[Listed]:
    if songs := titles.exactly(entry.spellings, entry.path):
        return [Listed(entry.text, tuple(songs))]
    if entry.text.endswith(":") or _HEADING.fullmatch(folded(entry.text)):
        return []
    for pattern in _SEGUES:
        parts = [typed(part) for part in re.split(pattern, entry.text) if part]
        if len({songs[0] for part in parts if (songs := titles.exactly(part.spellings))}) > 1:
            return [listed for part in parts for listed in _resolved(part, titles)]
    return [Listed(entry.text, tuple(titles.roughly(entry.spellings)))]
