"""Cut a MIDI medley into files that each play alone as their part of it did."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from medley.export.midi.medley_file import MedleyFile
from medley.export.midi.messages import Message, midi_bytes, text_message
from medley.export.midi.settings import HOLDING_PEDALS, KARAOKE_HEADER, Settings
from medley.features.midi.events import EXCLUSIVE, META
from medley.features.midi.mending import (
    CONTROL,
    DRUM_CHANNEL,
    NAME,
    NOTE_OFF,
    PORT,
    TEMPO,
    TEXT,
    TIME_SIGNATURE,
)

SHORTEST_REMAINDER = 0.25
"""A note that sounds at a cut is struck again, unless it is mostly over and has fewer seconds left."""
_OF_THE_WHOLE_FILE = (0x00, 0x54)
"""The sequence number and the SMPTE offset do not hold for a piece."""
_KARAOKE_TITLE = KARAOKE_HEADER + b"T"
_TAGS_AS_TEXT = ("artist", "album", "date", "composer", "publisher", "comment")
_PEDAL_DOWN = 64

_Key = tuple[int, int, int]
"""A port, a channel and a pitch."""


class Cutter:
    """It reads the medley once, forwards only, so pieces must be asked for in order."""

    def __init__(self, medley: MedleyFile) -> None:
        self._medley = medley
        messages = [one for one in medley.messages if one.meta not in _OF_THE_WHOLE_FILE]
        self._tracks = len(medley.ends)
        # The first track's name is the file's title, so an instrument there moves down, with its name.
        if medley.kind != 0 and any(one.is_note and one.track == 0 for one in messages):
            messages = [one._replace(track=one.track + 1) for one in messages]
            self._tracks += 1
        self._messages = sorted(messages, key=lambda one: one.tick)
        self._ticks = [one.tick for one in self._messages]
        self._ports = dict.fromkeys(range(self._tracks), 0)
        self._ports.update((one.track, one.body[0]) for one in messages if one.meta == PORT and one.body)
        self._settings, self._followed = Settings(self._ports), 0
        self._passing: set[int] = set()
        """The places of the messages so far that are no settings."""
        self._held: dict[tuple[int, _Key], int] = {}
        """The place of each track's strike that nothing has released so far."""
        self._releases = self._find_releases()

    def piece(self, start: float, end: float | None, tags: Mapping[str, str]) -> bytes:
        """Return the file from `start` to `end` in seconds, or else to the medley's end."""
        clock, last = self._medley.clock, max(self._medley.ends)
        first = clock.tick(start)
        stop = last + 1 if end is None else max(first + 1, clock.tick(end))
        low, high = bisect_left(self._ticks, first), bisect_left(self._ticks, stop)
        self._follow_until(low)
        held = sorted(self._held.values())
        # Settings at the first tick join those from before, or an older one in a later track would win.
        self._follow_until(bisect_right(self._ticks, first))
        places = [at for at in range(low, high) if at >= self._followed or at in self._passing]
        set_up = [self._placed(one)._replace(tick=first) for one in self._settings.messages()]
        played = list(self._played(held, places, first, min(stop, last)))
        messages = _titled(set_up + _after_their_settings(played, set_up, first), tags)
        messages += _pedals_lifted(messages, min(stop, last))
        return midi_bytes(
            int(self._medley.kind != 0 or self._tracks > 1),
            self._medley.division,
            (one._replace(tick=max(0, one.tick - first)) for one in messages),
            [max(0, min(stop, last) - first)] * self._tracks,
        )

    def _key(self, note: Message) -> _Key:
        return self._ports[note.track], note.channel, note.body[0]

    def _find_releases(self) -> dict[int, int]:
        """Return the place of the next release of each strike's key. One in its own track comes first."""
        releases, coming = {}, dict[tuple[int | None, _Key], int]()
        for at in reversed(range(len(self._messages))):
            if (note := self._messages[at]).is_strike:
                found = coming.get((note.track, self._key(note)), coming.get((None, self._key(note))))
                if found is not None:
                    releases[at] = found
            elif note.is_note:
                coming[note.track, self._key(note)] = coming[None, self._key(note)] = at
        return releases

    def _follow_until(self, stop: int) -> None:
        for at in range(self._followed, stop):
            if not self._settings.follow(message := self._messages[at]):
                self._passing.add(at)
            if message.is_strike and at in self._releases:
                self._held[message.track, self._key(message)] = at
        self._followed = max(self._followed, stop)
        self._held = {key: at for key, at in self._held.items() if self._releases[at] >= self._followed}

    def _played(self, held: list[int], places: list[int], first: int, stop: int) -> Iterator[Message]:
        """Yield the piece's own events, with a strike for every release and a release for every strike."""
        again = [at for at in held if self._is_worth_striking(at, first)]
        left_out = {self._releases[at] for at in held} - {self._releases[at] for at in again}
        sounding = defaultdict[_Key, list[Message]](list)
        for at in again + places:
            message = self._messages[at]
            message = message._replace(tick=first) if message.tick < first else message
            if message.is_strike:
                sounding[self._key(message)].append(message)
            elif message.is_note:
                strikes = sounding[self._key(message)]
                if at in left_out or not strikes:
                    continue
                strikes.remove(next((one for one in strikes if one.track == message.track), strikes[0]))
            yield self._placed(message) if message.status == META else message
        for strike in (one for strikes in sounding.values() for one in strikes):
            yield Message(stop, strike.track, NOTE_OFF | strike.channel, bytes([strike.body[0], 0]))

    def _is_worth_striking(self, at: int, first: int) -> bool:
        strike, seconds = self._messages[at], self._medley.clock.seconds
        before = seconds(first) - seconds(strike.tick)
        after = seconds(self._ticks[self._releases[at]]) - seconds(first)
        return strike.channel != DRUM_CHANNEL and after >= min(before, SHORTEST_REMAINDER)

    def _placed(self, message: Message) -> Message:
        """Tempo and metre belong in the first track. A reset must play before any track's own settings."""
        if message.meta in (TEMPO, TIME_SIGNATURE):
            return message._replace(track=0)
        if EXCLUSIVE <= message.status < META:
            port = self._ports[message.track]
            return message._replace(track=min(track for track, own in self._ports.items() if own == port))
        return message


