"""Save a rendered song as WAV, or its notes as MIDI."""

import os
import wave
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from medley.demo.arrange import PARTS, SOUNDS, Part, arrange
from medley.demo.compose import Song
from medley.demo.synth import INSTRUMENTS, RATE, Samples

TICKS_PER_BEAT = 480
VELOCITIES: dict[Part, int] = {"tune": 105, "chords": 60, "bass": 80, "drums": 75}


def write_wav(path: str | os.PathLike[str], samples: Samples, rate: int = RATE) -> Path:
    with open(path, "wb") as file, wave.open(file, "wb") as output:
        output.setparams((1, 2, rate, len(samples), "NONE", ""))
        output.writeframes(np.round(np.clip(samples, -1, 1) * 32767).astype(np.int16).tobytes())
    return Path(path)


def write_midi(
    path: str | os.PathLike[str], song: Song, *, sound: str = "pop", parts: Collection[Part] = PARTS
) -> Path:
    """Write the song as MIDI, with an unnamed track for each part."""
    import symusic

    band = SOUNDS[sound]
    players = {"tune": band.lead, "chords": band.accompanist, "bass": "bass", "drums": "piano"}
    ticks_per_second = TICKS_PER_BEAT * song.tempo / 60
    score: Any = symusic.Score(TICKS_PER_BEAT)
    score.tempos.append(symusic.Tempo(0, song.tempo))
    score.time_signatures.append(symusic.TimeSignature(0, song.beats_per_bar, 4))
    for part, notes in arrange(song, band).items():
        if part not in parts:
            continue
        track: Any = symusic.Track(program=INSTRUMENTS[players[part]].program, is_drum=part == "drums")
        for note in notes:
            start, end = round(note.start * ticks_per_second), round(note.end * ticks_per_second)
            velocity = min(127, round(VELOCITIES[part] * note.loudness))
            track.notes.append(symusic.Note(start, end - start, note.pitch, velocity))
        score.tracks.append(track)
    Path(path).write_bytes(score.dumps_midi())
    return Path(path)
