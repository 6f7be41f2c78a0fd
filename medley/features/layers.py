"""Layers of the networks, on arrays of (frames, pitches, channels)."""

import numpy as np

from medley.features.types import Floats
from medley.jit import kernel
from medley.models import Weights

ROTATIONS = (np.arange(12)[:, None] + np.arange(12)) % 12


def relu(values: Floats, bias: Floats) -> Floats:
    """Overwrites `values`."""
    rows = values.reshape(len(values), -1)
    _add_and_rectify(rows, np.tile(bias, rows.shape[1] // len(bias)))
    return rows.reshape(values.shape)


@kernel(fastmath=True)
def _add_and_rectify(rows: Floats, bias: Floats) -> None:
    for row in range(len(rows)):
        for at in range(len(bias)):
            rows[row, at] = max(rows[row, at] + bias[at], np.float32(0))


def mix_frames(values: Floats, taps: Floats, dilation: int) -> Floats:
    """Convolve in time with (taps, channels in, channels out), taking zeros beyond the ends."""
    frames, pitches, channels = values.shape
    rows, middle = values.reshape(-1, channels), len(taps) // 2
    out = rows @ taps[middle]
    for distance in range(1, middle + 1):
        shift = distance * dilation * pitches
        out[shift:] += rows[:-shift] @ taps[middle - distance]
        out[:-shift] += rows[shift:] @ taps[middle + distance]
    return out.reshape(frames, pitches, taps.shape[2])


def residual_blocks(state: Floats, weights: Weights, dilations: tuple[int, ...]) -> Floats:
    """In each block a pitch class sees its own past and future, and a summary of all twelve by interval."""
    for block, dilation in enumerate(dilations):
        summary = mix_frames(state, weights[f"narrow{block}"], 1)
        intervals = np.take(summary, ROTATIONS, axis=1).reshape(len(state), 12, -1)
        hidden = mix_frames(state, weights[f"time{block}"], dilation)
        hidden += mix_frames(intervals, weights[f"circle{block}"], 1)
        state += mix_frames(relu(hidden, weights[f"bias{block}"]), weights[f"back{block}"], 1)
    return state
