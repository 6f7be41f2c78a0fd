"""Turn blocks of samples into a spectrum on a pitch axis, in one pass."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from medley.features.types import CHROMA_FPS, Floats
from medley.jit import kernel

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
    pending = np.zeros(longest // 2, np.float32)
    for block in _followed_by_silence(blocks, longest // 2 - 1):
        pending = np.concatenate([pending, block])
        if len(pending) >= longest:
            frames = np.lib.stride_tricks.sliding_window_view(pending, longest)[::HOP]
            for first in range(0, len(frames), _FRAMES_AT_ONCE):
                yield _transform(frames[first : first + _FRAMES_AT_ONCE])
            pending = pending[len(frames) * HOP :]


def _followed_by_silence(blocks: Iterable[Floats], samples: int) -> Iterator[Floats]:
    yield from blocks
    yield np.zeros(samples, np.float32)


def _transform(frames: Floats) -> Spectrum:
    magnitudes = np.empty((len(frames), len(WINDOWS), BINS), np.float32)
    detuning = np.empty(len(frames), np.complex64)
    for which, size in enumerate(WINDOWS):
        margin = (WINDOWS[0] - size) // 2
        window, firsts, counts, weights = _filters(size)
        # With "forward" numpy stays in single precision, which is several times faster.
        power = _power(
            np.fft.rfft(frames[:, margin : margin + size] * window, norm="forward").view(np.float32)
        )
        magnitudes[:, which] = _to_pitch_axis(power.T.copy(), firsts, counts, weights).T
        if which == 0:
            low, high = (round(hz * size / SAMPLE_RATE) for hz in TUNING_RANGE_HZ)
            linear = np.sqrt(power[:, : high + 1])
            floors = _PEAK_OVER_MEAN * linear[:, low:high].mean(axis=1)
            _peak_detuning(linear, floors, low, high, SAMPLE_RATE / size, detuning)
    return Spectrum(magnitudes, detuning)


@cache
def _filters(size: int) -> tuple[Floats, NDArray[np.int64], NDArray[np.int64], Floats]:
    """Return the window, and each pitch bin's triangular filter as first FFT bin, count and weights."""
    notes = LOWEST_NOTE + (np.arange(BINS) - 1) / BINS_PER_NOTE
    centres = 440 * 2 ** ((notes - 69) / 12) * size / SAMPLE_RATE
    widths = np.maximum(1, centres * (2 ** (1 / (12 * BINS_PER_NOTE)) - 1))
    firsts = np.ceil(centres - widths).astype(np.int64)
    counts = np.floor(centres + widths).astype(np.int64) - firsts + 1
    distances = np.abs(firsts[:, None] + np.arange(counts.max()) - centres[:, None])
    weights = np.maximum(0, 1 - distances / widths[:, None]).astype(np.float32)
    return np.hanning(size + 1)[:-1].astype(np.float32), firsts, counts, weights


@kernel(fastmath=True)
def _power(pairs: Floats) -> Floats:
    """Return the power spectrum, given interleaved real and imaginary parts."""
    out = np.empty((len(pairs), pairs.shape[1] // 2), np.float32)
    for frame in range(len(out)):
        for at in range(out.shape[1]):
            out[frame, at] = pairs[frame, 2 * at] ** 2 + pairs[frame, 2 * at + 1] ** 2
    return out


@kernel(fastmath=True)
def _to_pitch_axis(
    power: Floats, firsts: NDArray[np.int64], counts: NDArray[np.int64], weights: Floats
) -> Floats:
    """Apply the triangular filters and return magnitudes.

    Frames run along the second axis, in and out, so that the loops over them are vectorised.
    """
    out = np.zeros((len(firsts), power.shape[1]), np.float32)
    for pitch in range(len(firsts)):
        total = out[pitch]
        for tap in range(counts[pitch]):
            weight, source = weights[pitch, tap], power[firsts[pitch] + tap]
            for frame in range(len(total)):
                total[frame] += weight * source[frame]
        for frame in range(len(total)):
            total[frame] = np.sqrt(total[frame])
    return out


@kernel(fastmath=True)
def _peak_detuning(
    linear: Floats, floors: Floats, low: int, high: int, hz_per_bin: float, out: NDArray[np.complex64]
) -> None:
    for frame in range(len(linear)):
        row = linear[frame]
        floor = floors[frame]
        total, weight = 0j, 1e-20
        for at in range(low, high):
            if row[at] > floor and row[at] > row[at - 1] and row[at] >= row[at + 1]:
                left, peak, right = row[at - 1], row[at], row[at + 1]
                # This interpolation is exact for a steady sinusoid under a Hann window.
                offset = 2 * (right - left) / (left + 2 * peak + right)
                angle = 2 * np.pi * 12 * np.log2((at + offset) * hz_per_bin / 440)
                strength = np.sqrt(peak)
                total += strength * complex(np.cos(angle), np.sin(angle))
                weight += strength
        out[frame] = total / weight
