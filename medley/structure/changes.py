"""Chord changes from the rhythm network."""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import find_peaks

from medley.features.types import CHROMA_FPS, Floats

LEAST_CHANCE = 0.45
SHORTEST_CHORD_FRAMES = 4


def change_chances(activation: Floats) -> Floats:
    """Return the probability of a chord change within one frame of each frame."""
    return np.convolve(activation, np.ones(3, np.float32), mode="same")


def pick_changes(activation: Floats) -> NDArray[np.float64]:
    """Return the peaks of `change_chances` in seconds, each at the centroid of its three frames."""
    chances = change_chances(activation)
    frames = find_peaks(chances, height=LEAST_CHANCE, distance=SHORTEST_CHORD_FRAMES)[0]
    return (frames + (activation[frames + 1] - activation[frames - 1]) / chances[frames]) / CHROMA_FPS


def on_a_change(time: float, changes: NDArray[np.float64]) -> float:
    """Snap a chord's start to a detected change nearby, if there is any."""
    near = changes[np.abs(changes - time) < SHORTEST_CHORD_FRAMES / CHROMA_FPS / 2]
    return float(near[0]) if len(near) else time
