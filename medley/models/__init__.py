"""Fitted numbers. scripts/training and scripts/structure make every file here."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from medley.recipe import MODELS_FOLDER

Weights = dict[str, NDArray[np.float32]]
FOLDER = MODELS_FOLDER


@cache
def load(name: str) -> Weights:
    with np.load(FOLDER / f"{name}.npz", allow_pickle=False) as arrays:
        return {key: arrays[key].astype(np.float32) for key in arrays.files}


def perceptron(name: str, rows: np.ndarray) -> NDArray[np.float32]:
    """One logit for each row of inputs, from a model with one hidden layer."""
    weights = load(name)
    inputs = np.clip((rows - weights["mean"]) / weights["scale"], weights["lowest"], weights["highest"])
    return np.tanh(inputs @ weights["hidden"] + weights["hidden_bias"]) @ weights["out"] + (
        inputs @ weights["direct"] + weights["bias"]
    )
