"""Decode a file's frames part by part.

A demuxer keeps its first codec, so each change needs a new demuxer.
"""

from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from itertools import repeat
from sys import maxsize
from typing import Any, NamedTuple

import av
from av.container import InputContainer

from medley.audio.container import Opened, Track, chained_parts, open_later_part
from medley.audio.headers import TAG_BLOCK, after_id3
from medley.audio.reach import MAX_FRAME_BYTES, Reach, bytes_besides_tags, unread_seconds
from medley.audio.starts import FRAMED
from medley.audio.view import View

MAX_READ_FAILURES = 100
_SOUND_TO_THE_END = (*MAX_FRAME_BYTES, "flac", "ogg", "mpegts", "wv")
"""In these formats nothing but tags may follow the last sound."""


class NewPart(NamedTuple):
    view: View


Decoded = tuple[list[av.AudioFrame] | NewPart | None, float]
"""A packet's frames, or None if it is damaged; and the seconds that were lost before it."""


class Parts:
    """A single pass over a file's packets. Afterwards `unread` estimates the undecoded seconds at the end."""

    def __init__(self, name: str, opened: Opened) -> None:
        self._name, self._opened = name, opened
        self.is_chained = self.changes_format = False
        self.unread = 0.0

    def __iter__(self) -> Iterator[Decoded]:
        for part in chained_parts(self._name, self._opened):
            yield self._begin(part)
            yield from self._decode_from(part)
        if not self.is_chained:
            yield from self._decode_from(self._opened)

    def _begin(self, part: Opened) -> Decoded:
        self.is_chained, lost, self.unread = True, self.unread, 0.0
        return NewPart(part.view), lost

    def _decode_from(self, part: Opened) -> Iterator[Decoded]:
        """Decode `part`, and then the parts in other formats that follow it."""
        following = yield from self._decode_until_change(part)
        while following:
            self.changes_format = True
            with closing(following.container):
                yield self._begin(following)
                following = yield from self._decode_until_change(following)

    def _decode_until_change(self, part: Opened) -> Generator[Decoded, None, Opened | None]:
        """Decode `part` until another format begins, and return the part in that format, if any.

        Another format is sought only where decoding fails, jumps or ends, so an intact file costs little.
        """
        container, track, view = part
        reach, largest = Reach(container, track), MAX_FRAME_BYTES.get(container.format.name)
        # In a format without a container, the first frame comes right after the ID3 tags.
        last_place = after_id3(_as_file(view, 0, view.limit)) if largest else None
        following, has_sought, last_stamp = None, False, -maxsize
        packets = _read_packets(container, track)
        for packet, skipped in (
            _with_skipped_seconds(packets, largest) if largest else zip(packets, repeat(0.0))
        ):
            try:
                frames = packet.decode()
            except av.FFmpegError:
                frames = None
            if (place := packet.pos) is not None:
                stamp, last_place = packet.pts or 0, place if last_place is None else last_place
                has_jumped = stamp < last_stamp or (largest and place - last_place > 2 * largest)
                if (frames is None or has_jumped) and not has_sought:
                    start = view.in_file(last_place if reach.place is None else reach.place + 1)
                    following = open_later_part(self._name, view, start, reach.other_formats)
                    has_sought = True
                reached = place + packet.size - 1 if frames is None else place
                if following and view.in_file(reached) >= following.view.start:
                    break
                last_place, last_stamp = place, stamp
            if frames:
                reach.sounded(packet, frames[0].samples * len(frames) / (frames[0].rate or 1))
            yield frames, skipped
        if reach.place is not None:
            following = following or self._next_recording(reach, view)
            if reach.is_alone and reach.format in _SOUND_TO_THE_END:
                rest = _as_file(view, reach.end, following.view.start if following else view.limit)
                self.unread = unread_seconds(bytes_besides_tags(rest), reach.byte_rate)
        return following

    def _next_recording(self, reach: Reach, view: View) -> Opened | None:
        """Open the recording that follows the last decoded sound, if there is any."""
        # A truncated last frame reaches into the next recording, so search from inside it. In a container,
        # search only after its own frames.
        is_bare = reach.format in (*MAX_FRAME_BYTES, "flac")
        start = view.in_file((reach.place or 0) + 1 if is_bare else reach.end)
        formats = reach.other_formats | (FRAMED - {reach.format} if reach.is_alone and not is_bare else set())
        return open_later_part(self._name, view, start, formats)


def _as_file(view: View, start: int, end: int) -> Any:
    """Return a view from offset `start` of `view` to offset `end` of its file."""
    return View(view.file, min(view.in_file(start), end), end)


def _read_packets(container: InputContainer, track: Track) -> Iterator[Any]:
    for _ in range(MAX_READ_FAILURES):
        with suppress(av.FFmpegError, OSError, IndexError):
            yield from container.demux(track)
            return


def _with_skipped_seconds(packets: Iterator[Any], largest: int) -> Iterator[tuple[Any, float]]:
    """Yield each packet of a stream without timestamps, and the seconds lost to junk before it."""
    count = size = 0
    frame_seconds = 0.0
    previous = None
    position = maxsize
    for packet in packets:
        skipped, start = 0.0, packet.pos
        if start is not None:
            span = start - position
            if 0 < span <= largest:
                count += 1
                size += span
                if count == 1:
                    frame_seconds = float((packet.duration or 0) * packet.time_base)
            elif span > largest and size and not _holds_tag(previous, packet):
                skipped = (span * count / size - 1) * frame_seconds
            position, previous = start, packet
        yield packet, skipped


def _holds_tag(*packets: Any) -> bool:
    """Return whether a packet holds a tag. Joined files have tags between frames, which are no lost sound."""
    return any(TAG_BLOCK.search(bytes(packet)) for packet in packets)
