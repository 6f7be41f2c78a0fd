"""Read the notes of a MIDI file."""

import os
import struct
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from medley.errors import InputError, MedleyWarning

MAX_MIDI_BYTES = 16_000_000
MAX_MIDI_HOURS = 6
LONGEST_PEDAL = 4.0
_HEADER = struct.Struct(">4sIHHh")
_CHUNK = struct.Struct(">4sI")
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
    data = _mended(path, data[max(0, data.find(b"MThd")) :])
    try:
        score: Any = symusic.Score.from_midi(data, sanitize_data=True)
    except (RuntimeError, ValueError, IndexError, OverflowError, MemoryError) as error:
        raise _damaged(path, " ".join(str(error).split())) from error
    score.tempos = [tempo for tempo in score.tempos if tempo.mspq > 0]
    return score


def _damaged(path: str | os.PathLike[str], cause: str) -> InputError:
    return InputError(f"{path}: damaged MIDI file ({cause}); save it again from a sequencer")


def _mended(path: str | os.PathLike[str], data: bytes) -> bytes:
    """Check the header, and drop a track that is cut off, with what follows it."""
    if len(data) < _HEADER.size:
        raise _damaged(path, "the header is cut off")
    mark, header_size, kind, tracks, division = _HEADER.unpack_from(data)
    if division == 0:
        raise _damaged(path, "a beat has no ticks")
    if division < 0 or (kind == 2 and tracks > 1):
        what = "is timed in SMPTE frames" if division < 0 else "holds separate sequences (type 2)"
        raise InputError(f"{path}: the MIDI file {what}; save it as type 0 or 1, timed in beats")
    end, whole = _CHUNK.size + header_size, 0
    while whole < tracks and end + _CHUNK.size <= len(data):
        name, size = _CHUNK.unpack_from(data, end)
        if end + _CHUNK.size + size > len(data):
            break
        end, whole = end + _CHUNK.size + size, whole + (name == b"MTrk")
    if whole == 0:
        raise _damaged(path, "it has no whole track")
    if whole < tracks:
        warnings.warn(
            f"{path}: cut short; only {whole} of {tracks} tracks could be read", MedleyWarning, stacklevel=2
        )
    return _HEADER.pack(mark, header_size, kind, whole, division) + data[_HEADER.size : end]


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
