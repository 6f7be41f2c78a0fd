"""Reductions that kernels can call. numba's versions import scipy.linalg whenever a cached kernel loads."""

import numpy as np

from medley.jit import kernel


@kernel
def argmax(values: np.ndarray) -> int:
    best = 0
    for at in range(1, len(values)):
        if values[at] > values[best]:
            best = at
    return best


@kernel
def count_below(ordered: np.ndarray, value: float) -> int:
    """Count the elements of a sorted array that are below `value`, as `np.searchsorted` does."""
    low, high = 0, len(ordered)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ordered[middle] < value else (low, middle)
    return low


@kernel
def best_run(gains: np.ndarray) -> tuple[float, int, int]:
    """Return the highest sum of consecutive gains, and the start and stop of the slice that has it."""
    best, best_first, best_last, total, first = 0.0, 0, 0, 0.0, 0
    for at in range(len(gains)):
        if total <= 0:
            total, first = 0.0, at
        total += gains[at]
        if total > best:
            best, best_first, best_last = total, first, at + 1
    return best, best_first, best_last
