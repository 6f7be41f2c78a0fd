"""Small classifiers of named inputs, with one hidden layer.

Beside the weights, a file holds an array `input.NAME` for each input, in the order of the weights' rows: the
mean and the spread that standardise it, and the lowest and highest standardised value that is let through.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from medley.models.runtime import Array, Network, Weights, load

Inputs = Mapping[str, ArrayLike]
"""This maps each input's name to a number, or to an array with a number for each example."""
INPUT_PREFIX = "input."


def perceptron_network(network: Network, rows: Array, width: int) -> Array:
    """Return a logit for each row of standardised inputs."""
    hidden = network.tanh(network.dense("hidden", rows, width))
    return (network.convolve("out", hidden, 1) + network.dense("direct", rows, 1))[..., 0]


def standardised(inputs: Inputs, ranges: Weights) -> np.ndarray:
    """Return the inputs as clipped z-scores, (..., inputs), in the order of `ranges`."""
    if inputs.keys() != ranges.keys():
        raise KeyError(f"the model and the code differ in the inputs {sorted(inputs.keys() ^ ranges.keys())}")
    rows = np.stack([inputs[name] for name in ranges], axis=-1, dtype=np.float64)
    mean, spread, lowest, highest = np.array(list(ranges.values())).T
    return np.clip((rows - mean) / spread, lowest, highest)


def classify(model: str, inputs: Inputs) -> np.ndarray:
    """Return the logit of each example."""
    weights = load(model)
    ranges = {key.removeprefix(INPUT_PREFIX): weights[key] for key in weights if key.startswith(INPUT_PREFIX)}
    rows = standardised(inputs, ranges)
    return perceptron_network(Network(weights), rows, len(weights["hidden_bias"]))
