"""What a synthesiser has been told so far, and the few events that tell a fresh one the same."""

import re
from collections import defaultdict
from collections.abc import Hashable, Mapping
from typing import NamedTuple

from medley.export.midi.medley_file import CHANNEL_PRESSURE
from medley.export.midi.messages import Message
from medley.features.midi.events import EXCLUSIVE, META
from medley.features.midi.mending import CONTROL, NAME, PORT, PROGRAM, TEMPO, TEXT, TIME_SIGNATURE

PITCH_BEND, CONTINUED_EXCLUSIVE = 0xE0, 0xF7
COPYRIGHT, INSTRUMENT, PROGRAM_NAME, DEVICE, KEY_SIGNATURE, SEQUENCER = 0x02, 0x04, 0x08, 0x09, 0x59, 0x7F
HOLDING_PEDALS = (64, 66, 69)
KARAOKE_HEADER = b"@"
_BANKS = (0, 32)
_DATA_ENTRY, _DATA_STEPS = (6, 38), (96, 97)
_PARAMETER_NUMBERS = (98, 99, 100, 101)
_NO_PARAMETER = (bytes([101, 127]), bytes([100, 127]))
_RESET_CONTROLLERS = 121
_PASSING_CONTROLS = (84, 88, 120, 123)
"""These act on the next note or on those that sound, and leave no setting."""
_RESET_BY_CONTROLLER = {
    *((CONTROL, number) for number in (1, 11, 33, 43, 64, 65, 66, 67, 69, *_PARAMETER_NUMBERS)),
    (PITCH_BEND,),
    (CHANNEL_PRESSURE,),
}
"""Reset All Controllers leaves the program, the volume, the pan, the effects and the parameters' values."""
_SYSTEM_RESET = re.compile(
    rb"\x7e.\x09[\x01\x03]|\x41.\x42\x12[\x00\x40]\x00\x7f|\x43.\x4c\x00\x00[\x7e\x7f]", re.DOTALL
)
"""This matches General MIDI's, Roland's and Yamaha's."""

_Numbered = tuple[int, Message]


class _Setting(NamedTuple):
    track: int
    events: list[_Numbered]
    """The event, after those that it depends on: a program's bank, or a value's parameter number."""


class Settings:
    """It follows a file's events in the order in which they play, and keeps the last of each kind."""

    def __init__(self, ports: Mapping[int, int]) -> None:
        self._ports, self._count = ports, 0
        self._of_file: dict[Hashable, _Numbered] = {}
        self._of_ports: dict[int, dict[Hashable, _Numbered]] = defaultdict(dict)
        self._of_channels: dict[tuple[int, int], dict[tuple, list[_Setting]]] = defaultdict(dict)
        self._played_ports: set[int] = set()

    def follow(self, message: Message) -> bool:
        """Take note of the message, and return whether it is a setting, which lasts."""
        self._count += 1
        if message.is_note:
            self._played_ports.add(self._ports[message.track])
            return False
        if message.status == META:
            if (key := _meta_key(message)) is not None:
                self._follow_meta(key, message)
            return key is not None
        if message.status >= EXCLUSIVE:
            self._follow_exclusive(message)
            return True
        if message.command == CONTROL:
            return self._follow_control(message)
        if is_setting := message.command in (PROGRAM, PITCH_BEND, CHANNEL_PRESSURE):
            self._set(message, (message.command,), self._last(message, _BANKS * (message.command == PROGRAM)))
        return is_setting

    def messages(self) -> list[Message]:
        """Return the events that matter still, in their order."""
        events = dict(self._of_file.values())
        for exclusives in self._of_ports.values():
            events.update(exclusives.values())
        for channel in self._of_channels.values():
            events.update(event for kept in channel.values() for setting in kept for event in setting.events)
        return [events[number] for number in sorted(events)]

    def _follow_meta(self, key: Hashable, message: Message) -> None:
        # Parts may differ in key at one moment, as transposing instruments do. A later key replaces them all.
        if message.meta == KEY_SIGNATURE:
            self._of_file = {
                own: (number, one)
                for own, (number, one) in self._of_file.items()
                if one.meta != KEY_SIGNATURE or one.tick == message.tick
            }
        self._of_file[key] = self._count, message

    def _follow_exclusive(self, message: Message) -> None:
        port = self._ports[message.track]
        # Before any note, a reset is part of the set-up, which sequencers spread over tracks in any order.
        if _SYSTEM_RESET.match(message.body) and port in self._played_ports:
            self._played_ports.remove(port)
            self._of_ports[port].clear()
            for channel in range(16):
                self._of_channels.pop((port, channel), None)
        is_whole = message.status == EXCLUSIVE and message.body.endswith(bytes([CONTINUED_EXCLUSIVE]))
        self._of_ports[port][message.body if is_whole else self._count] = self._count, message

    def _follow_control(self, message: Message) -> bool:
        number = message.body[0]
        if number in _PASSING_CONTROLS:
            return False
        if number == _RESET_CONTROLLERS:
            had_parameter = bool(self._last(message, _PARAMETER_NUMBERS))
            for key in _RESET_BY_CONTROLLER:
                self._channel(message).pop(key, None)
            # The values that are kept choose their parameters again, so the choice must be undone again too.
            for body in _NO_PARAMETER if had_parameter else ():
                self.follow(message._replace(body=body))
        elif number in _DATA_ENTRY + _DATA_STEPS:
            chosen = self._last(message, _PARAMETER_NUMBERS)
            # A registered and an unregistered parameter are never chosen at once: the later one counts.
            pair = max(chosen)[1].body[0] // 2 if chosen else None
            chosen = [event for event in chosen if event[1].body[0] // 2 == pair]
            step = self._count if number in _DATA_STEPS else None
            self._set(message, (CONTROL, number, step, *(one.body for _, one in chosen)), chosen)
        else:
            self._set(message, (CONTROL, number), [])
        return True

    def _channel(self, message: Message) -> dict[tuple, list[_Setting]]:
        return self._of_channels[self._ports[message.track], message.channel]

    def _last(self, message: Message, controls: tuple[int, ...]) -> list[_Numbered]:
        """Return the last event of each of these controllers on the message's channel."""
        channel = self._channel(message)
        return [kept[-1].events[-1] for number in controls if (kept := channel.get((CONTROL, number)))]

    def _set(self, message: Message, key: tuple, needed: list[_Numbered]) -> None:
        """Tracks that share a channel keep their own values, as a sequencer shows them.

        At one tick the tracks play in order, so an older value in a later track would win, and is dropped.
        """
        channel = self._channel(message)
        others = [setting for setting in channel.get(key, ()) if setting.track < message.track]
        channel[key] = [*others, _Setting(message.track, [*needed, (self._count, message)])]


def _meta_key(message: Message) -> Hashable:
    """Return what the meta event sets, or None if it belongs to its moment, as a lyric or a marker does."""
    if message.meta in (TEMPO, TIME_SIGNATURE):
        return message.meta if any(message.body) else None
    if message.meta in (KEY_SIGNATURE, NAME, INSTRUMENT, PROGRAM_NAME, DEVICE, PORT):
        return message.meta, message.track
    is_header = message.meta == TEXT and message.body.startswith(KARAOKE_HEADER)
    return (
        (message.meta, message.track, message.body)
        if is_header or message.meta in (COPYRIGHT, SEQUENCER)
        else None
    )
