"""Reductions for use inside kernels. numba's own import scipy.linalg whenever a cached kernel is loaded."""

import numpy as np

from medley.jit import kernel


@kernel
def argmax(values: np.ndarray) -> int:
    best = 0
    for at in range(1, len(values)):
        if values[at] > values[best]:
            best = at
    return best
