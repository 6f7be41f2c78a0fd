"""The events of a MIDI file, as far as they can be read. symusic refuses a whole file for one bad byte."""

import re
import struct
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from medley.jit import Matrix, Out, Vector, kernel

TICK, TRACK, STATUS, FIRST, SECOND, START, END = range(7)
"""The columns of an event's row.

A meta event has its type in FIRST. The body of a meta or system exclusive event is `data[START:END]`.
"""
META, EXCLUSIVE = 0xFF, 0xF0
_END_OF_TRACK = 0x2F
_HEAD_BYTES = 8
_LONGEST_REST_BEATS = 5000
"""A track with a longer rest is taken to be corrupt from there on."""


class MidiError(ValueError):
    """The file cannot be read at all. The message says why."""


class Events(NamedTuple):
    rows: np.ndarray
    data: bytes
    kind: int
    division: int
    """Ticks per beat. A negative value holds SMPTE frames per second and ticks per frame."""
    faults: list[str]

    def body(self, row: np.ndarray) -> bytes:
        return self.data[row[START] : row[END]]


@lru_cache(1)
def read_events(data: bytes) -> Events:
    """Notes, tags and words each ask for a file's events, so callers must not change them."""
    data = data[max(0, data.find(b"MThd")) :]
    if len(data) < 14:
        raise MidiError("the header is cut off")
    kind, stated, division = struct.unpack_from(">HHh", data, 8)
    if division == 0 or (division < 0 and not division & 0xFF):
        raise MidiError("a beat has no ticks")
    parts, faults, content = [], [], np.frombuffer(data, np.uint8)
    longest_rest = _LONGEST_REST_BEATS * (division if division > 0 else -(division >> 8) * (division & 0xFF))
    for track, (start, end, is_right) in enumerate(_tracks(data)):
        rows, mistakes = np.zeros(((end - start) // 2 + 1, END + 1), np.int64), np.zeros(1, np.int64)
        rows = rows[: _parse(content, start, end, is_right, longest_rest, rows, mistakes)]
        rows[:, TRACK] = track
        parts.append(rows)
        if not is_right:
            faults.append(
                f"track {track + 1} "
                + ("is cut short" if _stated_end(data, start) > end + 4 else "states a wrong length")
            )
        elif mistakes[0]:
            faults.append(f"track {track + 1} has a bad event")
    if not parts:
        raise MidiError("it has no track")
    if len(parts) < stated:
        faults.append(f"only {len(parts)} of {stated} tracks are there")
    return Events(np.concatenate(parts), data, kind, division, faults)


def _stated_end(data: bytes, start: int) -> int:
    return start + int.from_bytes(data[start - 4 : start])


def _tracks(data: bytes) -> list[tuple[int, int, bool]]:
    """Return where each track's events start and end, and whether its stated length is right."""
    tracks, at = [], data.find(b"MTrk", 14)
    while 0 <= at <= len(data) - _HEAD_BYTES:
        start = at + _HEAD_BYTES
        end, following = _stated_end(data, start), data.find(b"MTrk", start)
        is_closed = end <= len(data) and data[max(start, end - 3) : end] == b"\xff\x2f\0"
        is_met = end == len(data) or re.match(rb"[A-Za-z]{4}", data[end : end + 4]) is not None
        is_right = (
            (is_closed and not 0 <= following < end)
            or data[end : end + 4] == b"MTrk"
            or (is_met and following < 0)
        )
        end = end if is_right else following if following >= 0 else len(data)
        tracks.append((start, end, is_right))
        at = data.find(b"MTrk", end)
    return tracks


def _number(data: np.ndarray, at: int, end: int) -> tuple[int, int]:
    """Read a variable-length quantity, and return it with the offset after it."""
    value = 0
    for place in range(at, min(end, at + 4)):
        value = value << 7 | int(data[place]) & 0x7F
        if data[place] < 0x80:
            return value, place + 1
    return value, min(end, at + 4)


@kernel
def _parse(
    data: Vector[np.uint8],
    at: int,
    end: int,
    is_whole: int,
    longest_rest: int,
    rows: Out[Matrix[np.int64]],
    faults: Out[Vector[np.int64]],
) -> int:
    """Write a track's events and its count of errors, and return how many events there are.

    With `is_whole`, read on past an end-of-track event.
    """
    count = tick = running = mistakes = 0
    has_ended = False
    while at < end:
        wait, at = _number(data, at, end)
        while at < end and data[at] < 0x80 and not running:
            at, mistakes = at + 1, mistakes + (not has_ended)
        if at >= end:
            break
        status = int(data[at]) if data[at] >= 0x80 else running
        at, tick, row = at + (data[at] >= 0x80), tick + wait, rows[count]
        if wait > longest_rest and status < EXCLUSIVE:
            mistakes += not has_ended
            break
        row[TICK], row[STATUS] = tick, status
        if status < EXCLUSIVE:
            running, size = status, 1 if status & 0xE0 == 0xC0 else 2
            if at + size > end:
                mistakes += not has_ended
                break
            row[FIRST], row[SECOND] = min(data[at], 127), min(data[at + size - 1], 127)
            at, count = at + size, count + 1
        elif status in (META, EXCLUSIVE, 0xF7):
            row[FIRST] = data[at] if status == META and at < end else 0
            size, at = _number(data, at + (status == META), end)
            if at + size > end:
                mistakes += not has_ended
                break
            row[START], row[END] = at, at + size
            at, count = at + size, count + 1
            has_ended |= status == META and row[FIRST] == _END_OF_TRACK
            if has_ended and not is_whole:
                break
        else:  # a system common or real-time message, which does not belong in a file
            at, mistakes = at + (2 if status == 0xF2 else status & 0xFD == 0xF1), mistakes + (not has_ended)
    faults[0] = mistakes
    return count
