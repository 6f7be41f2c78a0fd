"""Turn blocks of samples into a spectrum on a pitch axis, in one pass."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from medley.features.types import CHROMA_FPS, Floats

SAMPLE_RATE = 8000
HOP = SAMPLE_RATE // CHROMA_FPS
WINDOWS = (2560, 1024)
"""Window sizes in samples. The long window separates low notes; the short follows quick tunes and vibrato."""
LOWEST_NOTE = 23
NOTES = 84
BINS_PER_NOTE = 3
BINS = NOTES * BINS_PER_NOTE
TUNING_RANGE_HZ = (130.0, 2000.0)
_PEAK_OVER_MEAN = 1.5
_OCTAVE = 12 * BINS_PER_NOTE
_TURN_A_NEPER = 2 * math.pi * 12 / math.log(2)
"""A semitone is a whole turn, in radians."""
_FRAMES_AT_ONCE = 64


@dataclass(frozen=True)
class Spectrum:
    magnitudes: Floats
    """(frames, windows, BINS); bin `3n + 1` is centred on MIDI note `LOWEST_NOTE + n`."""
    detuning: NDArray[np.complex64]
    """(frames,): the angle is the peaks' offset from the semitone grid, the length their agreement."""


def spectra(blocks: Iterable[Floats]) -> Iterator[Spectrum]:
    """Yield the spectra of consecutive runs of frames. Samples are mono at SAMPLE_RATE."""
    longest = WINDOWS[0]
    pending, needed = np.zeros(longest // 2, np.float32), longest + (_FRAMES_AT_ONCE - 1) * HOP
    for block in blocks:
        pending = np.concatenate([pending, block])
        while len(pending) >= needed:
            yield _transform(pending[:needed])
            pending = pending[_FRAMES_AT_ONCE * HOP :]
    if len(pending := np.pad(pending, (0, longest // 2 - 1))) >= longest:
        yield _transform(pending)


def _transform(samples: Floats) -> Spectrum:
    frames = np.lib.stride_tricks.sliding_window_view(samples, WINDOWS[0])[::HOP]
    power, linear = np.empty((len(frames), len(WINDOWS), BINS), np.float32), []
    for which, size in enumerate(WINDOWS):
        margin, (window, octaves) = (WINDOWS[0] - size) // 2, _filters(size)
        # With "forward" numpy stays in single precision, which is several times faster.
        linear.append(np.abs(np.fft.rfft(frames[:, margin : margin + size] * window, norm="forward")))
        squares = np.square(linear[-1])
        for pitches, bins, weights in octaves:
            np.matmul(squares[:, bins], weights, out=power[:, which, pitches])
    return Spectrum(np.sqrt(power, out=power), _detuning(linear[0]))


@cache
def _filters(size: int) -> tuple[Floats, list[tuple[slice, slice, Floats]]]:
    """Return the window, and for each octave its pitch bins, its FFT bins and its triangular filters."""
    notes = LOWEST_NOTE + (np.arange(BINS) - 1) / BINS_PER_NOTE
    centres = 440 * 2 ** ((notes - 69) / 12) * size / SAMPLE_RATE
    widths = np.maximum(1, centres * (2 ** (1 / _OCTAVE) - 1))
    octaves = []
    for pitches in (slice(first, first + _OCTAVE) for first in range(0, BINS, _OCTAVE)):
        own, reach = centres[pitches], widths[pitches]
        bins = slice(int(own[0] - reach[0]), int(own[-1] + reach[-1]) + 1)
        weights = 1 - np.abs(np.arange(bins.start, bins.stop)[:, None] - own) / reach
        octaves.append((pitches, bins, weights.clip(0).astype(np.float32)))
    return np.hanning(size + 1)[:-1].astype(np.float32), octaves


def _detuning(linear: Floats) -> NDArray[np.complex64]:
    """Return `Spectrum.detuning`, from the magnitudes of the long window."""
    low, high = (round(hz * WINDOWS[0] / SAMPLE_RATE) for hz in TUNING_RANGE_HZ)
    middle, is_peak = linear[:, low:high], np.zeros(linear.shape, bool)
    floors = np.maximum(linear[:, low - 1 : high - 1], _PEAK_OVER_MEAN * middle.mean(axis=1, keepdims=True))
    is_peak[:, low:high] = (middle > floors) & (middle >= linear[:, low + 1 : high + 1])
    places = np.flatnonzero(is_peak)
    frames = places // linear.shape[1]
    left, peak, right = (linear.take(places + side) for side in (-1, 0, 1))
    # This interpolation is exact for a steady sinusoid under a Hann window.
    exact = (places - frames * linear.shape[1]).astype(np.float32) + 2 * (right - left) / (
        left + 2 * peak + right
    )
    angles, strengths = _TURN_A_NEPER * np.log(exact * (SAMPLE_RATE / WINDOWS[0] / 440)), np.sqrt(peak)
    real, imaginary, total = (
        np.bincount(frames, strengths * part, len(linear)) for part in (np.cos(angles), np.sin(angles), 1)
    )
    return ((real + 1j * imaginary) / (total + 1e-20)).astype(np.complex64)
