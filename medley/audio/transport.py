"""Find where a transport stream's audio continues under another id or codec. FFmpeg would stop there."""

import os
import re
from collections import Counter
from collections.abc import Iterator
from typing import IO

from medley.audio.headers import SCAN_BYTES
from medley.audio.starts import PACKET_BYTES, framing_at

_ID_BITS = 13
_UNIT_HEADER_BYTES = 9
_AUDIO_START = re.compile(rb"\x00\x00\x01[\xbd\xc0-\xdf\xfd]")
_TABLE_OF_PROGRAMS = b"\x47\x40\x00"
_ABSENCE = 24
"""A stream id has ended once this many audio units in a row have other ids. Languages alternate sooner."""


def transport_links(file: IO[bytes], first_id: int) -> list[int]:
    """Return the byte offset of each part of the file. Within a part, the audio keeps its stream id."""
    links, current, last_place = [0], first_id, 0
    others: list[tuple[int, int]] = []
    seen_with_current, has_begun = set[int](), False
    for place, stream_id in (*_by_codec(_sound_starts(file)), (-1, -1)):
        if stream_id == current:
            seen_with_current.update(one for _, one in others)
            others, last_place, has_begun = [], place, True
            continue
        others += [(place, stream_id)] if place >= 0 else []
        new = [(at, one) for at, one in others if one not in seen_with_current]
        if new and has_begun and (len(new) >= _ABSENCE or place < 0):
            links.append(_start_of_part(file, last_place + PACKET_BYTES, new[0][0]))
            current, last_place, others, seen_with_current = new[0][1], new[-1][0], [], set()
        others = others[-4 * _ABSENCE :]
    return links


def _by_codec(starts: Iterator[tuple[int, int, str | None]]) -> Iterator[tuple[int, int]]:
    """Yield each unit's offset and id. The id is changed when two units in a row have different codecs."""
    formats, changes = dict[int, str | None](), Counter[int]()
    for place, stream_id, format in starts:
        changes[stream_id] += bool(format) and formats.get(stream_id) not in (None, format)
        formats[stream_id] = format
        yield place, changes[stream_id] << _ID_BITS | stream_id


def _sound_starts(file: IO[bytes]) -> Iterator[tuple[int, int, str | None]]:
    """Yield offset, stream id and first frame's format for each packet in which an audio unit begins."""
    for start in range(0, file.seek(0, os.SEEK_END), SCAN_BYTES):
        first = file.seek(max(0, start - PACKET_BYTES))
        window = file.read(start - first + SCAN_BYTES + 3)
        for found in _AUDIO_START.finditer(window, start - first):
            at = found.start() - 3
            while (at := window.rfind(b"\x47", max(0, found.start() - PACKET_BYTES), max(0, at))) >= 0:
                padding = 1 + window[at + 4] if window[at + 3] & 0x20 else 0
                if window[at + 1] & 0x40 and at + 4 + padding == found.start():
                    unit = window[found.start() : at + PACKET_BYTES]
                    sound = unit[
                        _UNIT_HEADER_BYTES + sum(unit[_UNIT_HEADER_BYTES - 1 : _UNIT_HEADER_BYTES]) :
                    ]
                    yield first + at, (window[at + 1] & 0x1F) << 8 | window[at + 2], framing_at(sound)
                    break


def _start_of_part(file: IO[bytes], earliest: int, first_sound: int) -> int:
    """Return where a part begins: at the program table before its first audio packet, if there is such a
    table.
    """
    start = file.seek(max(earliest, first_sound - SCAN_BYTES))
    at = file.read(max(0, first_sound - start)).rfind(_TABLE_OF_PROGRAMS)
    return first_sound if at < 0 else start + at
