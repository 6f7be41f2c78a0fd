"""The small network that hears melody, harmony and bass in a spectrum.

It treats every pitch alike, so transposing the music rotates its output and does nothing else.
"""

from functools import cache

import numpy as np

from medley.features.spectrum import LOWEST_NOTE, NOTES
from medley.features.types import STREAMS, Floats
from medley.models.quantised import quantised
from medley.models.runtime import Array, Network, pitch_class_blocks

MODEL = "chroma"
SALIENCE_WIDTH, NOTE_WIDTH, WIDTH, SUMMARY_WIDTH = 16, 16, 48, 6
LOWEST_PITCH = 24
OCTAVES = 6
PARTIAL_OFFSETS = (-19, -12, -1, 0, 1, 12, 19, 24, 28, 31)
"""Offsets in semitones from a pitch to the bins that feed its salience, a learned harmonic sum."""
DILATIONS = (1, 2, 4)
CONTEXT = 1 + sum(DILATIONS)
"""One output frame depends on this many frames on either side."""
_CACHED_FRAMES = 58
"""The first layers are wide, and run quickest on as many frames as the processor's cache holds."""


@cache
def partial_bins() -> np.ndarray:
    """Return the note of each pitch and offset, or NOTES if it is out of range. Pitches go class by class."""
    pitches = LOWEST_PITCH + np.arange(12)[:, None] + 12 * np.arange(OCTAVES)
    notes = (pitches[..., None] + np.array(PARTIAL_OFFSETS)).reshape(12 * OCTAVES, -1) - LOWEST_NOTE
    return np.where((notes >= 0) & (notes < NOTES), notes, NOTES)


def with_empty_note(levels: Floats) -> Floats:
    """Append a note of zeros, which partials beyond the spectrum's ends read."""
    return np.pad(levels, [*[(0, 0)] * (levels.ndim - 2), (0, 1), (0, 0)])


def pitch_class_layers(network: Network, levels: Array) -> Array:
    """Run the network's first half: (..., frames, NOTES + 1, channels) to (..., frames, 12, WIDTH)."""
    frames = levels.shape[:-2]
    salience = network.layer("partials", levels, SALIENCE_WIDTH, places=partial_bins())
    salience = network.rectified("partials_bias", salience.reshape(*frames, 12, -1))
    salience = salience.reshape(*frames, 12 * OCTAVES, -1)
    notes = network.layer("notes", salience, NOTE_WIDTH, dilation=1, rectified_with="notes_bias")
    return network.biased("octaves_bias", network.layer("octaves", notes.reshape(*frames, 12, -1), WIDTH))


def stream_layers(network: Network, state: Array) -> Array:
    """Run the network's second half, and return logits as (..., frames, STREAMS, 12)."""
    state = pitch_class_blocks(network, state, DILATIONS, SUMMARY_WIDTH)
    return network.dense("out", state, STREAMS).swapaxes(-1, -2)


def hear(levels: Floats) -> Floats:
    """Return (frames, STREAMS, 12) probabilities, given the output of `levels.compress`."""
    network, padded = quantised(MODEL), with_empty_note(levels)
    state = np.empty((len(levels), 12, WIDTH), np.float32)
    for first in range(0, len(levels), _CACHED_FRAMES):
        lead_in = min(first, 1)
        classes = pitch_class_layers(network, padded[first - lead_in : first + _CACHED_FRAMES + 1])
        state[first : first + _CACHED_FRAMES] = classes[lead_in : lead_in + _CACHED_FRAMES]
    return 0.5 + 0.5 * np.tanh(stream_layers(network, state) / 2)
