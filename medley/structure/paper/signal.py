"""Signal processing that several of the papers share."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from medley.features.types import Floats

CHROMA_RATE = 16000
CHROMA_OCTAVES = range(3, 9)
_C0_HZ = 440 * 2 ** (3 / 12 - 5)
_FRAMES_AT_ONCE = 256


def magnitudes(samples: Floats, size: int, hop: int, padding: int = 0) -> Iterator[Floats]:
    """Runs of Hann-windowed spectra; frame `i` is centred on sample `i * hop`."""
    frames = sliding_window_view(np.pad(samples, size // 2), size)[::hop]
    window = np.hanning(size + 1)[:-1].astype(np.float32)
    for first in range(0, len(frames), _FRAMES_AT_ONCE):
        yield np.abs(fft.rfft(frames[first : first + _FRAMES_AT_ONCE] * window, size + padding))


def band_pass_chroma(samples: Floats, size: int, hop: int) -> Floats:
    """(frames, 12): the spectrum through a Hann filter at each semitone (Goto, equations 1 to 4)."""
    cents = 1200 * np.log2(np.maximum(fft.rfftfreq(size, 1 / CHROMA_RATE), 1) / _C0_HZ)
    centres = 1200 * np.array(CHROMA_OCTAVES)[:, None] + 100 * np.arange(12)
    distances = np.minimum(np.abs(cents[:, None, None] - centres), 100)
    filters = (0.5 + 0.5 * np.cos(np.pi * distances / 100)).sum(axis=1).astype(np.float32)
    return np.concatenate([run @ filters for run in magnitudes(samples, size, hop)])


def otsu(values: NDArray[np.floating]) -> float:
    """The threshold that maximises the variance between the two classes; infinite if none exists."""
    ordered = np.sort(values, axis=None).astype(np.float64)
    if len(ordered) < 2:
        return np.inf
    below = np.arange(1, len(ordered))
    above = len(ordered) - below
    sums = np.cumsum(ordered)[:-1]
    split = np.argmax(below * above * (sums / below - (ordered.sum() - sums) / above) ** 2)
    return float(ordered[split : split + 2].mean())


def runs(mask: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The start and end (exclusive) of each run of true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
