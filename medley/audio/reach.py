"""Track how far a recording's bytes have been decoded, and estimate the duration of the rest."""

import os
import re
from typing import IO, Any

from av.container import InputContainer
from av.stream import Disposition

from medley.audio.headers import SCAN_BYTES, after_id3
from medley.audio.starts import FRAMED, SIGNATURES, framing

# These are bare runs of frames. FFmpeg stamps them by counting, so only bytes show what was lost.
MAX_FRAME_BYTES = {"mp3": 1730, "aac": 8192, "ac3": 3840, "eac3": 4096}
LEAST_UNREAD_SECONDS, LEAST_UNREAD_BYTES = 0.5, 2048
"""Undecoded data below either limit is padding, a last partial frame or a small tag."""
_APE_FOOTER = re.compile(rb"APETAGEX.{4}(.{4}).{16}(?:TAG.{125})?\Z", re.DOTALL)
_APE_FOOTER_BYTES = 160


class Reach:
    """The reach is the last decoded byte. Call `sounded` for each packet that gives sound."""

    def __init__(self, container: InputContainer, track: Any) -> None:
        self.format = container.format.name
        self.is_alone = sum(not one.disposition & Disposition.attached_pic for one in container.streams) == 1
        # A transport stream breaks its own frames up, so a whole run of them is another recording.
        own = {self.format, None if self.format == "mpegts" else framing(track.codec_context.name)}
        # Another track's frames are no change of codec.
        framed = FRAMED - own if self.is_alone else frozenset()
        self.other_formats = framed | SIGNATURES.keys() - {"id3"}
        """The formats whose start, further on in the file, marks another recording."""
        self.place: int | None = None
        """The byte offset of the last packet that gave sound."""
        self._first = self._sizes = self._longest = 0
        self._seconds = 0.0

    def sounded(self, packet: Any, seconds: float) -> None:
        place = packet.pos
        if place is not None and place != self.place:
            if self.place is None:
                self._first = place
            elif self._sizes > self._longest:
                self._longest = self._sizes
            self.place, self._sizes = place, 0
        self._sizes += packet.size
        self._seconds += seconds

    @property
    def end(self) -> int:
        """Return the offset at which the last sound ends.

        FLAC's parser adds trailing junk to the last frame.
        """
        is_swollen = self.format == "flac" and self._sizes > 2 * self._longest > 0
        return (self.place or 0) + (self._longest if is_swollen else self._sizes)

    @property
    def byte_rate(self) -> float:
        return max(1, self.end - self._first) / self._seconds if self._seconds else 0.0


def unread_seconds(count: int, byte_rate: float) -> float:
    """Estimate the duration of `count` undecoded bytes. Return 0 if they are too few to be sound."""
    is_sound = byte_rate and count >= max(LEAST_UNREAD_BYTES, LEAST_UNREAD_SECONDS * byte_rate)
    return count / byte_rate if is_sound else 0.0


def bytes_besides_tags(file: IO[bytes]) -> int:
    """Count the bytes of undecoded data that are neither tags nor padding."""
    size = file.seek(0, os.SEEK_END)
    file.seek(max(0, size - _APE_FOOTER_BYTES))
    if footer := _APE_FOOTER.search(file.read(_APE_FOOTER_BYTES)):
        size -= int.from_bytes(footer[1], "little")
    count, at = 0, file.seek(after_id3(file))
    while at < size and (data := file.read(min(SCAN_BYTES, size - at))):
        if not count and data.startswith(b"LYRICSBEGIN"):
            break
        count, at = count + len(data) - data.count(0), at + len(data)
    return count
