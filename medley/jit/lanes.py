"""Explicit vectors for the loops that the compiler does not vectorise well by itself.

In a kernel, `Lanes` are LANES values of int32 or float32 that stay in the processor's widest registers. They
take `+`, `-`, `*` and `&`, with each other or with a scalar on the right. These functions say in numpy what
each operation does, and `lane_code` has the instructions. A kernel checks no bounds.
"""

from typing import Any

import numpy as np

LANES = 16
_LINE_BYTES = 64

Lanes = np.ndarray


def filled(value: np.int32 | np.float32) -> Lanes:
    return np.full(LANES, value)


def load(array: np.ndarray, at: int) -> Lanes:
    return array[at : at + LANES].copy()


def store(array: np.ndarray, at: int, values: Lanes) -> None:
    array[at : at + LANES] = values


def load_first(array: np.ndarray, at: int, count: int) -> Lanes:
    """Load at most `count` values. The other lanes are 0."""
    values = array[at : at + min(max(count, 0), LANES)]
    return np.pad(values, (0, LANES - len(values)))


def store_first(array: np.ndarray, at: int, count: int, values: Lanes) -> None:
    count = min(max(count, 0), LANES)
    array[at : at + count] = values[:count]


def prefetch(array: np.ndarray, at: int) -> None:
    """Say that `array[at]` will be read soon. This changes no result."""


def dot_pairs(pairs: np.ndarray, first: int, other: np.ndarray, at: int) -> Lanes:
    """Return the int32 dot product of each of LANES pairs of int16 with the one pair at `other[at]`."""
    return pairs[first : first + 2 * LANES].reshape(LANES, 2).astype(np.int32) @ other[at : at + 2]


def as_floats(values: Lanes) -> Lanes:
    return values.astype(np.float32)


def as_ints(values: Lanes) -> Lanes:
    """Round towards 0."""
    return values.astype(np.int32)


def maximum(ours: Lanes, theirs: Lanes) -> Lanes:
    return np.maximum(ours, theirs)


def highest(values: Lanes) -> np.float32:
    return np.float32(values.max())


def where_greater(ours: Lanes, theirs: Lanes, chosen: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(ours > theirs, chosen, otherwise)


def aligned(values: np.ndarray, dtype: Any = None) -> np.ndarray:
    """Return a flat copy that begins on a cache line, so that no load of lanes straddles two."""
    size = values.size * np.dtype(dtype or values.dtype).itemsize
    memory = np.empty(size + _LINE_BYTES, np.uint8)
    copy = memory[-memory.ctypes.data % _LINE_BYTES :][:size].view(dtype or values.dtype)
    copy.reshape(values.shape)[...] = values
    return copy
