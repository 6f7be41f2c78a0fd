"""One row of the `songs` table."""

import json
import os
import zlib
from typing import Any, NamedTuple

LEARNED, APART = "learned", "apart"


class Record(NamedTuple):
    """A song's entry in the catalogue.

    It is a tuple for speed, since a search builds a record for every song.
    """

    song: str
    """The id, unique in its index."""
    name: str
    """The id derived from the file's name. It differs from `song` if another recording had that id."""
    title: str
    artist: str
    path: str
    duration: float
    kind: str
    size: int
    stamp: str
    """A text made from the file's times, which changes whenever the file may have changed."""
    digest: str
    """A hash that changes only when the file's bytes or its cue sheet's tracks do."""
    arrays: str = ""
    """The names of the song's arrays, separated by spaces."""
    damaged: int = 0
    """A repair sets this to 1 when it puts the song aside, so that searches skip the song."""
    key: int = 0
    """The key of the song's rows in the `arrays` table. A key is never used twice."""
    recipe: str = ""
    """The recipe says how the arrays were made. The store does not interpret it."""
    tags: str = ""
    """The song's tags, as a JSON object of texts. It is empty until they have been read."""
    part: str = ""
    """A track of an album in one file has its number, the track count and its start in seconds here.

    A part that was learned from a timeline has LEARNED in the place of the count. A tune of a book has the
    number of tunes before it in the place of the start.
    """
    work: str = ""
    """The name that a person gave its work, or the id of a song of that work."""
    heard: str = ""
    """Songs that were heard to be one work share this mark. It is APART if a person set the song apart."""

    @property
    def work_id(self) -> str:
        return self.work or self.song

    @property
    def is_learned(self) -> bool:
        return f" {LEARNED} " in self.part

    @property
    def track(self) -> str:
        return self.part.partition(" ")[0]

    @property
    def offset(self) -> float:
        """Return where the song begins in its file, in seconds."""
        try:
            return float(self.part.rpartition(" ")[2] or 0)
        except ValueError:
            return 0.0

    def tag_values(self) -> dict[str, str]:
        try:
            return {str(name): str(value) for name, value in json.loads(self.tags or "{}").items()}
        except (ValueError, AttributeError):  # `check` will name the entry
            return {}

    def has(self, name: str) -> bool:
        return name in self.arrays.split()


COLUMNS = ", ".join(Record._fields)
_FIRST_MISSING = {1: "recipe", 2: "tags", 3: "work"}
COLUMNS_BY_FORMAT = {
    version: ", ".join(Record._fields[:count] + ("''",) * (len(Record._fields) - count))
    for version, count in zip(_FIRST_MISSING, map(Record._fields.index, _FIRST_MISSING.values()), strict=True)
}
"""The columns to select in a file of each older format."""
_RECIPE = Record._fields.index("recipe")
_PATH = Record._fields.index("path")
_CHECKED = Record._fields.index("damaged")


class Paths:
    """Paths inside the index's folder are stored as relative paths, so that the files can move with it."""

    def __init__(self, folder: str) -> None:
        self._prefix = os.path.join(os.path.realpath(folder), "")

    def stored(self, path: str) -> bytes:
        return os.fsencode(path.removeprefix(self._prefix))

    def to_row(self, record: Record) -> tuple[Any, ...]:
        return (*record[:_PATH], self.stored(record.path), *record[_PATH + 1 :])

    def resolved(self, stored: bytes) -> str:
        path = os.fsdecode(stored)
        return path if path[:1] == "/" or os.path.isabs(path) else self._prefix + path


def row_checksum(row: tuple[Any, ...]) -> int:
    """Return a row's checksum.

    Empty columns of later formats are left out, so that older rows still match.
    """
    checked = (*row[:_CHECKED], *filter(None, row[_RECIPE:]))
    return zlib.crc32(json.dumps(checked, default=bytes.hex).encode())
