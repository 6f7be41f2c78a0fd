"""Rewrite a MIDI file as a synthesiser would play it, in the plain form that symusic understands.

Each instrument gets a track with its own program, volume and pedal, and only drums are on channel 10.
"""

import re
import struct
from collections.abc import Iterator

import numpy as np

from medley.features.midi.events import EXCLUSIVE, FIRST, META, SECOND, STATUS, TICK, TRACK, Events

NOTE_OFF, NOTE_ON, CONTROL, PROGRAM = 0x80, 0x90, 0xB0, 0xC0
DRUM_CHANNEL = 9
TEXT, NAME, PORT, TEMPO, TIME_SIGNATURE, MARKER = 0x01, 0x03, 0x21, 0x51, 0x58, 0x06
_BANK, _VOLUME, _PEDAL = 0, 7, 64
_XG_KIT_BANKS, _GM2_KIT_BANK, _GM2_TUNE_BANK = (126, 127), 120, 121
_KIT_NOTES, _KIT_SHARE = (35, 36, 37, 38, 40, 42, 44, 46), 0.3
_TUNE_PITCH_CLASSES = 5
_LONGEST_WAIT = (1 << 28) - 1
_MOST_INSTRUMENTS = 2000
_GS_RESET = re.compile(rb"\x41.\x42\x12\x40\x00\x7f", re.DOTALL)
_XG_ON = re.compile(rb"\x43.\x4c\x00\x00\x7e", re.DOTALL)
_GS_DRUMS = re.compile(rb"\x41.\x42\x12\x40([\x10-\x1f])\x15(.)", re.DOTALL)
_XG_DRUMS = re.compile(rb"\x43.\x4c\x08([\x00-\x0f])\x07(.)", re.DOTALL)
_GS_CHANNELS = (9, *range(9), *range(10, 16))


def plain_midi(events: Events) -> bytes:
    events = in_sequence(events)
    division, conductor = conductor_events(events)
    tracks = [_track(conductor, b""), *_instruments(events)]
    return b"MThd" + struct.pack(">IHHH", 6, 1, len(tracks), division) + b"".join(tracks)


def metas(events: Events, *kinds: int) -> np.ndarray:
    rows = events.rows.compress(events.rows[:, STATUS] == META, 0)
    return rows[(rows[:, FIRST, None] == kinds).any(axis=1)]


def in_sequence(events: Events) -> Events:
    """Lay the tracks of a type 2 file end to end, as it plays them."""
    if events.kind != 2:
        return events
    rows, lengths = events.rows.copy(), np.zeros(events.rows[:, TRACK].max(initial=0) + 1, np.int64)
    np.maximum.at(lengths, rows[:, TRACK], rows[:, TICK])
    rows[:, TICK] += (lengths.cumsum() - lengths)[rows[:, TRACK]]
    return events._replace(rows=rows)


def conductor_events(events: Events) -> tuple[int, list[tuple[int, int, bytes]]]:
    """Return the ticks per beat, and the tick, type and body of each meta event that concerns all tracks."""
    shared = [
        (int(row[TICK]), int(row[FIRST]), events.body(row))
        for row in metas(events, TEMPO, TIME_SIGNATURE, MARKER)
    ]
    shared = [(tick, kind, body) for tick, kind, body in shared if _is_valid_meta(kind, body)]
    if events.division > 0:
        return events.division, sorted(shared, key=lambda event: event[0])
    # With SMPTE timing, a second is treated as a beat. A rate of 29 means 29.97 frames per second.
    frames, ticks = -(events.division >> 8), events.division & 0xFF
    second = 1_001_000 if frames == 29 else 1_000_000
    return min((frames + (frames == 29)) * ticks, 0x7FFF), [(0, TEMPO, second.to_bytes(3))]


def _is_valid_meta(kind: int, body: bytes) -> bool:
    if kind == TEMPO:
        return len(body) == 3 and any(body)
    return kind == MARKER or (len(body) == 4 and body[0] > 0 and body[1] < 7)


def _instruments(events: Events) -> Iterator[bytes]:
    names = {int(row[TRACK]): events.body(row) for row in metas(events, NAME)}
    ports = np.zeros(events.rows[:, TRACK].max(initial=0) + 1, np.int64)
    for row in metas(events, PORT):
        ports[row[TRACK]] = sum(events.body(row)[:1])
    rows = events.rows.compress(events.rows[:, STATUS] < EXCLUSIVE, 0)
    kinds, channels = rows[:, STATUS] & 0xF0, rows[:, STATUS] & 0x0F
    is_note, voices = kinds <= NOTE_ON, rows[:, TRACK] * 16 + channels
    played = np.flatnonzero(np.bincount(voices[(kinds == NOTE_ON) & (rows[:, SECOND] > 0)]))[
        :_MOST_INSTRUMENTS
    ]
    note_places, others, channels = np.flatnonzero(is_note), rows.compress(~is_note, 0), channels[~is_note]
    is_setting = [
        kinds[~is_note] == PROGRAM,
        *((kinds[~is_note] == CONTROL) & (others[:, FIRST] == one) for one in (_VOLUME, _PEDAL, _BANK)),
    ]
    is_idle, system = ~np.isin(voices[~is_note], played), _System(events, ports)
    tracks, note_voices = others[:, TRACK].copy(), voices[is_note]
    for track, channel in zip(*(part.tolist() for part in np.divmod(played, 16)), strict=True):
        is_channel = (channels == channel) & (ports[tracks] == ports[track])
        is_own = is_channel & (tracks == track)
        # Two tracks that play on one channel mostly stand for two ports, so each keeps its own settings.
        *settings, banks = (
            others.compress(
                one & (is_own | (is_channel & is_idle) if (one & is_own).any() else is_channel), 0
            )
            for one in is_setting
        )
        notes = _closed(rows.take(note_places[note_voices == track * 16 + channel], 0))
        is_drum = system.are_drums(int(ports[track]), channel, banks, notes, is_alone=len(played) == 1)
        is_release = ~_strikes(notes)
        for drums in sorted(set(is_drum[~is_release].tolist())):
            own = np.concatenate([*settings, notes.compress(is_release | (is_drum == drums), 0)])
            name = [(0, NAME, names[track])] if track in names else []
            yield _track(name, _messages(own, DRUM_CHANNEL if drums else 0))


