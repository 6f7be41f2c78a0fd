"""A timeline as MIDI markers: in a copy of a MIDI medley, or alone, to lie beside a recording.

A copy ends with a chunk that lists the markers which were added. Players skip a chunk that they do not know,
and the list tells those markers from the arranger's own when the copy is marked again.
"""

import os
import warnings
import zlib
from bisect import bisect
from collections.abc import Iterator
from contextlib import suppress

from medley.errors import InputError, MedleyWarning, OutputError
from medley.export.midi.medley_file import DEFAULT_BEAT_MICROSECONDS, MedleyFile, has_events
from medley.export.midi.messages import Message, chunk, midi_bytes, text_message
from medley.export.naming import Entry, entries_and_gaps, gap_name, mix_name
from medley.export.text import clock
from medley.features.midi.events import META
from medley.features.midi.mending import MARKER, NAME, TEMPO, TIME_SIGNATURE
from medley.files import StrPath
from medley.results import Timeline

LAYER_PREFIX = "+ "
MARKERS_ALONE = "medley markers"
"""A file of markers alone begins with this name, by which it is known as medley's output."""
_DIVISION = 500
"""At the default 120 beats a minute, a tick is then a millisecond."""
_FOUR_FOUR = bytes([4, 2, 24, 8])
_LIST_TAG, _HASH_BYTES, _HEAD_BYTES = b"Mdly", 4, 8


def to_midi(timeline: Timeline, *, audio: str) -> bytes:
    """Return a MIDI file with a marker where each row or gap starts. `audio` is the mix's file."""
    return _marked_copy(timeline, audio) if has_events(audio) else _markers_alone(timeline)


def check_no_notes_are_lost(output: StrPath, audio: str) -> None:
    """Refuse to put markers alone in place of a MIDI file with notes. It may be the medley, under a name that
    the timeline does not know.
    """
    if not has_events(audio) and has_events(path := os.fspath(output)):
        with suppress(InputError), warnings.catch_warnings(action="ignore", category=MedleyWarning):
            if not MedleyFile(path).seconds:
                return
        raise OutputError(
            f"{output}: holds notes, and markers alone would replace them; give the output another name, "
            "and name a MIDI medley with --audio"
        )


def _marks(timeline: Timeline) -> Iterator[tuple[float, str]]:
    """A marker has no length, so a gap's marker shows where the song before it ends."""
    for row in entries_and_gaps(timeline, with_layers=True):
        if isinstance(row, Entry):
            yield row.fragment.start, LAYER_PREFIX * row.is_layer + row.name
        else:
            yield row.start, gap_name(row)


def _markers_alone(timeline: Timeline) -> bytes:
    ticks_per_second = _DIVISION * 1e6 / DEFAULT_BEAT_MICROSECONDS
    messages = [
        text_message(0, 0, NAME, f"{MARKERS_ALONE}: {mix_name(timeline)}"),
        Message(0, 0, META, DEFAULT_BEAT_MICROSECONDS.to_bytes(3), TEMPO),
        Message(0, 0, META, _FOUR_FOUR, TIME_SIGNATURE),
        *(text_message(round(time * ticks_per_second), 0, MARKER, name) for time, name in _marks(timeline)),
    ]
    return midi_bytes(0, _DIVISION, messages, [round(timeline.duration * ticks_per_second)])


def _marked_copy(timeline: Timeline, path: str) -> bytes:
    medley = MedleyFile(path)
    if late := [row.start for row in timeline.fragments if row.start > medley.seconds]:
        message = (
            f"{path}: ends at {clock(medley.seconds)}, before the row at {clock(late[0])}; "
            "check that it is the timeline's mix"
        )
        warnings.warn(message, MedleyWarning, stacklevel=2)
    chunks, starts = list(_other_chunks(medley.data)), medley.starts
    listed = b"".join(content for tag, content in chunks if tag == _LIST_TAG)
    earlier = {listed[at : at + _HASH_BYTES] for at in range(0, len(listed), _HASH_BYTES)}
    kept = [one for one in medley.messages if one.meta != MARKER or _hash(one) not in earlier]
    # A sequencer that saves the copy drops the list, and its markers must not be doubled either.
    present = {_hash(one) for one in kept if one.meta == MARKER}
    added = []
    for time, name in _marks(timeline):
        tick = medley.clock.tick(time)
        marker = text_message(tick, bisect(starts, tick) - 1 if medley.kind == 2 else 0, MARKER, name)
        if _hash(marker) not in present:
            added.append(marker)
    messages = (one._replace(tick=one.tick - starts[one.track]) for one in kept + added)
    ends = [max(0, end - start) for start, end in zip(starts, medley.ends, strict=True)]
    others = [chunk(tag, content) for tag, content in chunks if tag != _LIST_TAG]
    own = [chunk(_LIST_TAG, b"".join(map(_hash, added)))] if added else []
    return b"".join([midi_bytes(medley.kind, medley.division, messages, ends), *others, *own])


def _hash(marker: Message) -> bytes:
    return zlib.crc32(b"%d %b" % (marker.tick, marker.body)).to_bytes(_HASH_BYTES)


def _other_chunks(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Yield the tag and content of each chunk besides the header and the tracks, such as Yamaha's lyrics."""
    at = 0
    while (tag := data[at : at + 4]).isalnum():
        start = at + _HEAD_BYTES
        if (at := start + int.from_bytes(data[start - 4 : start])) > len(data):
            return
        if tag not in (b"MThd", b"MTrk"):
            yield tag, data[start:at]
