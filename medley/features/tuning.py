"""Track a recording's tuning, which in a mix changes from one fragment to the next."""

import numpy as np
from numpy.typing import NDArray

from medley.features.types import Floats
from medley.jit import kernel
from medley.loops import argmax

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
    return offsets[_best_path(fit, JUMP_COST, DRIFT_COST)].astype(np.float32)


@kernel
def _best_path(fit: Floats, jump_cost: float, drift_cost: float) -> NDArray[np.int64]:
    frames, states = fit.shape
    came_from = np.empty((frames, states), np.int8)
    total, previous = np.zeros(states), np.zeros(states)
    for frame in range(frames):
        total, previous = previous, total
        leader = argmax(previous)
        for state in range(states):
            source, best = leader, previous[leader] - jump_cost
            for near in range(max(0, state - 1), min(states, state + 2)):
                score = previous[near] - drift_cost * abs(near - state)
                if score > best:
                    source, best = near, score
            total[state] = best + fit[frame, state]
            came_from[frame, state] = source
    path = np.empty(frames, np.int64)
    last = argmax(total)
    for frame in range(frames - 1, -1, -1):
        path[frame] = last
        last = came_from[frame, last]
    return path
