"""Part a pipe's bytes where one file ends and the next begins, as when a player changes its format."""

import re
import struct
from collections.abc import Callable

READ_BYTES = 1 << 16
_SIGNATURE = re.compile(
    rb"(?:RIFF|RF64).{4}WAVE|FORM.{4}AIF[FC]|OggS\x00\x02|fLaC[\x00\x80]\x00\x00\x22"
    rb"|ID3[\x02-\x04]\x00[\x00\x40\x80\xc0][\x00-\x7f]{4}|\x1aE\xdf\xa3.{1,8}\x42\x86\x81",
    re.DOTALL,
)
_BARE_FRAME = re.compile(rb"\xff[\xe2\xe3\xf0-\xfb]|\x47\x40")
"""MP3, AAC or a transport stream. This is too short to seek, but tells what follows a whole WAV."""
_LONGEST_SIGNATURE = 16
_HEADER_BYTES = 2048
"""A header may hold a second signature, as that of FLAC in Ogg does."""


class Links:
    """A file that ends at each new header. `next_link` then goes on."""

    def __init__(self, read: Callable[[int], bytes]) -> None:
        self._read, self._held, self._is_dry = read, b"", False
        self.position = 0
        """Bytes read of this link."""
        self._stated_end: int | None = None

    def next_link(self) -> bool:
        """Begin a link here. False at the end of the pipe."""
        self._hold(_HEADER_BYTES)
        self.position, self._stated_end = 0, _end_of_wav(self._held)
        return bool(self._held)

    def read(self, size: int) -> bytes:
        """What has arrived, up to `size` bytes. It waits only if there is nothing."""
        self._hold(2 * _LONGEST_SIGNATURE)
        size = min(size, len(self._held) - (0 if self._is_dry else _LONGEST_SIGNATURE))
        found = _SIGNATURE.search(
            self._held, max(0, _HEADER_BYTES - self.position), size + _LONGEST_SIGNATURE
        )
        size = min(size, found.start()) if found else size
        if self._stated_end is not None and 0 <= (end := self._stated_end - self.position) < size:
            size = end if _BARE_FRAME.match(self._held, end) else size
        data, self._held = self._held[:size], self._held[size:]
        self.position += size
        return data

    def _hold(self, size: int) -> None:
        while len(self._held) < size and not self._is_dry:
            self._held += (data := self._read(READ_BYTES))
            self._is_dry = not data


def _end_of_wav(head: bytes) -> int | None:
    at = head.find(b"data") if head.startswith(b"RIFF") else -1
    return at + 8 + struct.unpack_from("<I", head, at + 4)[0] if 0 <= at <= len(head) - 8 else None
