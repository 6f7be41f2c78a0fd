"""Cut, transpose and play MIDI messages on a clock of seconds.

A symusic score would lose the settings that lie outside a part's track, and the order of a bend's range.
"""

import struct
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from medley.features.midi.events import EXCLUSIVE, FIRST, SECOND, STATUS, TICK, read_events
from medley.features.midi.mending import CONTROL, DRUM_CHANNEL, NOTE_OFF, NOTE_ON, PROGRAM
from medley.features.midi.notes import Part, read_score
from scripts.corpus.joining import RATE
from scripts.training.material.fluidsynth import render_score
from scripts.training.structure.labels import seconds

RINGING_SECONDS = 1.0
EARLY_SECONDS = 0.04
"""A note that is played up to this long before a bar line belongs to the next bar."""
GAIN = 0.3
_PRESSURE = 0xD0
_PEDAL, _ALL_NOTES_OFF = 64, 123
_CHANNELS = 16
_TICKS_PER_BEAT, _TICKS_PER_SECOND = 1000, 2000


@dataclass(frozen=True)
class Sequence:
    times: np.ndarray
    messages: np.ndarray
    """Each row has a status byte and two data bytes. The rows are in order of time."""
    length: float

    @property
    def kinds(self) -> np.ndarray:
        return self.messages[:, 0] & 0xF0

    @property
    def is_pitched(self) -> np.ndarray:
        return (self.kinds <= NOTE_ON) & (self.messages[:, 0] % _CHANNELS != DRUM_CHANNEL)

    def onsets(self) -> np.ndarray:
        return self.times[self.is_pitched & (self.kinds == NOTE_ON) & (self.messages[:, 2] > 0)]

    def excerpt(self, start: float, end: float, speed: float, transpose: int) -> "Sequence":
        """Return the part from `start` to `end`. The settings from before `start` still hold."""
        messages = self.messages.copy()
        messages[self.is_pitched, 1] = np.clip(messages[self.is_pitched, 1] + transpose, 0, 127)
        is_past = (self.kinds <= NOTE_ON) & (self.times < start - EARLY_SECONDS)
        kept = ~is_past & (self.times < end - EARLY_SECONDS)
        return Sequence(
            np.maximum(0, self.times[kept] - start) / speed, messages[kept], (end - start) / speed
        )

    def with_program(self, channel: int, program: int) -> "Sequence":
        kept = self.messages[:, 0] != PROGRAM | channel
        messages = np.vstack([(PROGRAM | channel, program, 0), self.messages[kept]])
        return Sequence(np.r_[0, self.times[kept]], messages, self.length)

    def dump_midi(self, path: str | Path) -> None:
        """Write a MIDI file. All notes are released at the end, and the file lasts while they ring."""
        release = [(CONTROL | one, off, 0) for one in range(_CHANNELS) for off in (_PEDAL, _ALL_NOTES_OFF)]
        messages = [*self.messages.tolist(), *release, (0xFF, 0x2F, 0)]
        times = np.r_[self.times, [self.length] * len(release), self.length + RINGING_SECONDS]
        waits = np.diff(np.rint(times * _TICKS_PER_SECOND).astype(int), prepend=0)
        track = bytearray()
        for wait, message in zip(waits.tolist(), messages, strict=True):
            track.extend([*(wait >> shift & 0x7F | 0x80 for shift in (21, 14, 7)), wait & 0x7F])
            track.extend(message[: 2 if message[0] & 0xF0 in (PROGRAM, _PRESSURE) else 3])
        head = struct.pack(">4sIHHH4sI", b"MThd", 6, 0, 1, _TICKS_PER_BEAT, b"MTrk", len(track))
        Path(path).write_bytes(head + track)

    def play(self, font: Path) -> np.ndarray:
        """Render the sequence. The samples last RINGING_SECONDS longer than it does."""
        samples = render_score(self, font, RATE, f"-g{GAIN}")
        wanted = round((self.length + RINGING_SECONDS) * RATE)
        return np.pad(samples[:wanted], (0, max(0, wanted - len(samples))))


def read_sequence(path: Path) -> Sequence:
    score, rows = read_score(path), read_events(path.read_bytes()).rows
    rows = rows[rows[:, STATUS] < EXCLUSIVE]
    rows = rows[np.argsort(rows[:, TICK], kind="stable")]
    times, messages = seconds(score, rows[:, TICK]), rows[:, [STATUS, FIRST, SECOND]]
    length = times[messages[:, 0] & 0xF0 <= NOTE_ON].max(initial=0)
    return Sequence(times[times <= length], messages[times <= length], float(length))


def sequence_of(parts: Iterable[Part], length: float) -> Sequence:
    """Return a sequence with a channel for each part. There may be up to nine parts."""
    rows = []
    for number, part in enumerate(parts):
        channel = DRUM_CHANNEL if part.is_drum else number
        rows.append((0.0, 0, PROGRAM | channel, part.program, 0))
        for start, end, pitch, loudness in zip(
            part.starts, part.ends, part.pitches, part.loudness, strict=True
        ):
            if start < min(end, length):
                # At equal times a release goes first, or it would end the note that follows.
                rows.append((min(end, length), 1, NOTE_OFF | channel, pitch, 0))
                rows.append((start, 2, NOTE_ON | channel, pitch, 1 + round(126 * loudness)))
    table = np.array(sorted((round(time * _TICKS_PER_SECOND), *rest) for time, *rest in rows))
    return Sequence(np.minimum(table[:, 0] / _TICKS_PER_SECOND, length), table[:, 2:], length)
