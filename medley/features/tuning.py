"""Track a recording's tuning, which in a mix changes from one fragment to the next."""

import numpy as np
from numpy.typing import NDArray

from medley.features.types import Floats
from medley.loops import best_sequence

STEPS_PER_SEMITONE = 24
WIDEST = 16
"""The largest offset, in steps.

It exceeds half a semitone, so that a recording a quarter tone off does not flip between two keys.
"""
JUMP_COST = 2.5
DRIFT_COST = 0.25
PULL_TO_CONCERT_PITCH = 0.004


def track_tuning(detuning: NDArray[np.complex64]) -> Floats:
    """Return each frame's semitones above the A = 440 Hz grid, by Viterbi on `Spectrum.detuning`."""
    offsets = np.arange(-WIDEST, WIDEST + 1) / STEPS_PER_SEMITONE
    fit = (detuning[:, None] * np.exp(-2j * np.pi * offsets).astype(np.complex64)).real
    fit = fit - (PULL_TO_CONCERT_PITCH * np.abs(offsets)).astype(np.float32)
    return offsets[best_sequence(fit, np.full(len(fit), JUMP_COST), DRIFT_COST)].astype(np.float32)
