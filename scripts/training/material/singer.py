"""A synthetic singer: sound fonts lack the glides, vibrato, vowels and consonants of a real voice."""

import numpy as np
from numba import njit
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from medley.features.midi.notes import Part
from medley.features.spectrum import SAMPLE_RATE

CONTROL_RATE = 200
SAMPLES_PER_CONTROL = SAMPLE_RATE // CONTROL_RATE
VOWELS = np.array(
    [
        [750, 1200, 2600],
        [650, 1700, 2500],
        [520, 1850, 2550],
        [300, 2250, 3000],
        [400, 2000, 2600],
        [550, 880, 2450],
        [430, 1050, 2300],
        [320, 850, 2300],
        [500, 1400, 2400],
        [260, 1100, 2700],
    ]
)
"""Formant frequencies in Hz."""
PARTIALS = 28


def sing(tune: Part, samples: int, rng: np.random.Generator, tuning: float, *, spoken: bool) -> np.ndarray:
    """Render the tune as a voice. With `spoken`, it keeps its rhythm and loses its pitches."""
    steps = samples // SAMPLES_PER_CONTROL + 2
    middle = np.median(tune.pitches)
    register = rng.uniform(53, 71)
    pitches = tune.pitches + 12 * round((register - middle) / 12) + tuning
    target, level, hiss, age = (np.zeros(steps) for _ in range(4))
    formants = np.tile(VOWELS[0], (steps, 1)).astype(float)
    sloppiness, scoop, legato = rng.uniform(0.05, 0.35), rng.uniform(0, 2.5), rng.uniform(0, 0.2)
    target[:] = pitches[0]
    for start, end, pitch in zip(tune.starts, tune.ends + legato, pitches, strict=True):
        first, last = max(0, int(start * CONTROL_RATE)), min(steps, int(end * CONTROL_RATE))
        if last <= first:
            continue
        time = np.arange(last - first) / CONTROL_RATE
        if spoken:
            contour = register - 6 + rng.normal(0, 2.5) + rng.normal(-4, 12) * np.minimum(time, 0.4)
        else:
            contour = pitch + rng.normal(0, sloppiness) + rng.normal(0, sloppiness) * np.minimum(time, 1)
            contour -= (rng.random() < 0.4) * scoop * np.exp(-time / rng.uniform(0.03, 0.12))
            contour -= (rng.random() < 0.2) * scoop * np.exp((time - time[-1]) / 0.08)
        target[first:last], target[last:], age[first:last] = contour, contour[-1], time
        level[first:last] = np.exp(rng.normal(0, 0.3) + rng.normal(-0.3, 0.5) * np.minimum(time, 1.5))
        formants[first:] = VOWELS[rng.integers(len(VOWELS))]
        formants[rng.integers(first, last) :] = VOWELS[rng.integers(len(VOWELS))]
        if rng.random() < 0.6:
            consonant = slice(max(0, first - rng.integers(4, 18)), first + 2)
            level[consonant] *= rng.uniform(0, 0.4)
            hiss[consonant] = rng.uniform(0, 0.5)
    pitch_curve = gaussian_filter1d(target, rng.uniform(2, 8))
    vibrato = np.sin(
        np.cumsum(rng.uniform(4.5, 7) + 0.4 * _wander(rng, steps, 60)) * 2 * np.pi / CONTROL_RATE
    )
    pitch_curve += rng.uniform(0, 1) ** 2 * np.clip(age / rng.uniform(0.1, 0.6) - 0.3, 0, 1) * vibrato
    pitch_curve += rng.uniform(0.03, 0.2) * _wander(rng, steps, 10) + 0.05 * _wander(rng, steps, 1)
    level = gaussian_filter1d(level, 3) * np.exp(0.15 * _wander(rng, steps, 8))
    hz = 440 * 2 ** ((pitch_curve - 69) / 12)
    formants = gaussian_filter1d(formants, 6, axis=0) * rng.uniform(0.9, 1.25)
    voice = _partials(hz, level, formants, rng.uniform(0.5, 1.8), rng.uniform(60, 200), samples)
    breath = np.repeat(hiss + level * rng.uniform(0, 0.25), SAMPLES_PER_CONTROL)[:samples]
    return voice + (breath * lfilter([1, -0.5], [1], rng.standard_normal(samples, "f4"))).astype("f4") / 2


def _wander(rng: np.random.Generator, steps: int, slowness: float) -> np.ndarray:
    curve = gaussian_filter1d(rng.standard_normal(steps), slowness)
    return curve / curve.std()


@njit(cache=True, fastmath=True)
def _partials(
    hz: np.ndarray, level: np.ndarray, formants: np.ndarray, tilt: float, width: float, samples: int
) -> np.ndarray:
    out, gains, phase = np.zeros(samples, np.float32), np.zeros(PARTIALS), 0.0
    slope = np.arange(1, PARTIALS + 1) ** -tilt
    for step in range(samples // SAMPLES_PER_CONTROL):
        if level[step] < 0.01:
            continue
        count = max(1, min(PARTIALS, int(0.48 * SAMPLE_RATE / hz[step])))
        for partial in range(count):
            resonance = 0.12
            for formant in range(3):
                distance = ((partial + 1) * hz[step] - formants[step, formant]) / (width + 30 * formant)
                resonance += 1 / (1 + distance**2)
            gains[partial] = resonance * slope[partial]
        scale = level[step] / np.sqrt(np.sum(gains[:count] ** 2))
        for at in range(step * SAMPLES_PER_CONTROL, (step + 1) * SAMPLES_PER_CONTROL):
            phase += 2 * np.pi * hz[step] / SAMPLE_RATE
            twice_cosine, sine, before, total = 2 * np.cos(phase), np.sin(phase), 0.0, 0.0
            for partial in range(count):
                total += gains[partial] * sine
                sine, before = twice_cosine * sine - before, sine
            out[at] = scale * total
    return out
