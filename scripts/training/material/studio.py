"""Record a band: balance, distortion, room and noise, as in real recordings."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from medley.features.midi.score import note_chroma
from medley.features.spectrum import HOP, SAMPLE_RATE
from scripts.training.material.arranging import Band
from scripts.training.material.sampler import play
from scripts.training.material.singer import sing

DISTORTED_GUITARS = (29, 30)
LEAD_PROGRAMS = [
    0,
    4,
    11,
    16,
    21,
    22,
    24,
    26,
    27,
    29,
    40,
    41,
    52,
    53,
    54,
    56,
    57,
    60,
    64,
    65,
    66,
    68,
    71,
    73,
    75,
    80,
    81,
]


def record(
    work: Path, band: Band, frames: int, rng: np.random.Generator, *, live: bool, tuning: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """Return the samples and their true chroma. A `live` take has a singer and a rough sound."""
    samples = frames * HOP
    backing, heard = np.zeros(samples, np.float32), []
    for part in band.backing:
        gain = np.exp(rng.normal(0, 0.3 if live else 0.15))
        part = replace(part, loudness=part.loudness * gain)
        sound = play(work, part, samples, rng, tuning)
        if live and part.program in DISTORTED_GUITARS and not part.is_drum:
            level = sound.std() + 1e-9
            sound = _coloured(np.tanh(sound / level * rng.uniform(1, 5)) * level, rng, 5)
        backing += sound * (rng.uniform(0.5, 2) if part.is_drum else 1)
        heard += [] if part.is_drum else [part]
    leads = [0.0] * len(heard)
    mix = backing / (backing.std() + 1e-9)
    if len(band.tune.starts):
        spoken = live and rng.random() < 0.05
        if spoken or (live and rng.random() < 0.85):
            tune = sing(band.tune, samples, rng, tuning, spoken=spoken)
            if rng.random() < 0.25:
                second = replace(band.tune, pitches=band.tune.pitches + rng.choice([0, 0, 0, -5]))
                tune += rng.uniform(0.3, 0.7) * sing(second, samples, rng, tuning, spoken=spoken)
        else:
            program = band.tune.program if rng.random() < 0.5 else rng.choice(LEAD_PROGRAMS)
            tune = play(work, replace(band.tune, program=program), samples, rng, tuning)
        active = tune[np.abs(tune) > 0.02 * np.abs(tune).max()]
        mix += tune / (active.std() + 1e-9 if len(active) else 1) * 10 ** (rng.normal(-2, 4) / 20)
        if not spoken:
            heard, leads = [*heard, band.tune], [*leads, 1.0]
    return _produce(mix, rng, live), note_chroma(heard, np.array(leads), frames)


def _tone_curve(rng: np.random.Generator, bins: int, decibels: float) -> np.ndarray:
    octaves = np.log2(np.linspace(20, SAMPLE_RATE / 2, bins, dtype=np.float32) / 20)
    return (10 ** (np.interp(octaves, np.linspace(0, 7.7, 12), rng.normal(0, decibels, 12)) / 20)).astype(
        "f4"
    )


def _coloured(sound: np.ndarray, rng: np.random.Generator, decibels: float) -> np.ndarray:
    size = next_fast_len(len(sound), real=True)
    return irfft(rfft(sound, size) * _tone_curve(rng, size // 2 + 1, decibels), size)[: len(sound)]


def _produce(mix: np.ndarray, rng: np.random.Generator, live: bool) -> np.ndarray:
    mix = mix / (mix.std() + 1e-9)
    if live and rng.random() < 0.4:
        drive = rng.uniform(0.2, 1.0)
        mix = np.tanh(mix * drive) / drive
    time = np.arange(SAMPLE_RATE, dtype=np.float32) / SAMPLE_RATE
    room = rng.standard_normal(SAMPLE_RATE, "f4") * np.exp(-time / rng.uniform(0.05, 0.35))
    room *= rng.uniform(0.05, 0.8 if live else 0.4) / np.linalg.norm(room)
    room[0] = 1
    size = next_fast_len(len(mix) + SAMPLE_RATE, real=True)
    spectrum = rfft(mix, size) * rfft(room.astype("f4"), size)
    if live:
        noise = rng.standard_normal(2 * len(spectrum), "f4").view(np.complex64)
        noise *= _tone_curve(rng, len(noise), 5) / np.sqrt(np.linspace(0.03, 1, len(noise), dtype="f4"))
        spectrum += noise * np.float32(spectrum.std() / noise.std() * 10 ** (-rng.uniform(6, 36) / 20))
    return irfft(spectrum * _tone_curve(rng, len(spectrum), 3), size)[: len(mix)].astype("f4") * np.float32(
        0.1
    )
