"""A lock tells writers whether a search is running, so that they keep the arrays of removed songs for it.

The lock is SQLite's own, on an empty file: it works on every platform, between threads as between
processes, for users who may only read, and it ends with a killed process.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress

from medley_index.database import FILE_PREFIX, Database
from medley_index.errors import StoreError

LOCK_FILE = FILE_PREFIX + "lock"


@contextmanager
def reading(folder: str) -> Iterator[None]:
    with ExitStack() as stack:
        # A read-only copy may lack the file, and then nobody writes to that copy either.
        with suppress(StoreError):
            lock = stack.enter_context(closing(Database(folder, LOCK_FILE, create=True)))
            lock.run("BEGIN")
            lock.run("SELECT count(*) FROM sqlite_master")
        yield


def make_lock_file(folder: str) -> None:
    """Create the lock file, since readers who may not write to the folder cannot create it themselves."""
    Database(folder, LOCK_FILE, create=True).close()


def nobody_reads(folder: str) -> bool:
    try:
        with closing(Database(folder, LOCK_FILE, create=True)) as lock:
            lock.connection.execute("PRAGMA busy_timeout = 0")
            lock.connection.execute("PRAGMA journal_mode = MEMORY")
            lock.connection.execute("BEGIN EXCLUSIVE")
            # On a read-only file, SQLite lets BEGIN EXCLUSIVE pass without the lock, but this write fails.
            lock.connection.execute("PRAGMA user_version = 0")
    except (sqlite3.Error, StoreError):
        return False
    return True
