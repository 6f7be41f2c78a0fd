"""The layers of every network, in numpy.

A network is a function of a `Network` and its inputs, and is written once. The product calls it with `fitted`
weights; training calls it with a subclass that holds torch parameters. Arrays have their channels last.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from medley import models
from medley.jit import kernel

Floats = NDArray[np.float32]
Weights = Mapping[str, Floats]
Array = Any
"""A numpy array, or a torch tensor in training."""

ROTATIONS = (np.arange(12)[:, None] + np.arange(12)) % 12
"""Row `p` lists the pitch classes from `p` upwards."""


class Network:
    """Named weights, and the layers that use them. A `width` is the number of channels that come out."""

    def __init__(self, weights: Weights) -> None:
        self.weights = weights

    def parameter(self, name: str, *shape: int) -> Array:
        return self.weights[name].reshape(shape)

    def convolve(
        self, name: str, values: Array, width: int, taps: int = 1, dilation: int = 1, axis: int = -2
    ) -> Array:
        """Apply a centred, zero-padded convolution along `axis`. With one tap it is a matrix product."""
        matrices = self.parameter(name, taps, values.shape[-1], width)
        rows = values.reshape(-1, values.shape[-1])
        out = rows @ matrices[taps // 2]
        if taps > 1:
            runs = (int(np.prod(values.shape[:axis])), -1)
            rows_per_step = int(np.prod(values.shape[axis + 1 : -1]))
            rows, out = rows.reshape(*runs, values.shape[-1]), out.reshape(*runs, width)
            for distance in range(1, taps // 2 + 1):
                shift = distance * dilation * rows_per_step
                out[:, shift:] += rows[:, :-shift] @ matrices[taps // 2 - distance]
                out[:, :-shift] += rows[:, shift:] @ matrices[taps // 2 + distance]
        return out.reshape(*values.shape[:-1], width)

    def dense(self, name: str, values: Array, width: int, taps: int = 1, dilation: int = 1) -> Array:
        """Apply `convolve` along the second-last axis, and add a bias."""
        return self.biased(f"{name}_bias", self.convolve(name, values, width, taps, dilation))

    def biased(self, name: str, values: Array) -> Array:
        return values + self.parameter(name, values.shape[-1])

    def rectified(self, name: str, values: Array) -> Array:
        """Add a bias and apply a ReLU. This may overwrite `values`."""
        rows = values.reshape(len(values), -1)
        bias = self.parameter(name, values.shape[-1])
        _add_and_rectify(rows, np.tile(bias, rows.shape[1] // len(bias)))
        return rows.reshape(values.shape)

    def by_interval(self, name: str, values: Array, width: int) -> Array:
        """Apply a circular convolution over the pitch classes of (..., 12, channels)."""
        intervals = self.take(values, ROTATIONS)
        return self.convolve(name, intervals.reshape(*values.shape[:-1], -1), width)

    def take(self, values: Array, places: np.ndarray) -> Array:
        """Gather the indices `places` along the second-last axis."""
        return np.take(values, places, axis=-2, mode="clip")

    def tanh(self, values: Array) -> Array:
        return np.tanh(values)

    def constant(self, values: np.ndarray) -> Array:
        return values


def pitch_class_blocks(
    network: Network, state: Array, dilations: tuple[int, ...], summary_width: int, first: int = 0
) -> Array:
    """Apply residual blocks to (..., frames, 12, channels), one for each dilation, numbered from `first`.

    In each, a pitch class sees its own past and future, and a narrow summary of the other eleven.
    """
    width = state.shape[-1]
    for block, dilation in enumerate(dilations, first):
        summary = network.convolve(f"narrow{block}", state, summary_width)
        hidden = network.convolve(f"time{block}", state, width, 3, dilation, axis=-3)
        hidden += network.by_interval(f"circle{block}", summary, width)
        change = network.convolve(f"back{block}", network.rectified(f"bias{block}", hidden), width)
        change += state
        state = change
    return state


def read_weights(path: Path) -> dict[str, Floats]:
    with np.load(path, allow_pickle=False) as arrays:
        return {key: arrays[key].astype(np.float32) for key in arrays.files}


@cache
def load(model: str) -> Weights:
    return read_weights(models.path(model))


def fitted(model: str) -> Network:
    return Network(load(model))


def committee(model: str) -> list[Network]:
    """Return a file's ensemble of networks, trained from different seeds.

    The name of each weight begins with its network's number.
    """
    members: dict[str, dict[str, Floats]] = {}
    for key, values in load(model).items():
        member, _, name = key.partition(".")
        if member.isdigit():
            members.setdefault(member, {})[name] = values
    return [Network(weights) for weights in members.values()]


@kernel(fastmath=True)
def _add_and_rectify(rows: Floats, bias: Floats) -> None:
    for row in range(len(rows)):
        for at in range(len(bias)):
            rows[row, at] = max(rows[row, at] + bias[at], np.float32(0))
