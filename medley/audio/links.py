"""Split a pipe's bytes where one recording ends and the next begins, as when a player changes format."""

import io
from collections.abc import Callable, Collection

from medley.audio.reach import bytes_besides_tags
from medley.audio.starts import ALL_FORMATS, LOOKAHEAD_BYTES, SIGNATURES, first_start

READ_BYTES = 1 << 16
_HEADER_BYTES = 2048
"""No new recording is sought in these first bytes.

A header may hold a second signature, as FLAC in Ogg does.
"""


class Links:
    """A file-like view of a pipe that ends where the next recording, or link, begins.

    `next_link` then continues from there. A run of frames is recognised only after its first bytes were read,
    so the bytes since the last decoded sound are kept. Offsets count from the link's start.
    """

    def __init__(self, read: Callable[[int], bytes]) -> None:
        self._read, self._is_dry = read, False
        self._kept, self._first_kept = bytearray(), 0
        self._formats: Collection[str] = ()
        self._scanned = self._sound_end = 0
        self._give_up_at: int | None = None
        self.position = 0
        self.end: int | None = None
        """Where the next link begins, once that is known."""

    def next_link(self) -> bool:
        """Begin the next link where the current link ended. Return False at the end of the pipe."""
        is_astray = self.end is None and self.position > 0
        del self._kept[: self._left_at() - self._first_kept]
        self._first_kept = self._scanned = self._sound_end = self.position = 0
        self.end = self._give_up_at = None
        # Until the format is known, frames may be a container's own, unless these bytes are junk.
        self._formats = ALL_FORMATS if is_astray else SIGNATURES
        self._hold(_HEADER_BYTES)
        return bool(self._kept)

    def end_at(self, formats: Collection[str]) -> None:
        """End this link where a recording in any of `formats` begins."""
        self._formats, self._scanned = formats, 0
        self._scan()

    def sounded(self, end: int, patience: int) -> None:
        """Note that the bytes up to `end` were decoded.

        If `patience` more bytes give no sound, the next link begins at `end`.
        """
        self._sound_end = min(max(self._sound_end, end), self.position if self.end is None else self.end)
        self._give_up_at = self.position + patience
        if (spare := min(self._sound_end, self._scanned) - LOOKAHEAD_BYTES - self._first_kept) > 0:
            del self._kept[:spare]
            self._first_kept += spare

    def unread_bytes(self) -> int:
        """Return the number of bytes in this link after its last decoded sound, not counting tags."""
        rest = self._kept[self._sound_end - self._first_kept : self._left_at() - self._first_kept]
        return bytes_besides_tags(io.BytesIO(rest))

    def read(self, size: int) -> bytes:
        """Return up to `size` bytes of what has arrived. Wait only if nothing has."""
        if self._give_up_at is not None and self.position >= self._give_up_at:
            return b""
        if self.end is None:
            self._hold(self.position + 1)
            self._scan()
        stop = self.position + size if self.end is None else min(self.position + size, self.end)
        data = bytes(self._kept[self.position - self._first_kept : max(0, stop - self._first_kept)])
        self.position += len(data)
        return data

    def _left_at(self) -> int:
        if self.end is not None:
            return self.end
        # What follows the last sound is read again. A link without sound is dropped, so the pipe moves on.
        return self._sound_end or max(1, self.position) * bool(self._kept)

    def _scan(self) -> None:
        held = self._first_kept + len(self._kept)
        if self._scanned < held:
            first = max(_HEADER_BYTES, self._first_kept, self._scanned - LOOKAHEAD_BYTES)
            if found := first_start(bytes(self._kept[first - self._first_kept :]), self._formats):
                self.end = min(first + found.place, self.end or held)
            self._scanned = held

    def _hold(self, end: int) -> None:
        while self._first_kept + len(self._kept) < end and not self._is_dry:
            self._kept += (data := self._read(READ_BYTES))
            self._is_dry = not data
