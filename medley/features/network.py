"""The small network that hears melody, harmony and bass in a spectrum.

It treats every pitch alike, so transposing the music rotates its output and does nothing else.
"""

import numpy as np

from medley import models
from medley.features.layers import mix_frames, relu, residual_blocks
from medley.features.spectrum import LOWEST_NOTE, NOTES
from medley.features.types import Floats

LOWEST_PITCH = 24
OCTAVES = 6
PARTIAL_OFFSETS = (-19, -12, -1, 0, 1, 12, 19, 24, 28, 31)
"""Semitones from a pitch to the bins that speak for or against it: a learned harmonic sum."""
DILATIONS = (1, 2, 4)
CONTEXT = 1 + sum(DILATIONS)
"""Frames on either side that one output frame depends on."""


def partial_bins() -> np.ndarray:
    """(pitches, offsets) into a note axis that has one empty note appended."""
    notes = LOWEST_PITCH - LOWEST_NOTE + np.arange(12 * OCTAVES)[:, None] + np.array(PARTIAL_OFFSETS)
    return np.where((notes >= 0) & (notes < NOTES), notes, NOTES)


def hear(levels: Floats) -> Floats:
    """(frames, STREAMS, 12) chances, from the output of `levels.compress`."""
    weights = models.load("chroma")
    frames = len(levels)
    by_class = partial_bins().reshape(OCTAVES, 12, -1).transpose(1, 0, 2).ravel()
    partials = np.take(np.pad(levels, ((0, 0), (0, 1), (0, 0))), by_class, axis=1)
    salience = (partials.reshape(frames * 12 * OCTAVES, -1) @ weights["partials"]).reshape(frames, 12, -1)
    salience = relu(salience, weights["partials_bias"]).reshape(frames, 12 * OCTAVES, -1)
    notes = relu(mix_frames(salience, weights["notes"], 1), weights["notes_bias"])
    state = mix_frames(notes.reshape(frames, 12, -1), weights["octaves"], 1) + weights["octaves_bias"]
    state = residual_blocks(state, weights, DILATIONS)
    logits = mix_frames(state, weights["out"], 1) + weights["out_bias"]
    return (0.5 + 0.5 * np.tanh(logits / 2)).astype(np.float32).transpose(0, 2, 1)
