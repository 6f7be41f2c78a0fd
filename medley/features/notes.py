"""Read the notes of a MIDI file."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from medley.errors import InputError

MAX_MIDI_BYTES = 16_000_000
MAX_MIDI_HOURS = 6
LONGEST_PEDAL = 4.0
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
    """Whether the file's content is MIDI, whatever its name."""
    try:
        if not os.path.isfile(path):
            return False
        with open(path, "rb") as file:
            head = file.read(12)
    except (OSError, ValueError):
        return False
    return head[:4] == b"MThd" or (head[:4] == b"RIFF" and head[8:] == b"RMID")


def read_score(path: str | os.PathLike[str]) -> Any:
    """The file as a symusic score in ticks."""
    import symusic

    if (size := os.path.getsize(path)) > MAX_MIDI_BYTES:
        raise InputError(
            f"{path}: a MIDI file of {size / 1e6:.0f} MB is past the limit of {MAX_MIDI_BYTES / 1e6:.0f} MB; "
            "split it into pieces"
        )
    data = Path(path).read_bytes()
    try:
        return symusic.Score.from_midi(data[max(0, data.find(b"MThd")) :], sanitize_data=True)
    except (RuntimeError, ValueError, IndexError, OverflowError, MemoryError) as error:
        cause = " ".join(str(error).split())
        raise InputError(f"{path}: damaged MIDI file ({cause}); save it again from a sequencer") from error


def read_parts(path: str | os.PathLike[str]) -> list[Part]:
    parts = parts_of(read_score(path))
    if all(part.is_drum for part in parts):
        raise InputError(f"{path}: the MIDI file has no pitched notes; add a file with a tune")
    if not max(part.ends.max() for part in parts) <= MAX_MIDI_HOURS * 3600:
        raise InputError(f"{path}: the score is past the limit of {MAX_MIDI_HOURS} hours; split it")
    return parts


def parts_of(score: Any) -> list[Part]:
    """The parts of a symusic score, in seconds."""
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
