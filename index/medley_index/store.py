"""Read an index."""

import os
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from typing import Any

from medley_index.arrays import Array, Packed, unpack
from medley_index.database import APPLICATION_ID, CATALOGUE_FILE, FORMAT_VERSION, REPAIR_ADVICE, Database
from medley_index.errors import DamageError, StoreError
from medley_index.readers import reading
from medley_index.records import COLUMNS, COLUMNS_BY_FORMAT, Paths, Record
from medley_index.tables import table_paths

SONGS_PER_READ = 500
"""One SQL statement reads this many songs. Writers get their turn between statements."""
DRIVE_PREFIX = "drive "
ARRAY_COLUMNS = ", ".join(Packed._fields)


class Store:
    def __init__(self, database: Database) -> None:
        self.database = database
        self.folder = database.folder
        self.paths = Paths(self.folder)
        self._texts: dict[str, str] = {}
        self.recipe = _read_recipe(database)
        """The recipe of songs whose row names none.

        It is None in an empty index whose creation was interrupted.
        """

    @property
    def columns(self) -> str:
        """Return the columns to select for a `Record`. Another process may migrate the file at any time."""
        return COLUMNS_BY_FORMAT.get(self.database.format_version(), COLUMNS)

    def to_record(self, row: tuple[Any, ...]) -> Record:
        """Equal texts become one object, which saves a large catalogue a third of its memory."""
        song, name, title, artist, path, duration, kind, size, stamp, digest, arrays, *rest = row
        damaged, key, recipe, tags, part, work, heard = rest
        shared, recipe = self._texts.setdefault, recipe or self.recipe or ""
        return Record(
            song, song if name == song else name, title, shared(artist, artist), self.paths.resolved(path),
            duration, shared(kind, kind), size, stamp, digest, shared(arrays, arrays), damaged, key,
            shared(recipe, recipe), tags, part, work, heard,
        )  # fmt: skip

    def records(self) -> list[Record]:
        """Return every song, sorted by id."""
        return sorted(self._select(""))

    def size(self) -> int:
        """Return the index's size in bytes, including its tables."""
        total = os.path.getsize(self.database.path)
        for path in table_paths(self.folder):
            with suppress(OSError):  # a writer has just replaced it
                total += os.path.getsize(path)
        return total

    def count(self) -> int:
        return 0 if self.recipe is None else int(self.database.value("SELECT count(*) FROM songs"))

    def drives(self) -> set[str]:
        """Return the mount points and the targets of links through which songs were added."""
        if self.recipe is None:
            return set()
        rows = self.database.run("SELECT value FROM meta WHERE name LIKE ?", [f"{DRIVE_PREFIX}%"])
        return {os.fsdecode(path) for (path,) in rows}

    def by_key(self, key: int) -> Record | None:
        return next(iter(self._select("WHERE key = ?", [key])), None)

    def by_id(self, song: str) -> Record | None:
        return next(iter(self._select("WHERE song = ?", [song])), None)

    def at_path(self, path: str) -> list[Record]:
        """Return the song of that file, or its tracks."""
        return self._select("WHERE path = ? ORDER BY key", [self.paths.stored(path)])

    def of_size(self, size: int, digest: str | None = None) -> list[Record]:
        """Return the songs whose files had `size` bytes, and this digest if one is given."""
        return self._select("WHERE size = ? AND digest = coalesce(?, digest) ORDER BY key", [size, digest])

    def read(self, records: Sequence[Record], name: str) -> list[Array]:
        """Return the array called `name` of each song, with its checksum verified."""
        arrays = []
        for first in range(0, len(records), SONGS_PER_READ):
            some = records[first : first + SONGS_PER_READ]
            rows = self.database.run(
                f"SELECT key, {ARRAY_COLUMNS} FROM arrays WHERE name = ? AND key IN ({marks(len(some))})",
                [name, *(record.key for record in some)],
            )
            found = {row[0]: Packed._make(row[1:]) for row in rows}
            arrays += [self._unpack(record, name, found.get(record.key)) for record in some]
        return arrays

    def _unpack(self, record: Record, name: str, packed: Packed | None) -> Array:
        try:
            if packed is None:
                raise DamageError("it is missing")
            return unpack(packed)
        except DamageError as error:
            raise DamageError(
                f"{self.folder}: the {name} array of song {record.song!r} is damaged ({error}); "
                + REPAIR_ADVICE
            ) from error

    def _select(self, condition: str, values: Sequence[Any] = ()) -> list[Record]:
        if self.recipe is None:
            return []
        try:
            return self.database.run(f"SELECT {self.columns} FROM songs {condition}", values, self.to_record)
        except TypeError as error:
            raise self.database.explain(error) from error


@contextmanager
def open_store(folder: str) -> Iterator[Store]:
    """Open an index. The arrays of every record read in the block stay readable, whatever writers do."""
    with closing(open_database(folder)) as database, reading(folder):
        yield Store(database)


def open_database(folder: str) -> Database:
    try:
        os.stat(os.path.join(folder, CATALOGUE_FILE))
    except FileNotFoundError:
        cause = "this folder is not an index" if os.path.isdir(folder) else "no such index"
        raise StoreError(
            f"{folder}: {cause}; make one with `medley index add SONGS --index FOLDER`, "
            "or search a folder of songs with --songs"
        ) from None
    except NotADirectoryError:
        raise StoreError(f"{folder}: an index is a folder, and this is a file; name the folder") from None
    except OSError as error:
        raise StoreError(f"{folder}: {error.strerror}; check the path and its permissions") from error
    return Database(folder)


def marks(count: int) -> str:
    return ", ".join("?" * count)


def _read_recipe(database: Database) -> str | None:
    if database.is_blank():
        return None
    if database.value("PRAGMA application_id") != APPLICATION_ID:
        raise StoreError(f"{database.folder}: {CATALOGUE_FILE} is not an index; name another folder")
    if (version := database.format_version()) > FORMAT_VERSION:
        raise StoreError(
            f"{database.folder}: the index has format {version}, newer than this version of medley "
            f"reads ({FORMAT_VERSION}); upgrade medley"
        )
    if (recipe := database.value("SELECT value FROM meta WHERE name = 'recipe'")) is None:
        raise DamageError(f"{database.folder}: the index has lost its recipe; {REPAIR_ADVICE}")
    return str(recipe)
