"""Read the notes of a MIDI file. MusicXML and ABC are played into MIDI first."""

import os
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from medley.audio import Tags
from medley.errors import InputError, MedleyWarning
from medley.features.midi.events import Events, MidiError, read_events
from medley.features.midi.mending import TEXT, metas, plain_midi
from medley.files import on_disk
from medley.lists.code_pages import mended
from medley.notation.kinds import notation_kind

if TYPE_CHECKING:
    from medley.notation.rendition import Rendition

MAX_MIDI_BYTES = 16_000_000
MAX_MIDI_HOURS = 6
LONGEST_PEDAL = 4.0
LONGEST_LAST_NOTE = 60.0
_VOLUME_CONTROL = 7
_DEFAULT_VOLUME = 100


@dataclass(frozen=True)
class Part:
    """The notes of one instrument, in order of start."""

    name: str
    program: int
    is_drum: bool
    starts: NDArray[np.float64]
    ends: NDArray[np.float64]
    pitches: NDArray[np.int64]
    loudness: NDArray[np.float64]
    """Velocity times channel volume, 0 to 1."""
    pedalled_ends: NDArray[np.float64]


def is_midi(path: str | os.PathLike[str]) -> bool:
    """Return whether the file's content is MIDI, whatever its name."""
    try:
        if not os.path.isfile(on_disk(path)):
            return False
        with open(on_disk(path), "rb") as file:
            head = file.read(12)
    except (OSError, ValueError):
        return False
    return head[:4] == b"MThd" or (head[:4] == b"RIFF" and head[8:] == b"RMID")


def is_score(path: str | os.PathLike[str]) -> bool:
    """Return whether the file's content is MIDI, MusicXML or ABC, whatever its name."""
    return is_midi(path) or notation_kind(path) is not None


def notation_of(path: str | os.PathLike[str]) -> "Rendition | None":
    """Return a MusicXML or ABC file as it is played, or None for any other file."""
    if is_midi(path):
        return None
    from medley.notation.files import read_notation

    return read_notation(path)


def read_score(path: str | os.PathLike[str]) -> Any:
    """Read the file as a symusic score in ticks."""
    import symusic

    events = file_events(path)
    if events.faults:
        message = f"{path}: damaged MIDI file ({events.faults[0]}); the notes that can be read are used"
        warnings.warn(message, MedleyWarning, stacklevel=2)
    return symusic.Score.from_midi(plain_midi(events))


def score_tags(path: str | os.PathLike[str]) -> Tags:
    if not (notation := notation_of(path)):
        return karaoke_tags(path)
    rights = {"composer": notation.composer, "album": notation.collection}
    return Tags(notation.title, notation.composer, {name: text for name, text in rights.items() if text})


def karaoke_tags(path: str | os.PathLike[str]) -> Tags:
    """Return a karaoke file's title and artist, which are its first two text events that start with @T."""
    events = file_events(path)
    texts = (events.body(row).decode("latin-1") for row in metas(events, TEXT))
    lines = [text[2:].strip("\0 \r\n") for text in texts if text.startswith("@T")]
    title, artist, *_ = *mended([line for line in lines if line][:2], hint=os.fspath(path)), "", ""
    return Tags(title.strip(), artist.strip())


def file_events(path: str | os.PathLike[str]) -> Events:
    if notation := notation_of(path):
        return read_events(notation.midi)
    if (size := os.path.getsize(on_disk(path))) > MAX_MIDI_BYTES:
        raise InputError(
            f"{path}: a MIDI file of {size / 1e6:.0f} MB is past the limit of {MAX_MIDI_BYTES / 1e6:.0f} MB; "
            "split it into pieces"
        )
    try:
        return read_events(Path(on_disk(path)).read_bytes())
    except MidiError as error:
        raise InputError(f"{path}: damaged MIDI file ({error}); save it again from a sequencer") from None


def read_parts(path: str | os.PathLike[str]) -> list[Part]:
    parts = parts_of(read_score(path))
    if not parts:
        raise InputError(f"{path}: the MIDI file has no notes that can be read; add a file with a tune")
    if not max(part.starts.max() for part in parts) <= MAX_MIDI_HOURS * 3600:
        raise InputError(f"{path}: the score is past the limit of {MAX_MIDI_HOURS} hours; split it")
    last = max(part.starts.max() for part in parts) + LONGEST_LAST_NOTE
    return [replace(part, ends=np.minimum(part.ends, last)) for part in parts]


def parts_of(score: Any) -> list[Part]:
    """Return the parts of a symusic score, with times in seconds."""
    return [_part(track) for track in score.to("second").tracks if track.note_num()]


def _part(track: Any) -> Part:
    notes = track.notes.numpy()
    order = np.lexsort((notes["pitch"], notes["time"]))
    starts = np.maximum(0, np.nan_to_num(notes["time"][order].astype(np.float64)))
    ends = starts + np.maximum(0, np.nan_to_num(notes["duration"][order]))
    controls, pedals = track.controls.numpy(), track.pedals.numpy()
    is_volume = controls["number"] == _VOLUME_CONTROL
    volumes = np.append(_DEFAULT_VOLUME, controls["value"][is_volume])
    volume = volumes[np.searchsorted(controls["time"][is_volume], (starts + ends) / 2, side="right")]
    releases = np.append(0, pedals["time"] + np.minimum(pedals["duration"], LONGEST_PEDAL))
    try:
        name = track.name
    except UnicodeDecodeError:
        name = ""
    return Part(
        name=name,
        program=int(track.program),
        is_drum=bool(track.is_drum),
        starts=starts,
        ends=ends,
        pitches=notes["pitch"][order].astype(np.int64),
        loudness=notes["velocity"][order] / 127 * volume / 127,
        pedalled_ends=np.maximum(ends, releases[np.searchsorted(pedals["time"], ends)]),
    )