def _strikes(notes: np.ndarray) -> np.ndarray:
    return np.asarray((notes[:, STATUS] >= NOTE_ON) & (notes[:, SECOND] > 0))


def _closed(notes: np.ndarray) -> np.ndarray:
    """If no note is ever released, end each note where the next begins."""
    if not _strikes(notes).all():
        return notes
    releases, ticks = notes.copy(), np.unique(notes[:, TICK])
    releases[:, SECOND] = 0
    releases[:, TICK] = np.append(ticks, ticks[-1] + 1)[ticks.searchsorted(notes[:, TICK], "right")]
    return np.concatenate([releases, notes])


class _System:
    """What a file's system exclusive messages say about its drum channels."""

    def __init__(self, events: Events, ports: np.ndarray) -> None:
        rows = events.rows[events.rows[:, STATUS] == EXCLUSIVE]
        bodies = list(map(events.body, rows))
        self._is_xg = any(map(_XG_ON.match, bodies))
        self._is_gs = not self._is_xg and any(map(_GS_RESET.match, bodies))
        self._switches: list[tuple[int, int, int, bool]] = []
        for row, body in zip(rows, bodies, strict=True):
            if found := _GS_DRUMS.match(body) or _XG_DRUMS.match(body):
                channel = _GS_CHANNELS[found[1][0] & 15] if found.re is _GS_DRUMS else found[1][0]
                self._switches.append((int(ports[row[TRACK]]), channel, int(row[TICK]), found[2] != b"\0"))

    def are_drums(
        self, port: int, channel: int, banks: np.ndarray, notes: np.ndarray, *, is_alone: bool
    ) -> np.ndarray:
        """Return a mask of the notes that are played on drums."""
        pitches = notes[_strikes(notes), FIRST]
        is_like_kit = np.bincount(pitches, minlength=128).take(_KIT_NOTES).sum() >= _KIT_SHARE * len(pitches)
        is_tune = is_alone and not is_like_kit and len(np.unique(pitches % 12)) >= _TUNE_PITCH_CLASSES
        changes = [(-1, channel == DRUM_CHANNEL and not is_tune)]
        for tick, bank in banks[:, [TICK, SECOND]].tolist():
            if bank == _GM2_KIT_BANK or (
                bank in _XG_KIT_BANKS and not self._is_gs
            ):  # for GS, 127 is the MT-32's sounds
                changes.append((tick, True))
            elif channel != DRUM_CHANNEL or ((self._is_xg or bank == _GM2_TUNE_BANK) and not is_like_kit):
                changes.append((tick, False))
        if switches := [(tick, is_on) for *where, tick, is_on in self._switches if where == [port, channel]]:
            changes = changes[:1] + switches
        ticks, states = zip(*sorted(changes, key=lambda change: change[0]), strict=True)
        return np.asarray(np.array(states)[np.searchsorted(ticks, notes[:, TICK], "right") - 1])


def _messages(rows: np.ndarray, channel: int) -> bytes:
    """Encode the rows as channel messages. Every delta time takes four bytes, which the standard allows."""
    rows = rows.take(np.argsort(rows[:, TICK], kind="stable"), 0)
    waits, kinds = np.minimum(np.diff(rows[:, TICK], prepend=0), _LONGEST_WAIT), rows[:, STATUS] & 0xF0
    digits = [waits >> 21 | 0x80, waits >> 14 | 0x80, waits >> 7 | 0x80, waits & 0x7F]
    columns = np.stack([*digits, kinds | channel, rows[:, FIRST], rows[:, SECOND]], axis=1).astype(np.uint8)
    is_written = np.ones(columns.shape, bool)
    is_written[kinds == PROGRAM, -1] = False
    return columns[is_written].tobytes()


def _track(timed_metas: list[tuple[int, int, bytes]], messages: bytes) -> bytes:
    parts, now = [], 0
    for tick, kind, body in timed_metas:
        parts.append(_quantity(tick - now) + bytes([META, kind]) + _quantity(len(body)) + body)
        now = tick
    content = b"".join([*parts, messages, b"\0\xff\x2f\0"])
    return b"MTrk" + len(content).to_bytes(4) + content


def _quantity(value: int) -> bytes:
    value = min(value, _LONGEST_WAIT)
    return bytes([*(value >> shift & 0x7F | 0x80 for shift in (21, 14, 7) if value >> shift), value & 0x7F])
