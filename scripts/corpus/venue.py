"""Simulate what a microphone hears besides the music: a speaker, a crowd and a hall."""

from functools import cache
from pathlib import Path

import numpy as np
from scipy import signal

from medley.audio import load
from scripts.corpus.datasets import DATA_SETS, CorpusError
from scripts.corpus.drawing import Random
from scripts.corpus.joining import LEVEL, RATE, at_level
from scripts.corpus.recordings import as_turntable

LEAST_SPEECH_BYTES = 40_000
"""Shorter files hold single words."""
CROWD_VOICES = 8
CROWD_SPEEDS = (0.6, 1.1)
"""A slower voice is also deeper, so one speaker stands for many."""
CROWD_DB = (-6.0, 0.0)
REVERBERATION_SECONDS = (0.8, 1.8)
"""In this time the hall's sound falls by 60 dB."""
DIRECT_DB = -3.0
"""The direct sound has this level against the reverberation."""
MICROPHONE_HZ = (200, 6000)
MICROPHONE_ORDER = 3
MICROPHONE_LIMIT = 2 * LEVEL


@cache
def speech_files(folder: Path) -> list[Path]:
    if not (files := sorted(one for one in folder.glob("*.wav") if one.stat().st_size > LEAST_SPEECH_BYTES)):
        raise CorpusError(f"{folder}: no WAV file here is as long as a sentence; give {DATA_SETS['speech']}")
    return files


@cache
def _sentence(path: Path) -> np.ndarray:
    return load(path, RATE)


def speaker(folder: Path, length: int, speed: float, rng: Random) -> np.ndarray:
    """Return `length` samples of one voice that never stops, at 0 dB."""
    files, sentences, missing = speech_files(folder), [], length
    while missing > 0:
        sentences.append(as_turntable(_sentence(files[rng.integers(len(files))]), speed))
        missing -= len(sentences[-1])
    return at_level(np.concatenate(sentences)[:length])


def crowd(folder: Path, length: int, rng: Random) -> np.ndarray:
    speeds = rng.uniform(*CROWD_SPEEDS, CROWD_VOICES)
    return at_level(sum(speaker(folder, length, speed, rng) for speed in speeds))


def from_the_floor(music: np.ndarray, folder: Path, rng: Random) -> np.ndarray:
    """Return the music as a telephone records it in a hall with a talking crowd."""
    envelope = np.geomspace(1, 1e-3, round(rng.uniform(*REVERBERATION_SECONDS) * RATE))
    echoes = rng.normal(0, envelope) / np.linalg.norm(envelope)
    hall = signal.fftconvolve(music, np.r_[10 ** (DIRECT_DB / 20), echoes])[: len(music)]
    air = at_level(hall) + at_level(crowd(folder, len(music), rng), rng.uniform(*CROWD_DB))
    microphone = signal.butter(MICROPHONE_ORDER, MICROPHONE_HZ, "bandpass", output="sos", fs=RATE)
    return np.tanh(at_level(signal.sosfilt(microphone, air)) / MICROPHONE_LIMIT)
