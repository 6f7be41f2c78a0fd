"""A connection to the SQLite file: its schema, waiting for locks, and errors in plain words.

The file keeps a rollback journal, not a write-ahead log, which would need shared memory and
so fail in read-only folders and on network file systems. In return every transaction is short.
"""

import errno
import os
import sqlite3
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar
from urllib.parse import quote

from medley_index.errors import DamageError, StoreError

FILE_PREFIX = "medley-index."
"""Every file of an index starts with this, so an index can share a folder with anything else."""
CATALOGUE_FILE = FILE_PREFIX + "sqlite"
FORMAT_VERSION = 4
APPLICATION_ID = int.from_bytes(b"MDLY")
LOCK_POLL_SECONDS = 0.25
"""SQLite waits in C, deaf to Ctrl-C, so it is asked to wait only this long at a time."""
LOCK_SILENCE_SECONDS, LOCK_PATIENCE_SECONDS = 2, 600
KNOWS_ISWC = "tags with iswc"
"""`meta` has this entry once the songs' ISWC tags have been read, which older versions skipped."""
REPAIR_ADVICE = "run `medley index check --repair`"

SCHEMA = (
    "CREATE TABLE meta (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID",
    """CREATE TABLE songs (
        key INTEGER PRIMARY KEY AUTOINCREMENT, song TEXT NOT NULL UNIQUE, name TEXT NOT NULL,
        title TEXT NOT NULL, artist TEXT NOT NULL, path BLOB NOT NULL, duration REAL NOT NULL,
        kind TEXT NOT NULL, size INTEGER NOT NULL, stamp TEXT NOT NULL, digest TEXT NOT NULL,
        arrays TEXT NOT NULL, damaged INTEGER NOT NULL, checksum INTEGER NOT NULL,
        recipe TEXT NOT NULL DEFAULT '', tags TEXT NOT NULL DEFAULT '', part TEXT NOT NULL DEFAULT '',
        work TEXT NOT NULL DEFAULT '', heard TEXT NOT NULL DEFAULT '')""",
    "CREATE INDEX songs_by_size ON songs (size)",
    "CREATE INDEX songs_by_path ON songs (path)",
    "CREATE INDEX songs_by_content ON songs (name, size, digest)",
    """CREATE TABLE arrays (
        key INTEGER NOT NULL, name TEXT NOT NULL, dtype TEXT NOT NULL, shape TEXT NOT NULL,
        codec TEXT NOT NULL, checksum INTEGER NOT NULL, data BLOB NOT NULL, PRIMARY KEY (key, name))""",
    "CREATE TABLE retired (key INTEGER PRIMARY KEY)",
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
)
MIGRATIONS = {
    1: ("ALTER TABLE songs ADD COLUMN recipe TEXT NOT NULL DEFAULT ''",),
    2: (
        "ALTER TABLE songs ADD COLUMN tags TEXT NOT NULL DEFAULT ''",
        "ALTER TABLE songs ADD COLUMN part TEXT NOT NULL DEFAULT ''",
        "CREATE INDEX songs_by_size ON songs (size)",
    ),
    3: (
        "ALTER TABLE songs ADD COLUMN work TEXT NOT NULL DEFAULT ''",
        "ALTER TABLE songs ADD COLUMN heard TEXT NOT NULL DEFAULT ''",
    ),
}
"""The statements that take each older format to the next. They rewrite no row, so they are quick."""


