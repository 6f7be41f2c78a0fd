"""A small wavetable synthesiser that plays any span of a song in any key, tempo and sound."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from medley.demo.arrange import HI_HAT, KICK, PARTS, SOUNDS, Part, arrange
from medley.demo.compose import Song

Samples = NDArray[np.float32]

RATE = 22_050
TABLE_SIZE = 4096
RELEASE_SECONDS = 0.05
VIBRATO_HZ = 5.5
VIBRATO_ONSET_SECONDS = 0.3
LEVELS: dict[Part, float] = {"tune": 0.11, "chords": 0.035, "bass": 0.07, "drums": 0.14}
# (seconds, gain) of the echoes that stand in for a room.
ECHOES = ((0.023, 0.14), (0.041, -0.11), (0.067, 0.09), (0.109, -0.06), (0.173, 0.04))


@dataclass(frozen=True)
class Instrument:
    program: int
    """The nearest General MIDI program."""
    harmonics: tuple[float, ...]
    attack: float
    decay: float
    """The level falls to 1/e in this many seconds. The upper harmonics fade sooner."""
    vibrato: float = 0.0
    """Depth in semitones."""


INSTRUMENTS = {
    "voice": Instrument(53, (1, 0.7, 0.5, 0.22, 0.14, 0.16, 0.12, 0.05, 0.03), 0.04, 4.0, 0.25),
    "flute": Instrument(73, (1, 0.5, 0.3, 0.14, 0.08, 0.04), 0.05, 5.0, 0.15),
    "synth": Instrument(81, tuple(1 / number for number in range(1, 13)), 0.01, 2.5, 0.08),
    "trumpet": Instrument(56, (1, 0.9, 0.75, 0.55, 0.4, 0.25, 0.15, 0.1, 0.05), 0.03, 3.0, 0.12),
    "piano": Instrument(0, (1, 0.6, 0.35, 0.28, 0.16, 0.1, 0.04, 0.05), 0.004, 1.1),
    "guitar": Instrument(24, (1, 0.65, 0.45, 0.2, 0.06, 0.12, 0.08), 0.004, 0.8),
    "organ": Instrument(16, (1, 0.7, 0.4, 0.35, 0, 0.15, 0, 0.12), 0.01, 8.0),
    "strings": Instrument(48, tuple(number**-1.2 for number in range(1, 11)), 0.09, 8.0, 0.07),
    "bass": Instrument(33, (1, 0.65, 0.35, 0.18, 0.08, 0.04), 0.008, 1.2),
}


def render(
    song: Song,
    start: float = 0.0,
    end: float | None = None,
    *,
    transpose: float = 0.0,
    tempo_ratio: float = 1.0,
    sound: str = "pop",
    parts: Collection[Part] = PARTS,
    rate: int = RATE,
) -> Samples:
    """Render the song from `start` to `end` as mono samples, lasting (end - start) / tempo_ratio seconds.

    `transpose` is in semitones and may be a fraction; `sound` is a key of SOUNDS; `parts=["tune"]` gives the
    tune alone.
    """
    end = song.duration if end is None else end
    band = SOUNDS[sound]
    players = {"tune": band.lead, "chords": band.accompanist, "bass": "bass"}
    dry = np.zeros(round((end - start) / tempo_ratio * rate), np.float32)
    for part, notes in arrange(song, band).items():
        if part not in parts:
            continue
        for note in notes:
            if note.end <= start or note.start >= end:
                continue
            if part == "drums":
                wave = _drum(note.pitch, rate)
            else:
                held = round((note.end - note.start) / tempo_ratio, 3)
                wave = _tone(players[part], note.pitch + transpose, held, rate)
            at = round((note.start - start) / tempo_ratio * rate)
            wave = wave[max(0, -at) : len(dry) - at]
            dry[max(0, at) : max(0, at) + len(wave)] += np.float32(LEVELS[part] * note.loudness) * wave
    wet = dry.copy()
    for seconds, gain in ECHOES:
        delay = round(seconds * rate)
        wet[delay:] += np.float32(gain) * dry[:-delay]
    return np.tanh(wet)


@lru_cache(maxsize=256)
def _tone(name: str, pitch: float, held: float, rate: int) -> Samples:
    """Synthesise a note that starts at an RMS level of about 1."""
    instrument = INSTRUMENTS[name]
    hertz = 440 * 2 ** ((pitch - 69) / 12)
    time = np.arange(round((held + RELEASE_SECONDS) * rate), dtype=np.float32) / rate
    depth = (2 ** (instrument.vibrato / 12) - 1) * np.minimum(time / VIBRATO_ONSET_SECONDS, 1)
    turn = 2 * np.pi * VIBRATO_HZ
    cycles = hertz * (time + depth * np.sin(turn * time) / turn)
    places = (cycles * TABLE_SIZE).astype(np.int64) % TABLE_SIZE
    bright, dull = _tables(name, int(0.48 * rate / hertz))
    level = np.exp(-time / instrument.decay)
    envelope = np.clip(np.minimum(time / instrument.attack, (time[-1] - time) / RELEASE_SECONDS), 0, 1)
    return np.asarray(envelope * level * (level * bright[places] + (1 - level) * dull[places]), np.float32)


@lru_cache(maxsize=256)
def _tables(name: str, highest: int) -> tuple[Samples, Samples]:
    """Return wavetables for a note's start and for its decay, without the harmonics that would alias."""
    harmonics = np.array(INSTRUMENTS[name].harmonics)
    levels = (harmonics / np.sqrt((harmonics**2).sum() / 2))[:highest]
    numbers = np.arange(1, len(levels) + 1)
    # Spread phases keep the peaks low.
    waves = np.sin(2 * np.pi * np.outer(np.arange(TABLE_SIZE) / TABLE_SIZE, numbers) + numbers**2)
    return (waves @ levels).astype(np.float32), (waves @ (levels / numbers)).astype(np.float32)


@lru_cache(maxsize=16)
def _drum(pitch: int, rate: int) -> Samples:
    time = np.arange(rate // 4) / rate
    noise = np.random.default_rng(pitch).normal(size=len(time) + 1)
    if pitch == KICK:
        wave = (
            1.4 * np.sin(2 * np.pi * (48 * time + 2.4 * (1 - np.exp(-time / 0.025)))) * np.exp(-time / 0.05)
        )
    elif pitch == HI_HAT:
        wave = 0.12 * np.diff(noise) * np.exp(-time / 0.018)
    else:
        body = np.sin(2 * np.pi * 185 * time) * np.exp(-time / 0.025)
        wave = 0.5 * body + 0.3 * (noise[1:] + noise[:-1]) * np.exp(-time / 0.045)
    return np.asarray(wave, np.float32)
