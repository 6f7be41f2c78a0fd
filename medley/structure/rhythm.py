"""Estimate how likely a chord change is at each frame."""

import numpy as np
from scipy.special import expit

from medley.features.types import BASS, CHROMA_FPS, HARMONY, Features, Floats
from medley.models.runtime import fitted
from medley.similarity.detrending import detrended, running_mean
from medley.similarity.selfsim import unit_rows, vector_novelty
from medley.structure.networks import rhythm_network

MODEL = "structure_rhythm"
CHANGE = 0
"""The network also learns bar lines and beats, as an aid. The pulse network finds those better."""
NOVELTY_SIZES = (2, 4, 8, 16, 32)
LEVEL_FRAMES = 4 * CHROMA_FPS + 1
LEAST_LEVEL_SPREAD = 0.02
QUIET_CHROMA = 0.2


def activations(features: Features) -> Floats:
    """Return (frames, 3) probabilities, of which the column CHANGE is used."""
    logits = rhythm_network(fitted(MODEL), rhythm_cues(features), features.chroma.transpose(2, 0, 1))
    return expit(logits) * sounding(features)[:, None]


def sounding(features: Features) -> np.ndarray:
    return features.chroma.max(axis=(1, 2)) > 0


def rhythm_cues(features: Features) -> Floats:
    """Return (frames, cues) that do not depend on the key, the loudness or the recording's tone colour."""
    chroma = features.chroma
    streams = [*chroma.transpose(1, 0, 2), chroma[:, HARMONY] + chroma[:, BASS]]
    units = [unit_rows(stream, QUIET_CHROMA) for stream in streams]
    novelties = [3 * np.sqrt(vector_novelty(unit, size)) for unit in units for size in NOVELTY_SIZES]
    onsets = np.diff(chroma, axis=0, prepend=chroma[:1]).clip(0).sum(axis=2)
    return np.column_stack([*novelties, onsets, chroma.max(axis=2), relative_levels(features)]).astype("f4")


def relative_levels(features: Features) -> Floats:
    """Return each band's level as a z-score against its running mean and spread."""
    levels = detrended(features.bands, LEVEL_FRAMES, mirrored=True)
    return levels / np.sqrt(running_mean(levels**2, 2 * LEVEL_FRAMES, mirrored=True) + LEAST_LEVEL_SPREAD**2)