class Database:
    """One SQLite file of the index in `folder`. Several threads may share it."""

    on_waiting: ClassVar[Callable[[str], None]] = staticmethod(lambda message: None)
    """A callback that gets a message once for each wait that a person would notice."""

    def __init__(self, folder: str, file: str = CATALOGUE_FILE, *, create: bool = False) -> None:
        self.folder = folder
        self.path = os.path.join(folder, file)
        self._turn = threading.RLock()
        location = quote(os.fsencode(Path(self.path).absolute().as_posix()), safe="/:")
        # Readers ask for "rw" too, to undo a killed writer's transaction; SQLite falls back on reading.
        uri = f"file://{'' if location.startswith('/') else '/'}{location}?mode={'rwc' if create else 'rw'}"
        try:
            self.connection = sqlite3.connect(
                uri, uri=True, timeout=LOCK_POLL_SECONDS, isolation_level=None, check_same_thread=False
            )
        except sqlite3.Error as error:
            raise self.explain(error) from error

    def close(self) -> None:
        with self._turn:
            self.connection.close()

    def run(
        self, statement: str, values: Sequence[Any] = (), convert: Callable[[Any], Any] = tuple
    ) -> list[Any]:
        """Run a statement and return all its rows, converted. Writers wait until the last is fetched."""
        began, has_told = time.monotonic(), False
        while True:
            try:
                with self._turn:
                    return list(map(convert, self.connection.execute(statement, values)))
            except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
                if isinstance(error, sqlite3.ProgrammingError):
                    raise
                waited = time.monotonic() - began
                if not _error_name(error).startswith("SQLITE_BUSY") or waited > LOCK_PATIENCE_SECONDS:
                    raise self.explain(error) from error
                if waited >= LOCK_SILENCE_SECONDS and not has_told:
                    has_told = True
                    self._tell_of_waiting()

    def _tell_of_waiting(self) -> None:
        if _lacks_locks(self.folder):
            raise StoreError(f"{self.folder}: its file system has no locks; keep the index on a local disk")
        Database.on_waiting(
            f"{self.folder}: waiting up to {LOCK_PATIENCE_SECONDS / 60:.0f} minutes for another program "
            "to unlock the index; if none uses it, its file system lacks locks, so move it to a local disk"
        )

    def value(self, statement: str, values: Sequence[Any] = ()) -> Any:
        """Return the first cell of a statement's result, or None."""
        rows = self.run(statement, values)
        return rows[0][0] if rows else None

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Run the block as a transaction: all of its changes reach the disk, or none does."""
        with self._turn:
            try:
                # Taking the lock first means that two writers queue, and never deadlock.
                self.run("BEGIN EXCLUSIVE")
                yield
                self.run("COMMIT")
            finally:
                # After a full disk SQLite may have rolled back by itself.
                if self.connection.in_transaction:
                    self.run("ROLLBACK")

    def prepare_for_writing(self) -> None:
        self.run("PRAGMA synchronous = EXTRA")  # FULL can lose the last commit in a power cut
        self.run("PRAGMA fullfsync = ON")
        self.run("PRAGMA secure_delete = OFF")  # some builds would journal every page that is freed

    def is_blank(self) -> bool:
        """Return True until the transaction that makes the tables has been committed."""
        return self.value("SELECT count(*) FROM sqlite_master") == 0

    def make_tables(self, recipe: str) -> None:
        self.run("PRAGMA auto_vacuum = FULL")
        with self.transaction():
            if self.is_blank():
                for statement in SCHEMA:
                    self.run(statement)
                self.run("INSERT INTO meta VALUES ('recipe', ?), (?, '')", [recipe, KNOWS_ISWC])

    def format_version(self) -> int:
        return int(self.value("PRAGMA user_version"))

    def migrate(self) -> None:
        """Bring the tables to the newest format. Call it inside a transaction."""
        for version in range(self.format_version(), FORMAT_VERSION):
            for statement in (*MIGRATIONS[version], f"PRAGMA user_version = {version + 1}"):
                self.run(statement)

    def explain(self, error: Exception) -> StoreError:
        name = _error_name(error)
        for start, advice in _ADVICE.items():
            if name.startswith(f"SQLITE_{start}"):
                return StoreError(f"{self.folder}: {advice}")
        return DamageError(f"{self.folder}: the index is damaged; {REPAIR_ADVICE}")


_ADVICE = {
    "BUSY": "another program keeps the index locked; let it finish or end it, then try again",
    "FULL": "the disk is full; free some space and run the command again (the index is intact)",
    "READONLY_ROLLBACK": "a write was interrupted and the index is read-only; "
    "run `medley index check` once as a user who may write to it",
    "READONLY_DBMOVED": "the index was moved or deleted while in use; run the command again",
    "READONLY": "the index is read-only; make it writable, or copy it and change the copy",
    "CANTOPEN": "the index's files cannot be opened; check the permissions and the free space",
    "PERM": "the index's files cannot be opened; check the permissions",
    "IOERR": "the disk failed to read or write the index; if it is full, free some space and try again",
    "NOTADB": f"{CATALOGUE_FILE} is not an index; restore it from a backup, or add the songs to a new index",
}


def _error_name(error: Exception) -> str:
    return getattr(error, "sqlite_errorname", None) or ""


def _lacks_locks(folder: str) -> bool:
    """Return whether the file system has no locks, which SQLite reports as a lock that is held.

    The test locks the folder, since closing the database file would drop this process's locks on it.
    """
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            fcntl.lockf(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
        finally:
            os.close(descriptor)
    except OSError as error:
        return error.errno in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)
    return False
