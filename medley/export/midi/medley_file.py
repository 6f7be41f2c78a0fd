"""A MIDI medley's events on the clock by which the search heard them."""

import warnings
from bisect import bisect
from itertools import accumulate, pairwise

from medley.errors import MedleyWarning
from medley.export.midi.messages import END_OF_TRACK, Message
from medley.features.midi.events import EXCLUSIVE, META, Events
from medley.features.midi.mending import PROGRAM, TEMPO, conductor_events, in_sequence
from medley.features.midi.notes import file_events, is_score

CHANNEL_PRESSURE = 0xD0
DEFAULT_BEAT_MICROSECONDS = 500_000


def has_events(mix: str) -> bool:
    """Return whether the mix is notes, which can be copied and cut, and not sound."""
    return is_score(mix)


class Clock:
    """A clock converts between seconds and ticks, under a tempo map or SMPTE timing."""

    def __init__(self, events: Events) -> None:
        division, conductor = conductor_events(events)
        tempos = [(tick, int.from_bytes(body)) for tick, kind, body in conductor if kind == TEMPO]
        self._ticks, beats = zip((0, DEFAULT_BEAT_MICROSECONDS), *tempos, strict=True)
        self._tick_seconds = [beat / 1e6 / division for beat in beats]
        lengths = (
            (stop - first) * each
            for (first, stop), each in zip(pairwise(self._ticks), self._tick_seconds, strict=False)
        )
        self._seconds = list(accumulate(lengths, initial=0.0))

    def tick(self, seconds: float) -> int:
        at = bisect(self._seconds, seconds) - 1
        return int(self._ticks[at] + round((seconds - self._seconds[at]) / self._tick_seconds[at]))

    def seconds(self, tick: int) -> float:
        at = bisect(self._ticks, tick) - 1
        return float(self._seconds[at] + (tick - self._ticks[at]) * self._tick_seconds[at])


class MedleyFile:
    """Ticks count from the medley's start, so the tracks of a type 2 file lie end to end.

    Attributes:
        messages: The events without the ends of tracks, one track after another.
        ends: The tick at which each track ends.
        seconds: When the last note ends.
    """

    def __init__(self, path: str) -> None:
        events = in_sequence(file_events(path))
        if events.faults:
            message = (
                f"{path}: damaged MIDI file ({events.faults[0]}); the events that can be read are written"
            )
            warnings.warn(message, MedleyWarning, stacklevel=2)
        self.kind, self.division, self.data, self.clock = (
            events.kind,
            events.division,
            events.data,
            Clock(events),
        )
        self.messages: list[Message] = []
        ends = {0: 0}
        for tick, track, status, first, second, start, end in events.rows.tolist():
            ends[track] = tick
            if status == META and first != END_OF_TRACK:
                self.messages.append(Message(tick, track, status, events.data[start:end], first))
            elif EXCLUSIVE <= status < META:
                self.messages.append(Message(tick, track, status, events.data[start:end]))
            elif status < EXCLUSIVE:
                is_short = status & 0xF0 in (PROGRAM, CHANNEL_PRESSURE)
                self.messages.append(
                    Message(tick, track, status, bytes([first] if is_short else [first, second]))
                )
        self.ends = [ends.get(track, 0) for track in range(max(ends) + 1)]
        self.seconds = self.clock.seconds(max((one.tick for one in self.messages if one.is_note), default=0))

    @property
    def starts(self) -> list[int]:
        """The tick at which each track starts."""
        return [0, *accumulate(self.ends[:-1], max)] if self.kind == 2 else [0] * len(self.ends)
