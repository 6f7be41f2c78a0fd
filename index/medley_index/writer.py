"""Change an index.

A song's arrays are written once under a new key. Removing or replacing the song only retires that
key; the arrays go when no search is running. That is how a search sees one state of the index from
start to end without holding up a writer.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress

from medley_index.arrays import Packed
from medley_index.database import Database
from medley_index.errors import StoreError
from medley_index.readers import make_lock_file, nobody_reads
from medley_index.records import COLUMNS, Record, row_checksum
from medley_index.store import ARRAY_COLUMNS, DRIVE_PREFIX, Store, marks, open_database

SONGS_PER_SWEEP = 50
"""One transaction deletes this many songs. A small number keeps the lock short and the journal small."""


class Writer(Store):
    """Call the methods that change something inside `database.transaction()`."""

    def insert(self, record: Record, arrays: Sequence[Packed]) -> None:
        key = 1 + (self.database.value("SELECT seq FROM sqlite_sequence WHERE name = 'songs'") or 0)
        self.put_record(record._replace(arrays=" ".join(array.name for array in arrays), damaged=0, key=key))
        for array in arrays:
            self.put_array(key, array)

    def put_record(self, record: Record) -> None:
        self.database.migrate()
        row = self.paths.to_row(record)
        self.database.run("DELETE FROM songs WHERE key = ?", [record.key])
        self.database.run(
            f"INSERT INTO songs ({COLUMNS}, checksum) VALUES ({marks(len(row) + 1)})",
            [*row, row_checksum(row)],
        )

    def put_array(self, key: int, array: Packed) -> None:
        self.database.run(
            f"INSERT OR REPLACE INTO arrays (key, {ARRAY_COLUMNS}) VALUES ({marks(len(array) + 1)})",
            [key, *array],
        )

    def put_drive(self, folder: str) -> None:
        path = os.fsencode(folder)
        self.database.run("INSERT OR IGNORE INTO meta VALUES (?, ?)", [DRIVE_PREFIX + path.hex(), path])

    def retire(self, record: Record) -> None:
        self.database.run("DELETE FROM songs WHERE key = ?", [record.key])
        self.database.run("INSERT OR IGNORE INTO retired VALUES (?)", [record.key])

    def replace(self, old: Record, new: Record, arrays: Sequence[Packed]) -> None:
        """Put `new` in the place of `old`, under the same id and work. A running search still sees `old`."""
        self.retire(old)
        self.insert(new._replace(song=old.song, name=old.name, work=old.work, heard=old.heard), arrays)

    def sweep(self) -> None:
        """Give back the space of retired arrays, unless a search may still read them."""
        # List, then test: a search that starts after the test cannot know keys retired before it.
        keys = [key for (key,) in self.database.run("SELECT key FROM retired")]
        if not nobody_reads(self.folder):
            return
        for first in range(0, len(keys), SONGS_PER_SWEEP):
            some = keys[first : first + SONGS_PER_SWEEP]
            with self.database.transaction():
                for table in ("arrays", "retired"):
                    self.database.run(f"DELETE FROM {table} WHERE key IN ({marks(len(some))})", some)


@contextmanager
def open_writer(folder: str, *, create_with: str | None = None) -> Iterator[Writer]:
    """Open an index for writing.

    Given a recipe in `create_with`, create the index and its folder if need be.
    """
    with closing(open_database(folder) if create_with is None else _create(folder)) as database:
        database.prepare_for_writing()
        if create_with is not None and database.is_blank():
            make_lock_file(folder)
            database.make_tables(create_with)
        writer = Writer(database)
        yield writer
        # The work is committed by now, and the next writer sweeps whatever this one cannot.
        with suppress(StoreError):
            writer.sweep()


def _create(folder: str) -> Database:
    try:
        os.makedirs(folder, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise StoreError(f"{folder}: a file is in the way of the index's folder; name another") from None
    except OSError as error:
        raise StoreError(
            f"{folder}: cannot make the index ({error.strerror}); name another folder"
        ) from error
    return Database(folder, create=True)