def _after_their_settings(played: list[Message], set_up: list[Message], first: int) -> list[Message]:
    """Delay by a tick the first notes of a channel that a later track sets up, since tracks play in order."""
    last_track = Counter[int]()
    for one in set_up:
        if one.status < EXCLUSIVE:
            last_track[one.channel] = max(last_track[one.channel], one.track)
    return [
        one._replace(tick=first + 1)
        if one.is_note and one.tick == first and one.track < last_track[one.channel]
        else one
        for one in played
    ]


def _titled(messages: list[Message], tags: Mapping[str, str]) -> list[Message]:
    """Return the messages with the piece's names in place of the medley's."""
    texts = [f"{name}: {tags[name]}" for name in _TAGS_AS_TEXT if name in tags]
    headers = [one for one in messages if one.meta == TEXT and one.body.startswith(KARAOKE_HEADER)]
    names = [text_message(0, 0, NAME, tags["title"])]
    old_titles = [one for one in headers if one.body.startswith(_KARAOKE_TITLE)]
    kept = [one for one in messages if (one.meta, one.track) != (NAME, 0) and one not in old_titles]
    if not headers:
        return names + [text_message(0, 0, TEXT, text) for text in texts] + kept
    # A karaoke player shows any other text as words to sing, and reads the names after its other headers.
    lines = [f"@T{tags[name]}" for name in ("title", "artist") if name in tags] + [
        f"@I{one}" for one in texts
    ]
    home, place = (
        (old_titles or headers)[0],
        max((at + 1 for at, one in enumerate(kept) if one in headers), default=0),
    )
    return names + kept[:place] + [text_message(0, home.track, TEXT, line) for line in lines] + kept[place:]


def _pedals_lifted(messages: list[Message], stop: int) -> list[Message]:
    """Return the events that lift each pedal which is still down, since it would hold the last notes."""
    pedals = {
        (one.track, one.status, one.body[0]): one.body[1]
        for one in messages
        if one.command == CONTROL and one.body[0] in HOLDING_PEDALS
    }
    return [
        Message(stop, track, status, bytes([number, 0]))
        for (track, status, number), value in pedals.items()
        if value >= _PEDAL_DOWN
    ]
