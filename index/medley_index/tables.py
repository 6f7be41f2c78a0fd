"""Memory-mapped files of arrays, for what is derived from many songs at once.

A table is written whole under a new name and never changed. It lists the songs that it covers, so no crash
can leave it wrong: at worst it is missing, or has songs that are gone.

A replaced table is renamed, and deleted only when no search runs. On NFS, deleting a file that another
machine has mapped kills that machine's process.
"""

import json
import mmap
import os
import struct
import time
import uuid
import zlib
from collections.abc import Mapping
from contextlib import suppress
from glob import escape, glob
from math import prod

import numpy as np

from medley_index.arrays import DTYPES, Array
from medley_index.database import FILE_PREFIX
from medley_index.errors import DamageError
from medley_index.readers import nobody_reads

ALIGNMENT = 64
ABANDONED_SECONDS = 3600
_NAME = FILE_PREFIX + "{}.table"
_UNFINISHED, _RETIRED = ".part", ".retired"
_MAGIC = b"MDLYTAB1"
_HEAD = struct.Struct("<8sII")
"""A file's header: the magic, then the length and the checksum of the layout, which is JSON."""


class Table:
    """Read-only arrays that lie one after another in memory, each on a cache line."""

    def __init__(self, content: mmap.mmap, path: str | None = None) -> None:
        self.path, self._content = path, content
        try:
            magic, length, checksum = _HEAD.unpack_from(content)
            text = content[_HEAD.size : _HEAD.size + length]
            if magic != _MAGIC or zlib.crc32(text) != checksum:
                raise ValueError("not a layout")
            layout = json.loads(text)
            self.recipe: str = layout["recipe"]
            self.arrays: dict[str, Array] = {}
            self._checksums: dict[str, int] = {}
            start = _aligned(_HEAD.size + length)
            for name, dtype, shape, self._checksums[name] in layout["arrays"]:
                if dtype not in DTYPES:
                    raise ValueError("not plain numbers")
                self.arrays[name] = array = np.frombuffer(content, dtype, prod(shape), start).reshape(shape)
                array.flags.writeable = False
                start += _aligned(array.nbytes)
        except (struct.error, ValueError, KeyError, TypeError) as error:
            raise DamageError(f"{path}: the table is damaged") from error

    @classmethod
    def of(cls, recipe: str, arrays: Mapping[str, Array]) -> "Table":
        """Build a table in memory."""
        rows = [(name, one.dtype.str, one.shape, zlib.crc32(one.data)) for name, one in arrays.items()]
        text = json.dumps({"recipe": recipe, "arrays": rows}).encode()
        head = _HEAD.pack(_MAGIC, len(text), zlib.crc32(text)) + text
        parts = [memoryview(head), *(array.data for array in arrays.values())]
        content = mmap.mmap(-1, sum(_aligned(part.nbytes) for part in parts))
        for part in parts:
            content.seek(_aligned(content.tell()))
            content.write(part)
        return cls(content)

    def is_intact(self, *names: str) -> bool:
        """Return whether the named arrays, or all arrays if none is named, match their checksums."""
        are_right = (
            zlib.crc32(self.arrays[name].data) == self._checksums[name] for name in names or self.arrays
        )
        try:
            return all(are_right)
        finally:
            self.release()

    def release(self) -> None:
        """Leave the pages that were read to the system's cache, so that they do not add up in the process."""
        if self.path and hasattr(mmap, "MADV_DONTNEED"):
            self._content.madvise(mmap.MADV_DONTNEED)

    def save(self, folder: str) -> None:
        path = os.path.join(folder, _NAME.format(uuid.uuid4().hex[:16]))
        try:
            with open(path + _UNFINISHED, "wb") as file:
                file.write(self._content)
                file.flush()
                os.fsync(file.fileno())
            os.replace(path + _UNFINISHED, path)
        finally:
            _discard(path + _UNFINISHED)


def table_paths(folder: str) -> list[str]:
    return _paths(folder, "")


def open_table(path: str) -> Table | None:
    """Map a table, or return None if it is damaged or was just replaced.

    Keep it open only inside `readers.reading`.
    """
    try:
        with open(path, "rb") as file:
            return Table(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), path)
    except (OSError, ValueError, DamageError):
        return None


def retire_table(path: str) -> None:
    """Hide a table from later searches. Windows refuses while it is mapped; a later writer tries again."""
    with suppress(OSError):
        os.replace(path, path + _RETIRED)


def sweep_tables(folder: str) -> None:
    """Delete the tables that a crash left unfinished, and retired tables unless a search may use them."""
    for path in _paths(folder, _UNFINISHED):
        with suppress(OSError):
            if time.time() - os.path.getmtime(path) > ABANDONED_SECONDS:
                _discard(path)
    # List, then test: a search that starts after the test cannot find tables retired before it.
    if (retired := _paths(folder, _RETIRED)) and nobody_reads(folder):
        for path in retired:
            _discard(path)


def _paths(folder: str, suffix: str) -> list[str]:
    return sorted(glob(os.path.join(escape(folder), _NAME.format("*") + suffix)))


def _discard(path: str) -> None:
    with suppress(OSError):
        os.unlink(path)


def _aligned(size: int) -> int:
    return size + -size % ALIGNMENT
