"""Boundaries: the odds that one song gives way to another, from the mix's sound alone."""

import numpy as np

from medley.features.embedding import ALIGN_FPS
from medley.models.perceptron import classify
from medley.search.changes import CURVES, SoundChanges
from medley.search.context import SearchContext
from medley.similarity.detrending import detrended

MODEL = "boundaries"
FITTED_PART_SECONDS = 40.0
"""The model has seen songs that last up to this long."""
_TREND = round(60 * ALIGN_FPS) | 1
_RIVALLED = round(3 * ALIGN_FPS)


def describe_boundaries(changes: SoundChanges) -> dict[str, np.ndarray]:
    """Return the model's inputs for each frame."""
    frames = np.arange(changes.frames)
    change = changes.across(frames.clip(2, changes.frames - 3))
    below_peak = change - highest_nearby(change, _RIVALLED)
    return {
        f"{name}_{curve}": column
        for name, columns in (("change", detrended(change, _TREND)), ("below_peak", below_peak))
        for curve, column in zip(CURVES, columns.T, strict=True)
    }


def boundary_odds(context: SearchContext) -> np.ndarray:
    return classify(MODEL, describe_boundaries(context.changes))


def highest_nearby(values: np.ndarray, reach: int) -> np.ndarray:
    padded = np.pad(values, [(reach, reach), *[(0, 0)] * (values.ndim - 1)], mode="edge")
    return np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, axis=0).max(axis=-1)
