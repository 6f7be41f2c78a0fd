"""Find damage, and rebuild a file whose SQLite structure is broken."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from medley_index.arrays import Packed, is_intact
from medley_index.database import CATALOGUE_FILE, FILE_PREFIX, Database
from medley_index.errors import DamageError, StoreError
from medley_index.records import Record, row_checksum
from medley_index.store import ARRAY_COLUMNS, Store, open_database
from medley_index.writer import Writer

SALVAGE_FILE = CATALOGUE_FILE + "-salvage"
BROKEN_FILE = FILE_PREFIX + "broken"
ENTRY = "catalogue entry"
"""The name that is listed among the damaged arrays when the song's own row is damaged."""
_UNRETIRED_ARRAYS = "arrays WHERE key NOT IN (SELECT key FROM retired)"


class Finding(NamedTuple):
    record: Record
    damaged: frozenset[str]
    """The names of the song's arrays that are missing or wrong. The set is empty for an undamaged song."""


@contextmanager
def open_damaged(folder: str) -> Iterator[Store]:
    """Open a store that reads as much as it can of a broken file."""
    with closing(open_database(folder)) as database:
        database.connection.text_factory = lambda text: text.decode(errors="replace")
        try:
            database.run("PRAGMA writable_schema = ON")  # without it, a file cut short cannot be read at all
            database.run("PRAGMA cell_size_check = ON")
            store = Store(database)
            # That setting also hides a broken schema, under which every song would seem lost.
            if store.recipe is not None:
                database.run(f"SELECT {store.columns}, checksum FROM songs LIMIT 0")
                database.run(f"SELECT key, {ARRAY_COLUMNS} FROM arrays LIMIT 0")
        except DamageError as error:
            raise StoreError(
                f"{folder}: the start of {CATALOGUE_FILE} is damaged beyond repair; "
                "restore it from a backup, or add the songs to a new index"
            ) from error
        yield store


def structure_is_sound(folder: str) -> bool:
    try:
        with closing(open_database(folder)) as database:
            Store(database).records()
            return database.run("PRAGMA integrity_check(1)") == [("ok",)]
    except DamageError:
        return False


def song_keys(store: Store) -> list[int]:
    if store.recipe is None:
        return []
    keys: set[int] = set()
    # Each of these is a separate tree in the file, so one may outlive the others.
    for source in ("songs NOT INDEXED", "songs INDEXED BY songs_by_path", _UNRETIRED_ARRAYS):
        keys.update(key for (key,) in _readable(store, f"SELECT DISTINCT key FROM {source}"))
    return sorted(key for key in keys if isinstance(key, int))


def examine(store: Store, key: int) -> Finding | None:
    """Check the song's row and arrays. Return None if the song has been removed meanwhile."""
    try:
        rows = store.database.run(f"SELECT {store.columns}, checksum FROM songs WHERE key = ?", [key])
        if not rows and not store.database.run(f"SELECT 1 FROM {_UNRETIRED_ARRAYS} AND key = ?", [key]):
            return None
        *row, checksum = rows[0]
        record = store.to_record(tuple(row))
        if checksum == row_checksum(tuple(row)):
            names = record.arrays.split()
            return Finding(record, frozenset(name for name in names if _intact(store, key, name) is None))
    except (DamageError, IndexError, TypeError):
        pass
    return Finding(_stand_in(store, key), frozenset({ENTRY}))


def salvage(folder: str) -> None:
    """Rewrite the file from what can still be read. Songs keep their keys, and lose only bad arrays."""
    scratch = Path(folder, SALVAGE_FILE)
    try:
        # Copy before any lock is taken, since closing a file drops all of a process's locks on it.
        shutil.copyfile(Path(folder, CATALOGUE_FILE), Path(folder, BROKEN_FILE))
    except OSError as error:
        raise StoreError(
            f"{folder}: cannot keep a copy of the broken file ({error.strerror}); "
            "check the permissions and the free space"
        ) from error
    with open_damaged(folder) as store:
        broken = store.database
        broken.prepare_for_writing()
        # The lock outlives the transaction, so no song can be added between the reading and the rewrite.
        broken.run("PRAGMA locking_mode = EXCLUSIVE")
        broken.run("BEGIN EXCLUSIVE")
        broken.run("COMMIT")
        try:
            _discard(scratch)
            with closing(Database(folder, SALVAGE_FILE, create=True)) as fresh:
                _copy_readable(store, fresh)
                # Unlike a rename, this is one transaction, and other processes' connections stay valid.
                fresh.connection.backup(broken.connection)
        except sqlite3.Error as error:
            raise broken.explain(error) from error
        finally:
            _discard(scratch)


def _copy_readable(store: Store, fresh: Database) -> None:
    fresh.make_tables(str(store.recipe))
    writer = Writer(fresh)
    with fresh.transaction():
        for key in song_keys(store):
            if (finding := examine(store, key)) and not writer.by_id(finding.record.song):
                writer.put_record(finding.record)
                for name in finding.record.arrays.split():
                    if array := _intact(store, key, name):
                        writer.put_array(key, array)
        with suppress(DamageError, TypeError):
            for drive in store.drives():
                writer.put_drive(drive)
        for (last_key,) in _readable(store, "SELECT seq FROM sqlite_sequence"):
            fresh.run("UPDATE sqlite_sequence SET seq = max(seq, CAST(? AS INTEGER))", [last_key])


def _intact(store: Store, key: int, name: str) -> Packed | None:
    query = f"SELECT {ARRAY_COLUMNS} FROM arrays WHERE key = ? AND name = ?"
    with suppress(DamageError):
        for row in store.database.run(query, [key, name]):
            if is_intact(array := Packed._make(row)):
                return array
    return None


def _stand_in(store: Store, key: int) -> Record:
    """Rebuild the id and path of a song whose row is damaged, from the copies in SQLite's own indexes."""
    found = {}
    for column, index in (("song", "sqlite_autoindex_songs_1"), ("path", "songs_by_path")):
        for (value,) in _readable(store, f"SELECT {column} FROM songs INDEXED BY {index} WHERE +key = {key}"):
            found[column] = value
    path = found["path"] if isinstance(found.get("path"), bytes) else b"unknown"
    song = str(found.get("song", f"{Path(path.decode(errors='replace')).stem}~{key}"))
    return store.to_record((song, song, song, "", path, 0.0, "", 0, "", "", "", 1, key, *[""] * 5))


def _readable(store: Store, query: str) -> Iterator[Any]:
    """Yield the query's rows up to the first broken page."""
    try:
        yield from store.database.run(query)
    except DamageError:
        with suppress(sqlite3.DatabaseError):
            yield from store.database.connection.execute(query)


def _discard(scratch: Path) -> None:
    for path in (scratch, scratch.with_name(scratch.name + "-journal")):
        path.unlink(missing_ok=True)
