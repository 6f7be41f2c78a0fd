"""Small compiled loops. numba's own reductions import scipy.linalg whenever a cached kernel loads."""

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
    best, best_first, best_stop, total, first = 0.0, 0, 0, 0.0, 0
    for at in range(len(gains)):
        if total <= 0:
            total, first = 0.0, at
        total += gains[at]
        if total > best:
            best, best_first, best_stop = total, first, at + 1
    return best, best_first, best_stop


@kernel
def best_sequence(fits: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """Return the best state for each step, by Viterbi's method.

    `fits` is (steps, states). `costs` has each step's cost of a change to any other state.
    """
    totals, leaders = fits.copy(), np.empty(len(fits), np.int64)
    leaders[0] = argmax(totals[0])
    for step in range(1, len(fits)):
        changed = totals[step - 1, leaders[step - 1]] - costs[step]
        for state in range(fits.shape[1]):
            totals[step, state] += max(totals[step - 1, state], changed)
        leaders[step] = argmax(totals[step])
    states = leaders.copy()
    for step in range(len(fits) - 1, 0, -1):
        if totals[step - 1, states[step]] >= totals[step - 1, leaders[step - 1]] - costs[step]:
            states[step - 1] = states[step]
    return states
