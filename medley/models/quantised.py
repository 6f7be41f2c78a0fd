"""A network whose wide layers run in 16-bit integers, which is about twice as fast as numpy's float32.

Each call scales its input to fill _INPUT_STEPS. The results differ from float32's by about a thousandth.
"""

from typing import NamedTuple

import numpy as np

from medley.jit import Matrix, Out, Vector, kernel
from medley.jit.lanes import (
    LANES,
    aligned,
    as_floats,
    dot_pairs,
    filled,
    highest,
    load,
    load_first,
    maximum,
    store,
    store_first,
)
from medley.models.runtime import Floats, Network, Weights, prepared

_INPUT_STEPS = 8191
_FRAMES = 6
"""This many frames are summed at once. Their sums fill twelve of AVX2's sixteen registers."""
_NOTHING = np.zeros(0, np.float32)


class _Plan(NamedTuple):
    reads: Matrix[np.int64]
    """For each row of the result: where each pair of its inputs lies, from the first frame that it reads."""
    weights: Vector[np.int16]
    """For each LANES channels of the result and each pair of inputs: LANES pairs."""
    scales: Floats
    bias: Floats


class QuantisedNetwork(Network):
    def __init__(self, weights: Weights) -> None:
        super().__init__(weights)
        self._plans: dict[tuple[str, int], _Plan] = {}

    def layer(
        self,
        name: str,
        values: Floats,
        width: int,
        *,
        dilation: int = 0,
        step: int = 1,
        places: np.ndarray | None = None,
        onto: Floats | None = None,
        rectified_with: str | None = None,
    ) -> Floats:
        """`values` are (frames, rows, channels), with no batch."""
        frames, rows, channels = values.shape
        if (plan := self._plans.get((name, dilation))) is None:
            sources = np.arange(rows)[:, None] if places is None else places
            sources = sources + rows * dilation * np.arange(3) if dilation else sources
            plan = self._plans[name, dilation] = self._plan(name, sources, channels, width, rectified_with)
        out, size = np.empty((-(-frames // step), len(plan.reads), width), np.float32), rows * channels
        codes = np.empty((frames + 2 * dilation + _FRAMES * step) * size, np.int16)
        unit = _quantise(values.ravel(), dilation * size, codes)
        added, floor = _NOTHING if onto is None else onto.ravel(), 0.0 if rectified_with else -np.inf
        _multiply(
            codes,
            step * size,
            unit,
            *plan,
            added,
            floor,
            width,
            np.empty(_FRAMES * LANES, np.int32),
            out.ravel(),
        )
        return out

    def _plan(self, name: str, sources: np.ndarray, channels: int, width: int, bias: str | None) -> _Plan:
        # With an odd number of channels, each last pair reads one value too far, and weighs it 0.
        matrix = self.parameter(name, sources.shape[1], channels, width)
        matrix = np.pad(matrix, ((0, 0), (0, channels % 2), (0, -width % LANES))).reshape(
            -1, width + -width % LANES
        )
        # Each weight must fit 16 bits, and each sum 32, with a bit to spare for the rounding.
        scales = np.maximum(
            np.abs(matrix).max(axis=0) / 2**14, np.abs(matrix).sum(axis=0) * _INPUT_STEPS / 2**30
        )
        pairs = np.rint(matrix / (scales + 1e-30)).reshape(len(matrix) // 2, 2, -1, LANES)
        return _Plan(
            (sources[..., None] * channels + np.arange(0, channels, 2)).reshape(len(sources), -1),
            aligned(pairs.transpose(2, 0, 3, 1), np.int16),
            scales,
            np.pad(self.parameter(bias, width), (0, -width % LANES)) if bias else np.zeros_like(scales),
        )


def quantised(model: str) -> QuantisedNetwork:
    return prepared(model, QuantisedNetwork)


@kernel
def _quantise(values: Vector[np.float32], lead: int, codes: Out[Vector[np.int16]]) -> float:
    """Fill `codes` with `lead` zeros, the rounded values and zeros again. Return the value of code 1."""
    largest = filled(np.float32(1e-20))
    for at in range(0, len(values), LANES):
        some = load_first(values, at, len(values) - at)
        largest = maximum(largest, maximum(some, some * -1.0))
    scale, middle = np.float32(_INPUT_STEPS) / highest(largest), np.float32(_INPUT_STEPS + 1.5)
    for at in range(lead):
        codes[at] = 0
    for at in range(len(values)):
        codes[np.uint64(lead + at)] = np.int32(values[at] * scale + middle) - (_INPUT_STEPS + 1)
    for at in range(len(codes) - len(values) - lead):
        codes[np.uint64(lead + len(values) + at)] = 0
    return float(1 / scale)


@kernel
def _multiply(
    codes: Vector[np.int16],
    size: int,
    unit: float,
    reads: Matrix[np.int64],
    weights: Vector[np.int16],
    scales: Vector[np.float32],
    bias: Vector[np.float32],
    added: Vector[np.float32],
    floor: float,
    width: int,
    sums: Out[Vector[np.int32]],
    out: Out[Vector[np.float32]],
) -> None:
    """Fill `out`, whose frames lie `size` codes apart. `added` may be empty."""
    rows, pairs = reads.shape
    frames, lowest = len(out) // (rows * width), filled(np.float32(floor))
    for group in range((frames + _FRAMES - 1) // _FRAMES):
        for block in range(len(scales) // LANES):
            first, channel = group * _FRAMES, block * LANES
            scale, shift = load(scales, channel) * unit, load(bias, channel)
            for row in range(rows):
                _sum_frames(codes, first * size, size, reads, row, weights, block * pairs, sums)
                for frame in range(min(_FRAMES, frames - first)):
                    at = ((first + frame) * rows + row) * width + channel
                    total = as_floats(load(sums, frame * LANES)) * scale + shift
                    if len(added):
                        total = total + load_first(added, at, width - channel)
                    store_first(out, at, width - channel, maximum(lowest, total))


def _sum_frames(
    codes: Vector[np.int16],
    start: int,
    size: int,
    reads: Matrix[np.int64],
    row: int,
    weights: Vector[np.int16],
    first_pair: int,
    sums: Vector[np.int32],
) -> None:
    sum0 = sum1 = sum2 = sum3 = sum4 = sum5 = filled(np.int32(0))
    for pair in range(reads.shape[1]):
        at, first = start + reads[row, pair], (first_pair + pair) * 2 * LANES
        sum0 = sum0 + dot_pairs(weights, first, codes, at)
        sum1 = sum1 + dot_pairs(weights, first, codes, at + size)
        sum2 = sum2 + dot_pairs(weights, first, codes, at + 2 * size)
        sum3 = sum3 + dot_pairs(weights, first, codes, at + 3 * size)
        sum4 = sum4 + dot_pairs(weights, first, codes, at + 4 * size)
        sum5 = sum5 + dot_pairs(weights, first, codes, at + 5 * size)
    store(sums, 0, sum0)
    store(sums, LANES, sum1)
    store(sums, 2 * LANES, sum2)
    store(sums, 3 * LANES, sum3)
    store(sums, 4 * LANES, sum4)
    store(sums, 5 * LANES, sum5)
