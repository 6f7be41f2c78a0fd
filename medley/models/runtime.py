"""The layers of every network, in numpy.

A network is a function of a `Network` and its inputs, and is written once. The product calls it with `fitted`
or `quantised` weights; training calls it with a subclass that holds torch parameters. Arrays have their
channels last.
"""

from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from medley import models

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
        values += self.parameter(name, values.shape[-1])
        return np.maximum(values, np.float32(0), out=values)

    def layer(
        self,
        name: str,
        values: Array,
        width: int,
        *,
        dilation: int = 0,
        step: int = 1,
        places: np.ndarray | None = None,
        onto: Array | None = None,
        rectified_with: str | None = None,
    ) -> Array:
        """Apply a linear layer to (..., frames, rows, channels), add `onto`, and then call `rectified`.

        With `dilation`, a row also reads itself that many frames before and after. With `places`, row `r` of
        the result reads the rows `places[r]`. Only every `step`-th frame is kept.
        """
        if places is None:
            out = self.convolve(name, values, width, 3 if dilation else 1, dilation, axis=-3)
        elif places is ROTATIONS:
            out = self.by_interval(name, values, width)
        else:
            read = self.take(values, places.ravel())
            out = self.convolve(name, read.reshape(*values.shape[:-2], len(places), -1), width)
        out = out[..., ::step, :, :] if onto is None else out[..., ::step, :, :] + onto
        return self.rectified(rectified_with, out) if rectified_with else out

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
    network: Network,
    state: Array,
    dilations: tuple[int, ...],
    summary_width: int,
    first: int = 0,
    step: int = 1,
) -> Array:
    """Apply residual blocks to (..., frames, 12, channels), one for each dilation, numbered from `first`.

    In each, a pitch class sees its own past and future, and a narrow summary of the other eleven. The last
    keeps every `step`-th frame.
    """
    width = state.shape[-1]
    for block, dilation in enumerate(dilations, first):
        stride = step if block == first + len(dilations) - 1 else 1
        hidden = network.layer(f"time{block}", state, width, dilation=dilation, step=stride)
        state = state[..., ::stride, :, :]
        summary = network.layer(f"narrow{block}", state, summary_width)
        hidden = network.layer(
            f"circle{block}", summary, width, places=ROTATIONS, onto=hidden, rectified_with=f"bias{block}"
        )
        state = network.layer(f"back{block}", hidden, width, onto=state)
    return state


def read_weights(path: Path) -> dict[str, Floats]:
    with np.load(path, allow_pickle=False) as arrays:
        return {key: arrays[key].astype(np.float32) for key in arrays.files}


@cache
def load(model: str) -> Weights:
    return read_weights(models.path(model))


@cache
def prepared(model: str, prepare: Callable[[Weights], Any]) -> Any:
    """Return what `prepare` makes of a model's weights. It is called once."""
    return prepare(load(model))


def forget_models() -> None:
    load.cache_clear()
    prepared.cache_clear()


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
