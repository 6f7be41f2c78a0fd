"""Chord changes despite arpeggios: an RBF support vector machine over tonal novelty."""

import numpy as np
from scipy.spatial.distance import cdist

from medley.features.types import Floats
from medley.models.runtime import load
from medley.similarity.runs import runs
from medley.similarity.selfsim import Matrix
from medley.structure.paper.tonal_novelty import HOP, RATE, novelty_features
from medley.structure.results import ChordChanges, Evidence, instant

MODEL = "chord_svm"
_FRAMES_AT_ONCE = 1000


def find_changes(samples: Floats) -> ChordChanges:
    margins = decide(novelty_features(samples))
    # The novelty of frame i lies between frames i - 1 and i.
    edges = (np.arange(len(margins) + 1) - 1) * HOP / RATE
    middles = (edges[[start, end]].mean() for start, end in runs(margins > 0))
    changes = tuple(instant(time) for time in middles if time > 0)
    return ChordChanges(chord_changes=changes, evidence=Evidence("SVM margin", edges.clip(0), margins))


def decide(features: Matrix) -> Matrix:
    """Return the SVM's decision function, which is above 0 at a chord change."""
    model = load(MODEL)
    scaled = (features - model["lowest"]) / model["scale"]
    runs_of_frames = np.split(scaled, range(_FRAMES_AT_ONCE, len(scaled), _FRAMES_AT_ONCE))
    kernels = (
        np.exp(-model["gamma"] * cdist(run, model["vectors"], "sqeuclidean")) for run in runs_of_frames
    )
    return np.concatenate([kernel @ model["weights"] for kernel in kernels]) + model["bias"]
