"""Cut real recordings, and change their speed as a DJ does."""

import subprocess
from pathlib import Path

import numpy as np
import soxr

from medley.audio import load
from scripts.corpus.drawing import Random, Range, draw_start
from scripts.corpus.joining import LEVEL, RATE, at_level

SILENT_DB = -20.0
"""A cut that is this far below the level of its whole recording is drawn again."""
MOST_DRAWS = 10
AUDIBLE = 0.2 * LEVEL
"""A whole recording starts and ends where its samples reach this."""


def cut(path: Path, seconds: float, within: Range, rng: Random) -> tuple[np.ndarray, float]:
    """Return the samples of a random passage, and its start in seconds."""
    whole, length = load(path, RATE), round(seconds * RATE)
    least = whole.std() * 10 ** (SILENT_DB / 20)
    for _ in range(MOST_DRAWS):
        first = round(draw_start(len(whole), length, within, rng))
        if whole[first : first + length].std() >= least:
            break
    return whole[first : first + length], first / RATE


def without_silent_ends(path: Path) -> np.ndarray:
    samples = at_level(load(path, RATE))
    is_audible = np.abs(samples) >= AUDIBLE
    return samples[is_audible.argmax() : len(samples) - is_audible[::-1].argmax()]


def as_turntable(samples: np.ndarray, speed: float) -> np.ndarray:
    """Change the speed by resampling, so that the pitch moves with it."""
    return soxr.resample(samples, RATE * speed, RATE)


def with_key_lock(samples: np.ndarray, speed: float) -> np.ndarray:
    raw = ["-f", "f32le", "-ar", str(RATE), "-ac", "1"]
    command = ["ffmpeg", "-v", "error", *raw, "-i", "-", "-af", f"rubberband=tempo={speed}", *raw, "-"]
    done = subprocess.run(command, input=samples.astype("<f4").tobytes(), capture_output=True, check=True)
    return np.frombuffer(done.stdout, "<f4")
