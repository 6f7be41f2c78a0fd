"""FFmpeg reads a file through a view: a byte range, with a patched header and no long runs of zeros."""

import os
from collections.abc import Mapping
from typing import IO

HOLE_BYTES = 1 << 15


class View:
    def __init__(
        self,
        file: IO[bytes],
        start: int = 0,
        end: int | None = None,
        patches: Mapping[int, bytes] | None = None,
    ) -> None:
        """`patches` maps offsets in the file to the bytes that are shown there instead."""
        self.file, self.start, self._patches = file, start, patches or {}
        self._end = file.seek(0, os.SEEK_END) if end is None else end
        self.limit = self._end
        """The offset up to which other recordings may follow this recording."""
        self._position = start
        self.skips_holes = False
        """If this is True, runs of zeros are skipped.

        Only formats that resynchronise and have timestamps allow that.
        """
        self._skipped: list[tuple[int, int]] = []
        """Where in the file each hole begins, and its length."""

    @property
    def holes(self) -> int:
        return len(self._skipped)

    def in_file(self, place: int) -> int:
        """Convert an offset from FFmpeg, which does not count skipped holes, to an offset in the file."""
        place += self.start
        for first, length in self._skipped:
            place += length * (first <= place)
        return place

    def read(self, size: int) -> bytes:
        data = self._next(size)
        if self.skips_holes and len(data) >= HOLE_BYTES and data == bytes(len(data)):
            first = self._position - len(data)
            while data and data == bytes(len(data)):
                data = self._next(size)
            self._skipped.append((first, self._position - len(data) - first))
        return data

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origin = {os.SEEK_SET: self.start, os.SEEK_CUR: self._position, os.SEEK_END: self._end}[whence]
        self._position = max(self.start, origin + offset)
        return self.tell()

    def tell(self) -> int:
        return self._position - self.start

    def _next(self, size: int) -> bytes:
        if self._position >= self._end:
            return b""
        first = self.file.seek(self._position)
        data = self.file.read(min(size, self._end - first))
        self._position += len(data)
        for place, patch in self._patches.items():
            if (low := max(place, first)) < (high := min(place + len(patch), self._position)):
                data = data[: low - first] + patch[low - place : high - place] + data[high - first :]
        return data
