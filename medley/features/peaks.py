"""The peaks of the spectrogram. A copy of a recording keeps them, and another performance does not."""

from collections.abc import Callable, Iterable

import numpy as np

from medley.features.levels import Levels
from medley.features.spectrum import BINS, BINS_PER_NOTE, LOWEST_NOTE
from medley.features.types import CHROMA_FPS, PEAK, Floats
from medley.jit import Out, Vector, kernel
from medley.loops import mean_around

LOWEST_PITCH = 43
"""The lowest MIDI pitch of a peak. Below it, the spectrum is too coarse to tell recordings apart."""
KEPT_RANK, LANDMARK_RANK = 40, 12
"""Peaks per second that an index keeps of a song, and how many of them are landmarks for looking it up."""
_FLOOR_BINS, _CONTRAST_BINS, _HELD_FRAMES = 15, 7, 3
"""The half-widths of three moving averages."""
_HELD_SHARE = 0.6
"""The share of the moving average over time that is subtracted. This favours onsets, whose time is sharp."""
_LEAST_HEIGHT = 0.01
_RANKED_SECONDS = 0.5
_FRAMES_AT_ONCE = 600

_TICKS, _PITCH_STEPS = 40, 12
"""Ticks per second and steps per semitone.

A stored peak is 16 bits: ticks since the previous peak, its pitch, and whether it is a landmark.
"""
_PITCH_BITS = 10
_LONGEST_WAIT = 31


def find_peaks(levels: Levels, each: Callable[..., Iterable[np.ndarray]] = map) -> np.ndarray:
    frames, margin, sounding = len(levels.peaks), _HELD_FRAMES + 1, levels.sounding()

    def part(first: int) -> np.ndarray:
        rows = np.arange(first - margin, min(frames, first + _FRAMES_AT_ONCE) + margin).clip(0, frames - 1)
        heights = (_heights(levels.untuned(rows, 0)) * sounding[rows, None])[_HELD_FRAMES:-_HELD_FRAMES]
        return _local_maxima(heights) + np.array([first - 1, 0, 0])

    found = [np.empty((0, 3)), *each(part, range(0, frames, _FRAMES_AT_ONCE))]
    places, bins, heights = (whole := np.concatenate(found))[np.argsort(whole[:, 0], kind="stable")].T
    peaks = np.empty(len(places), PEAK)
    peaks["time"], peaks["pitch"] = places.clip(0) / CHROMA_FPS, LOWEST_NOTE + (bins - 1) / BINS_PER_NOTE
    _count_stronger(peaks["time"], heights, stronger := np.empty(len(peaks), np.int64))
    peaks["rank"] = stronger / _RANKED_SECONDS
    return peaks


def packed(peaks: np.ndarray) -> np.ndarray:
    """Encode the peaks that an index keeps. A long gap is filled with entries of pitch 0."""
    kept = peaks[peaks["rank"] < KEPT_RANK]
    fillers, waits = np.divmod(np.diff(np.rint(kept["time"] * _TICKS), prepend=0).astype(int), _LONGEST_WAIT)
    pitches = np.rint((kept["pitch"] - LOWEST_NOTE) * _PITCH_STEPS).astype(int)
    codes = np.full(len(kept) + fillers.sum(), _LONGEST_WAIT << _PITCH_BITS + 1, np.uint16)
    codes[np.cumsum(fillers + 1) - 1] = (waits << _PITCH_BITS | pitches) << 1 | (kept["rank"] < LANDMARK_RANK)
    return codes


def unpacked(codes: np.ndarray) -> tuple[np.ndarray, Floats]:
    """Return the times and pitches of a song's stored peaks."""
    return _unpack(codes, 0)


def landmarks(codes: np.ndarray) -> tuple[np.ndarray, Floats]:
    return _unpack(codes, 1)


def as_peaks(codes: np.ndarray) -> np.ndarray:
    """Return stored peaks as a mix has them. Of its rank, a peak keeps only whether it is a landmark."""
    times, pitches = unpacked(codes)
    peaks, is_landmark = np.empty(len(times), PEAK), codes[codes >> 1 & (1 << _PITCH_BITS) - 1 > 0] & 1
    peaks["time"], peaks["pitch"], peaks["rank"] = times, pitches, np.where(is_landmark, 0, KEPT_RANK - 1)
    return peaks


def _unpack(codes: np.ndarray, least_mark: int) -> tuple[np.ndarray, Floats]:
    steps = codes >> 1 & (1 << _PITCH_BITS) - 1
    kept = np.flatnonzero((steps > 0) & (codes & 1 >= least_mark))
    ticks = np.cumsum(codes >> _PITCH_BITS + 1, dtype=np.int64)
    return ticks[kept] / _TICKS, (LOWEST_NOTE + steps[kept] / _PITCH_STEPS).astype(np.float32)


def _heights(magnitudes: Floats) -> Floats:
    """Return the log magnitude relative to that of the neighbouring bins and frames."""
    by_bin = np.ascontiguousarray(magnitudes.T)
    floors = mean_around(by_bin, _FLOOR_BINS, _FLOOR_BINS) + (np.float32(1e-4) * by_bin.max(axis=0) + 1e-20)
    logs = np.log(by_bin + floors)
    contrast = np.ascontiguousarray((logs - mean_around(logs, _CONTRAST_BINS, _CONTRAST_BINS)).T)
    return contrast - np.float32(_HELD_SHARE) * mean_around(contrast, _HELD_FRAMES, _HELD_FRAMES)


def _local_maxima(heights: Floats) -> np.ndarray:
    """Return frame, bin and height of each local maximum within a frame and two bins.

    Frame and bin are refined by parabolic interpolation.
    """
    flat, lowest = heights.ravel(), (LOWEST_PITCH - LOWEST_NOTE) * BINS_PER_NOTE
    highest = np.maximum(np.maximum(heights[:-2], heights[1:-1]), heights[2:]).ravel()
    pairs = np.maximum(highest[:-1], highest[1:])
    highest = np.maximum(np.maximum(pairs[:-3], pairs[2:-1]), highest[4:])
    middle = flat[BINS + 2 : -BINS - 2]
    places = BINS + 2 + np.flatnonzero((middle == highest) & (middle > _LEAST_HEIGHT))
    # Of equal neighbours, the first is the peak.
    is_first = flat[places] > np.maximum(flat[places - BINS], flat[places - 1])
    places = places[is_first & (places % BINS >= lowest) & (places % BINS < BINS - 2)]
    top, found = flat[places].astype(np.float64), []
    for whole, step in zip(np.divmod(places, BINS), (BINS, 1), strict=True):
        before, after = flat[places - step], flat[places + step]
        found.append(whole + 0.5 * (after - before) / (2 * top - after - before))
    return np.stack([*found, top], axis=1)


@kernel
def _count_stronger(
    times: Vector[np.float64], heights: Vector[np.float32], counts: Out[Vector[np.int64]]
) -> None:
    first, stop = 0, 0
    for peak in range(len(times)):
        while times[first] < times[peak] - _RANKED_SECONDS / 2:
            first += 1
        while stop < len(times) and times[stop] <= times[peak] + _RANKED_SECONDS / 2:
            stop += 1
        count = 0
        for other in range(first, stop):
            count += heights[other] > heights[peak]
        counts[peak] = count
