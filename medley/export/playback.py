"""Read a file's sound for a person to hear or see. A score is played by a plain synthesiser."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np

from medley.audio import AudioStream, open_audio
from medley.audio.decode import CHUNK_SECONDS, Chunk
from medley.features.midi.notes import Part, is_score, read_parts
from medley.features.types import Floats

SYNTH_RATE = 12_000
LONGEST_NOTE = 4.0
HARMONICS = np.array([1, 0.55, 0.35, 0.2, 0.12, 0.06])
DECAY_SECONDS, ATTACK_SECONDS, RELEASE_SECONDS = 1.5, 0.005, 0.03
LEVEL = 0.12


@contextmanager
def open_playback(path: str, rate: int) -> Iterator[AudioStream]:
    if is_score(path):
        yield AudioStream(path, rate, _played(read_parts(path)), None)
    else:
        with open_audio(path, rate) as stream:
            yield stream


def _played(parts: list[Part]) -> Iterator[Chunk]:
    """Play every part but the drums with one piano-like tone. That is enough to tell the song."""
    notes = np.concatenate(
        [
            np.column_stack([one.starts, one.ends, one.pitches, one.loudness * (not one.is_drum)])
            for one in parts
        ]
    )
    notes[:, :2] = np.rint(notes[:, :2] * SYNTH_RATE)
    total, step = int(notes[:, 1].max()), round(CHUNK_SECONDS * SYNTH_RATE)
    notes = notes[notes[:, 3] > 0]
    release = np.linspace(1, 0, round(RELEASE_SECONDS * SYNTH_RATE), dtype=np.float32)
    sound = np.zeros(step + len(_tone(0)), np.float32)
    for first in range(0, total, step):
        for start, end, pitch, loudness in notes[(notes[:, 0] >= first) & (notes[:, 0] < first + step)]:
            wave = np.float32(LEVEL * loudness) * _tone(int(pitch))[: int(end - start) + len(release)]
            wave[-len(release) :] *= release
            sound[int(start) - first :][: len(wave)] += wave
        yield Chunk([np.tanh(sound[: min(step, total - first)])], SYNTH_RATE)
        sound = np.append(sound[step:], np.zeros(step, np.float32))


@cache
def _tone(pitch: int) -> Floats:
    times, numbers = (
        np.arange(round(LONGEST_NOTE * SYNTH_RATE)) / SYNTH_RATE,
        np.arange(1, len(HARMONICS) + 1),
    )
    hertz = 440 * 2 ** ((pitch - 69) / 12) * numbers
    wave = np.sin(2 * np.pi * np.outer(times, hertz)) @ (HARMONICS * (2 * hertz < SYNTH_RATE))
    return np.asarray(
        wave * np.exp(-times / DECAY_SECONDS) * np.minimum(times / ATTACK_SECONDS, 1), np.float32
    )
