"""The faults that real recordings cause in chroma, and that rendering does not."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from medley.features.frames import resampled
from medley.features.types import BASS, HARMONY, MELODY

MUDDY_CHANCES = {MELODY: 0.4, HARMONY: 0.4, BASS: 0.5}
WORN_FRAMES = 100
"""In a whole mix, one set of faults lasts about this many frames."""


def wander(rng: np.random.Generator, frames: int, slowness: float) -> np.ndarray:
    return gaussian_filter1d(rng.standard_normal(frames), slowness) * np.sqrt(2 * np.sqrt(np.pi) * slowness)


def muddy(chroma: np.ndarray, elsewhere: np.ndarray, stranger: np.ndarray, rng: np.random.Generator) -> None:
    """Let some streams stray now and then, to another place in the song or to another song."""
    for stream, chance in MUDDY_CHANCES.items():
        if rng.random() < chance:
            share = np.clip(rng.uniform(-0.2, 0.5) + 0.4 * wander(rng, len(chroma), 5), 0, 0.9)[:, None]
            junk = (elsewhere if rng.random() < 0.8 else stranger)[:, stream] * rng.uniform(0.2, 1)
            chroma[:, stream] += share * (junk - chroma[:, stream])


def worn(chroma: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return a whole mix's chroma with loose phrasing and muddy streams, as in real covers."""
    frames = np.arange(len(chroma))
    result = resampled(chroma, frames + rng.uniform(0, 1) * wander(rng, len(frames), 12))
    result[:, MELODY] = resampled(
        chroma[:, MELODY], frames + rng.uniform(0.5, 2) * wander(rng, len(frames), 8)
    )
    for part in np.array_split(frames, len(frames) // WORN_FRAMES + 1):
        for _ in range(2):
            elsewhere = resampled(chroma, part + rng.choice([-1, 1]) * rng.integers(10, 40))
            stranger = np.roll(chroma[(part + len(frames) // 2) % len(frames)], rng.integers(12), 2)
            muddy(result[part[0] : part[-1] + 1], elsewhere, stranger, rng)
    return result
