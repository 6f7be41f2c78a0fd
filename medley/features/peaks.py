"""The peaks of the spectrogram. A copy of a recording keeps them, and another performance does not."""

from collections.abc import Callable, Iterable

import numpy as np

from medley.features.levels import Levels
from medley.features.spectrum import BINS, BINS_PER_NOTE, LOWEST_NOTE
from medley.features.types import CHROMA_FPS, PEAK, Floats
from medley.jit import kernel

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
        return _local_maxima(heights, (LOWEST_PITCH - LOWEST_NOTE) * BINS_PER_NOTE) + np.array(
            [first - 1, 0, 0]
        )

    found = [np.empty((0, 3)), *each(part, range(0, frames, _FRAMES_AT_ONCE))]
    places, bins, heights = (whole := np.concatenate(found))[np.argsort(whole[:, 0], kind="stable")].T
    peaks = np.empty(len(places), PEAK)
    peaks["time"], peaks["pitch"] = places.clip(0) / CHROMA_FPS, LOWEST_NOTE + (bins - 1) / BINS_PER_NOTE
    peaks["rank"] = _stronger_nearby(peaks["time"].copy(), heights.copy()) / _RANKED_SECONDS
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


@kernel
def _unpack(codes: np.ndarray, least_mark: int) -> tuple[np.ndarray, Floats]:
    times, pitches = np.empty(len(codes)), np.empty(len(codes), np.float32)
    ticks, count = 0, 0
    for code in codes:
        ticks += code >> _PITCH_BITS + 1
        steps = code >> 1 & (1 << _PITCH_BITS) - 1
        times[count], pitches[count] = ticks / _TICKS, LOWEST_NOTE + steps / _PITCH_STEPS
        count += steps > 0 and code & 1 >= least_mark
    return times[:count], pitches[:count]


def _heights(magnitudes: Floats) -> Floats:
    """Return the log magnitude relative to that of the neighbouring bins and frames."""
    by_bin = np.ascontiguousarray(magnitudes.T)
    logs = np.log(by_bin + _mean_around(by_bin, _FLOOR_BINS) + np.float32(1e-4) * by_bin.max(axis=0) + 1e-20)
    contrast = np.ascontiguousarray((logs - _mean_around(logs, _CONTRAST_BINS)).T)
    return contrast - np.float32(_HELD_SHARE) * _mean_around(contrast, _HELD_FRAMES)


@kernel(fastmath=True)
def _mean_around(rows: Floats, reach: int) -> Floats:
    means = np.zeros_like(rows)
    for row in range(len(rows)):
        first, stop, total = max(0, row - reach), min(len(rows), row + reach + 1), means[row]
        share = np.float32(1 / (stop - first))
        for other in range(first, stop):
            values = rows[other]
            for at in range(len(total)):
                total[at] += share * values[at]
    return means


@kernel
def _local_maxima(heights: Floats, lowest_bin: int) -> np.ndarray:
    """Return frame, bin and height of each local maximum within a frame and two bins.

    Frame and bin are refined by parabolic interpolation.
    """
    found, count = np.empty((heights.size // 6, 3)), 0
    for frame in range(1, len(heights) - 1):
        for at in range(lowest_bin, BINS - 2):
            top, before, after = heights[frame, at], heights[frame - 1, at], heights[frame + 1, at]
            below, above = heights[frame, at - 1], heights[frame, at + 1]
            if top <= max(max(before, below), _LEAST_HEIGHT) or top < max(after, above):
                continue
            highest = top
            for near in range(frame - 1, frame + 2):
                for beside in range(at - 2, at + 3):
                    highest = max(highest, heights[near, beside])
            if top == highest and count < len(found):
                found[count, 0] = frame + 0.5 * (after - before) / (2 * top - after - before)
                found[count, 1] = at + 0.5 * (above - below) / (2 * top - above - below)
                found[count, 2] = top
                count += 1
    return found[:count]


@kernel
def _stronger_nearby(times: np.ndarray, heights: np.ndarray) -> np.ndarray:
    counts, first, stop = np.zeros(len(times), np.int64), 0, 0
    for peak in range(len(times)):
        while times[first] < times[peak] - _RANKED_SECONDS / 2:
            first += 1
        while stop < len(times) and times[stop] <= times[peak] + _RANKED_SECONDS / 2:
            stop += 1
        for other in range(first, stop):
            counts[peak] += heights[other] > heights[peak]
    return counts
