"""The small network that hears melody, harmony and bass in a spectrum.

It treats every pitch alike, so transposing the music rotates its output and does nothing else.
"""

from functools import cache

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
_CACHED_FRAMES = 40
"""The first layers are wide, and run quickest on as many frames as the processor's cache holds."""


@cache
def partial_bins() -> np.ndarray:
    """For each pitch class, octave and offset: a place on a note axis that has one empty note appended."""
    pitches = LOWEST_PITCH + np.arange(12)[:, None] + 12 * np.arange(OCTAVES)
    notes = (pitches[..., None] + np.array(PARTIAL_OFFSETS)).ravel() - LOWEST_NOTE
    return np.where((notes >= 0) & (notes < NOTES), notes, NOTES)


def hear(levels: Floats) -> Floats:
    """(frames, STREAMS, 12) chances, from the output of `levels.compress`."""
    weights, frames = models.load("chroma"), len(levels)
    padded = np.zeros((frames, NOTES + 1, levels.shape[2]), np.float32)
    padded[:, :NOTES] = levels
    state = np.empty((frames, 12, len(weights["octaves_bias"])), np.float32)
    for first in range(0, frames, _CACHED_FRAMES):
        lead_in = min(first, 1)
        classes = _pitch_classes(padded[first - lead_in : first + _CACHED_FRAMES + 1], weights)
        state[first : first + _CACHED_FRAMES] = classes[lead_in : lead_in + _CACHED_FRAMES]
    state += weights["octaves_bias"]
    logits = mix_frames(residual_blocks(state, weights, DILATIONS), weights["out"], 1) + weights["out_bias"]
    return (0.5 + 0.5 * np.tanh(logits / 2)).astype(np.float32).transpose(0, 2, 1)


def _pitch_classes(levels: Floats, weights: models.Weights) -> Floats:
    frames = len(levels)
    partials = np.take(levels, partial_bins(), axis=1, mode="clip")
    salience = (partials.reshape(frames * 12 * OCTAVES, -1) @ weights["partials"]).reshape(frames, 12, -1)
    salience = relu(salience, weights["partials_bias"]).reshape(frames, 12 * OCTAVES, -1)
    notes = relu(mix_frames(salience, weights["notes"], 1), weights["notes_bias"])
    return mix_frames(notes.reshape(frames, 12, -1), weights["octaves"], 1)
