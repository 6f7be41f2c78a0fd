"""The one confidence: a segment's log odds are the sum of its named scores, each times a fitted weight."""

from collections.abc import Mapping

import numpy as np

from medley.models.runtime import load
from medley.search.context import SearchContext

MODEL = "confidence"
LARGEST_FITTED_INDEX = 10000
"""The verifier has seen indexes of up to this many songs."""


def weight_of(name: str) -> float:
    """A score that the model was not fitted with counts as it is."""
    return float(load(MODEL).get(name, 1.0))


def weighed(scores: Mapping[str, float]) -> dict[str, float]:
    """Return the scores that say anything, as log odds."""
    return {name: weight_of(name) * float(score) for name, score in scores.items() if score}


def circumstances(context: SearchContext) -> dict[str, float]:
    """Return the scores that every segment of a search has, because chance fits better in some searches."""
    return {
        "excerpt": context.options.is_excerpt,
        "MIDI mix": context.mix.peaks is None,
        "large index": np.log(max(1.0, len(context.index.songs) / LARGEST_FITTED_INDEX)),
    }
