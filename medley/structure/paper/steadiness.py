"""Refuse steady sounds, such as a tone or noise, in which the published methods would find something."""

import numpy as np

from medley.features.levels import Levels
from medley.features.spectrum import BINS_PER_NOTE, LOWEST_NOTE
from medley.features.types import CHROMA_FPS
from medley.structure.results import NO_NOTES, NothingFound

LOWEST_HEARD_NOTE, OCTAVES = 47, 5
LEAST_MOVEMENT = 0.25
"""Notes are changing if a pitch class moves by this share of the strongest from one second to the next."""
LEAST_SWAY_DB = 3.0


def require_notes(levels: Levels) -> None:
    frames = np.flatnonzero(levels.sounding())
    seconds = len(frames) // CHROMA_FPS
    bins = levels.untuned(frames[: seconds * CHROMA_FPS], 0)[
        :, (LOWEST_HEARD_NOTE - LOWEST_NOTE) * BINS_PER_NOTE :
    ]
    chroma = bins.reshape(seconds, CHROMA_FPS * OCTAVES, 12, BINS_PER_NOTE).mean(axis=(1, 3))
    changes = np.abs(np.diff(chroma / chroma.max(axis=1, keepdims=True), axis=0))
    if not len(changes) or np.percentile(changes.max(axis=1), 75) < LEAST_MOVEMENT:
        raise NothingFound(NO_NOTES)


def require_notes_or_strokes(levels: Levels) -> None:
    """Require changing notes or a varying level, since drums alone have bars too."""
    decibels = 10 * np.log10(levels.band_power[levels.sounding()].sum(axis=1) + np.finfo(np.float32).tiny)
    if np.subtract(*np.percentile(decibels, [84, 16])) / 2 < LEAST_SWAY_DB:
        require_notes(levels)
