"""The events of a standard MIDI file, and their bytes."""

import struct
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from medley.export.text import as_bytes, one_line
from medley.features.midi.events import EXCLUSIVE, META
from medley.features.midi.mending import NOTE_OFF, NOTE_ON, TEXT

END_OF_TRACK = 0x2F
_LONGEST_WAIT = (1 << 28) - 1
"""A time between two events has at most 28 bits."""


class Message(NamedTuple):
    tick: int
    track: int
    status: int
    body: bytes
    """A channel message's data bytes, or what follows the length of any other event."""
    meta: int | None = None
    """The type of a meta event."""

    @property
    def command(self) -> int:
        """The status without the channel."""
        return self.status & 0xF0 if self.status < EXCLUSIVE else self.status

    @property
    def channel(self) -> int:
        return self.status & 0x0F

    @property
    def is_note(self) -> bool:
        return self.command in (NOTE_OFF, NOTE_ON)

    @property
    def is_strike(self) -> bool:
        return self.command == NOTE_ON and self.body[1] > 0


def text_message(tick: int, track: int, meta: int, text: str) -> Message:
    """The standard names no encoding. UTF-8 holds every title, and leaves ASCII as it is."""
    return Message(tick, track, META, as_bytes(one_line(text)), meta)


def midi_bytes(kind: int, division: int, messages: Iterable[Message], ends: Sequence[int]) -> bytes:
    """Return a file with a track for each of `ends`. Messages of one tick stay in the order given."""
    tracks: list[list[Message]] = [[] for _ in ends]
    for message in sorted(messages, key=lambda message: message.tick):
        tracks[message.track].append(message)
    header = chunk(b"MThd", struct.pack(">HHh", kind, len(tracks), division))
    return header + b"".join(map(_track_bytes, tracks, ends))


def chunk(tag: bytes, content: bytes) -> bytes:
    return tag + len(content).to_bytes(4) + content


def _track_bytes(messages: list[Message], end: int) -> bytes:
    content, now, running = bytearray(), 0, None
    closing = Message(max(end, messages[-1].tick if messages else 0), 0, META, b"", END_OF_TRACK)
    for tick, _, status, body, meta in (*messages, closing):
        while tick - now > _LONGEST_WAIT:  # an empty text bridges a longer rest
            content += _quantity(_LONGEST_WAIT) + bytes([META, TEXT, 0])
            now, running = now + _LONGEST_WAIT, None
        content += _quantity(tick - now)
        if status != running:
            content.append(status)
        if meta is not None:
            content.append(meta)
        content += body if status < EXCLUSIVE else _quantity(len(body)) + body
        now, running = tick, status if status < EXCLUSIVE else None
    return chunk(b"MTrk", bytes(content))


def _quantity(value: int) -> bytes:
    """Encode a number in groups of seven bits. All but the last have the top bit set."""
    groups = [value & 0x7F]
    while value := value >> 7:
        groups.append(value & 0x7F | 0x80)
    return bytes(reversed(groups))
