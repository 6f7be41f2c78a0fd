"""Nakanishi et al.: bars and their repeats from the autocorrelation coefficients of a TwinVQ encoder."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.spatial.distance import pdist, squareform

from medley.features.types import Floats
from medley.structure.hierarchy import repeat_hierarchy
from medley.structure.paper.signal import magnitudes
from medley.structure.results import Bars, Evidence, instant

RATE = 44100
HOP = 1024
ORDERS = 20
BAR_SECONDS = (0.9, 4.8)
LEAST_SHARE_ON_LINE = 0.1
DRIFTS = np.linspace(-1, 1, 401)  # ours: frames a bar


def find_bars(samples: Floats) -> Bars:
    coefficients = frame_coefficients(samples)
    sharpness = peak_sharpness(coefficients)
    shortest, longest = (int(seconds * RATE / HOP) for seconds in BAR_SECONDS)
    window = sharpness[shortest : longest + 1]
    lag, order = np.unravel_index(window.argmax(), window.shape)
    length = shortest + int(lag)
    step = length + drift(sharpness[:, order], length)
    starts = np.floor(np.arange(0, len(coefficients) - length, step) + 0.5).astype(int)
    bars = np.array([coefficients[start : start + length].ravel() for start in starts])
    distances = pdist(bars) / np.sqrt(bars.shape[1])
    edges = np.minimum(np.arange(len(starts) + 1) * step * HOP, len(samples)) / RATE
    return Bars(
        bar_length=instant(step * HOP / RATE),
        bars=tuple(map(instant, edges[:-1])),
        repeats=repeat_hierarchy(distances, edges),
        evidence=Evidence("similarity of bars", edges, 1 - squareform(distances) / (distances.max() + 1e-12)),
    )


def frame_coefficients(samples: Floats) -> Floats:
    """Return (frames, ORDERS): each frame's autocorrelation at 1 to 20 samples, over its energy."""
    size = 2 * HOP
    lags = np.concatenate(
        [fft.irfft(run**2)[:, : ORDERS + 1] for run in magnitudes(samples, size, HOP, HOP // 2)]
    )
    return lags[:, 1:] / (lags[:, :1] + 1e-9 * lags[:, 0].max() + 1e-30)


def peak_sharpness(coefficients: Floats) -> NDArray[np.float64]:
    """Return (frames / 2, ORDERS): the negated second difference of each order's correlation (equation 1)."""
    frames = len(coefficients)
    values = coefficients - coefficients.mean(axis=0, dtype=np.float64)
    products = fft.irfft(np.abs(fft.rfft(values, 2 * frames, axis=0)) ** 2, axis=0)[: frames // 2]
    counts = np.arange(frames, 0, -1)[: frames // 2, None]

    def moments(ordered: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        mean, square = (np.cumsum(ordered**power, axis=0)[::-1][: frames // 2] / counts for power in (1, 2))
        return mean, np.sqrt(np.maximum(square - mean**2, 1e-18))

    (early_mean, early_spread), (late_mean, late_spread) = moments(values), moments(values[::-1])
    correlation = (products / counts - early_mean * late_mean) / (early_spread * late_spread)
    return np.pad(-np.diff(correlation, 2, axis=0), ((1, 1), (0, 0)))


def drift(sharpness: NDArray[np.float64], length: int) -> float:
    """Return the frames to add to each bar: the slope of the Hough line through the peaks' offsets.

    These are the paper's steps S1 to S4.
    """
    half = length // 2
    multiples = np.arange(1, (len(sharpness) - half) // length + 1)
    if len(multiples) < 2:
        return 0.0
    offsets = np.array([sharpness[m * length - half : m * length + half].argmax() - half for m in multiples])
    misses = np.abs(offsets - DRIFTS[:, None] * multiples)
    best = np.maximum(0, 1 - misses).sum(axis=1).argmax()
    # The paper says to correct when under a tenth of the points are on the line, but does the reverse.
    return float(DRIFTS[best]) if (misses[best] < 1).mean() >= LEAST_SHARE_ON_LINE else 0.0
