"""The spectral envelope: a few broad bands, which follow the vowels, the attacks and the drums.

Chroma drops all of these, and two versions of a song share more of them than two songs with the same chords.
"""

from functools import cache

import numpy as np

from medley.features.spectrum import LOWEST_NOTE, NOTES
from medley.features.types import BANDS, Floats

RANGE_HZ = (60.0, 3700.0)
_MEL_KNEE_HZ = 700.0
_BIN_WEIGHTS = np.array([0, 4, 0, 1, 2, 1], np.float32) / 8
"""A note's level is the mean of its middle bin in the long window and of its bins in the short window."""


def heard_envelope(levels: Floats) -> Floats:
    """Return the (frames, BANDS) envelope, given the output of `levels.compress`."""
    return envelope_of(levels @ _BIN_WEIGHTS)


def envelope_of(note_levels: Floats) -> Floats:
    """Sum (frames, NOTES) levels into bands. Their mean is left out, because it follows only the loudness."""
    bands = note_levels @ _mel_bands()
    return bands - bands.mean(axis=1, keepdims=True)


@cache
def _mel_bands() -> Floats:
    """Return (NOTES, BANDS) triangular weights. The outer bands take in all that lies beyond them."""
    mels = np.log1p(440 * 2 ** ((LOWEST_NOTE + np.arange(NOTES) - 69) / 12) / _MEL_KNEE_HZ)
    low, high = np.log1p(np.divide(RANGE_HZ, _MEL_KNEE_HZ))
    weights = np.stack([np.interp(mels, np.linspace(low, high, BANDS), band) for band in np.eye(BANDS)], 1)
    return (weights / weights.sum(axis=0)).astype(np.float32)
