"""Mend a WAV or AIFF header that states less sound than the file holds."""

import os
import re
import struct
from collections.abc import Iterator
from typing import IO, Literal, NamedTuple

from medley.audio.headers import SIZE_SLACK, is_unknown_size
from medley.audio.starts import ALL_FORMATS, first_start_in

WRAP = 1 << 32
_MOST_CHUNKS = 1000
_NAME = re.compile(rb"[ -~]{4}")
_TRAILING_TAG = re.compile(rb"\0?(ID3[\x02-\x04]|TAG|APETAGEX|LYRICSBEGIN)")
_SECTOR_BYTES = 4096
_PLAIN_SAMPLES = (1, 3, 6, 7, 0xFFFE)
"""WAV's format tags for PCM, float, A-law, µ-law and extensible."""

Order = Literal["little", "big"]


class Mending(NamedTuple):
    patches: dict[int, bytes]
    start: int
    end: int
    """The samples lie between the byte offsets `start` and `end`."""
    is_at_fault: bool
    """This is True if the header is wrong.

    It is False if the file was written to a pipe and marks its size as unknown.
    """


class _Chunk(NamedTuple):
    name: bytes
    start: int
    size: int


def mend_length(file: IO[bytes], origin: int = 0, size: int | None = None) -> Mending | None:
    """Return patches for the header of the WAV or AIFF file that lies between bytes `origin` and `size`.

    Return None if the header is right, or if the file has another format.
    """
    size = file.seek(0, os.SEEK_END) if size is None else size
    if (found := _sound_chunk(file, origin, size)) is None:
        return None
    order, sound, chunks = found
    wide = chunks.get(b"ds64")
    stated = int.from_bytes(_bytes_at(file, wide.start + 8, 8), order) if wide else sound.size
    is_piped = (is_unknown_size(stated) and not wide) or (bool(wide) and not stated)
    is_open = is_piped and sound.start + stated > size
    if stated and not is_open and _is_trailer(file, sound.start + stated, size, order):
        return None
    wrapped = (
        end
        for end in range(sound.start + stated + WRAP, size + 1, WRAP)
        if _is_trailer(file, end, size, order)
    )
    end = next(wrapped, None) or _next_recording(file, found, 0 if is_open else stated, size)
    length = end - sound.start
    if end == size if is_open else length <= stated:
        return None
    patches = {
        origin + 4: _word(size - origin - 8, order),
        sound.start - 4: _word(WRAP if wide else length, order),
    }
    if wide:
        patches[wide.start] = struct.pack("<QQQ", size - origin - 8, length, 0)
    if (form := chunks.get(b"COMM")) and form.size >= 8:
        channels, _, bits = struct.unpack(">HIH", _bytes_at(file, form.start, 8).ljust(8, b"\0"))
        patches[form.start + 2] = _word(max(0, length - 8) // max(1, channels * -(-bits // 8)), order)
    if count := chunks.get(b"fact"):
        patches[count.start] = bytes(4)
    return Mending(patches, sound.start, end, not is_piped)


def wav_links(file: IO[bytes]) -> list[int]:
    """Return the byte offset of each of the WAV files that were joined end to end."""
    links, size = [0], file.seek(0, os.SEEK_END)
    while _bytes_at(file, links[-1], 4) == b"RIFF":
        end = links[-1] + 8 + int.from_bytes(_bytes_at(file, links[-1] + 4, 4), "little")
        at = re.match(rb"\0?(?=RIFF....WAVE)", _bytes_at(file, end, 13), re.DOTALL) if end < size else None
        if at is None:
            break
        links.append(end + at.end())
    return links


def _next_recording(
    file: IO[bytes], found: tuple[Order, _Chunk, dict[bytes, _Chunk]], skip: int, size: int
) -> int:
    """Return the offset of a later recording that would be mistaken for more samples, or else `size`."""
    order, sound, chunks = found
    if (form := chunks.get(b"fmt ")) and int.from_bytes(
        _bytes_at(file, form.start, 2), order
    ) not in _PLAIN_SAMPLES:
        return size
    start = first_start_in(file, sound.start + skip, size, ALL_FORMATS)
    return start.place if start else size


def _sound_chunk(file: IO[bytes], origin: int, size: int) -> tuple[Order, _Chunk, dict[bytes, _Chunk]] | None:
    head = _bytes_at(file, origin, 12)
    if not re.match(rb"(RIFF|RIFX|RF64|BW64)....WAVE|FORM....AIF[FC]", head, re.DOTALL):
        return None
    order: Order = "big" if head[:4] in (b"RIFX", b"FORM") else "little"
    before: dict[bytes, _Chunk] = {}
    for chunk in _chunks(file, origin + 12, size, order):
        if chunk.name in (b"data", b"SSND"):
            return order, chunk, before
        before[chunk.name] = chunk
    return None


def _chunks(file: IO[bytes], at: int, size: int, order: Order) -> Iterator[_Chunk]:
    for _ in range(_MOST_CHUNKS):
        head = _bytes_at(file, at, 9)
        if head[:1] == b"\0":  # the padding after an odd size, which not every program writes
            at, head = at + 1, head[1:]
        if at + 8 > size or not _NAME.match(head):
            return
        yield (chunk := _Chunk(head[:4], at + 8, int.from_bytes(head[4:8], order)))
        at = chunk.start + chunk.size


def _is_trailer(file: IO[bytes], at: int, size: int, order: Order) -> bool:
    """Return whether only chunks, tags or a little padding follow byte `at`, and no samples."""
    if size - at <= SIZE_SLACK:
        return True
    for chunk in _chunks(file, at, size, order):
        if chunk.start + chunk.size > size + 1 and chunk.name.lower() not in (b"list", b"id3 "):
            break
        at = chunk.start + chunk.size
    rest = _bytes_at(file, at, _SECTOR_BYTES + 1) if at < size else b""
    return (
        size - at <= SIZE_SLACK
        or bool(_TRAILING_TAG.match(rest))
        or (len(rest) <= _SECTOR_BYTES and not any(rest))
    )


def _bytes_at(file: IO[bytes], place: int, count: int) -> bytes:
    file.seek(place)
    return file.read(count)


def _word(value: int, order: Order) -> bytes:
    return min(value, WRAP - 1).to_bytes(4, order)
