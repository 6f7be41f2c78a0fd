"""Viterbi's method, where every change of state has one cost."""

import numpy as np
from numpy.typing import NDArray


def best_sequence(fits: NDArray[np.floating], costs: NDArray[np.floating]) -> NDArray[np.int64]:
    """Return the best state for each step.

    `fits` is (steps, states); `costs` is each step's cost of change.
    """
    totals = fits.copy()
    for step in range(1, len(fits)):
        totals[step] += np.maximum(totals[step - 1], totals[step - 1].max() - costs[step])
    states = np.full(len(fits), totals[-1].argmax())
    for step in range(len(fits) - 1, 0, -1):
        before = totals[step - 1]
        stays = before[states[step]] >= before.max() - costs[step]
        states[step - 1] = states[step] if stays else before.argmax()
    return states
