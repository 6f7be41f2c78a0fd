"""Chord changes from the rhythm network, made consistent over the song's repeats."""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import find_peaks

from medley.features.types import FRAME_RATE, Floats

LEAST_CHANCE = 0.4
SHORTEST_CHORD_FRAMES = 3


def change_chances(activation: Floats) -> Floats:
    """The chance of a change within a frame of each frame."""
    return np.convolve(activation, np.ones(3, np.float32), mode="same").clip(0, 1)


def pick_changes(activation: Floats, least: float = LEAST_CHANCE) -> NDArray[np.float64]:
    padded = np.pad(activation, 1)
    frames = find_peaks(padded, distance=SHORTEST_CHORD_FRAMES)[0]
    before, at, after = padded[frames - 1], padded[frames], padded[frames + 1]
    chances = before + at + after
    return ((frames - 1 + (after - before) / chances) / FRAME_RATE)[chances >= least].astype(np.float64)
