"""Lay a song's peaks over a mix's along a straight line, and see for how long they coincide."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from medley.align.landmarks import PITCH_SLACK, TIME_SLACK
from medley.jit import Out, Vector, kernel
from medley.loops import best_run

NO_PEAK = -1
_BESIDE = (-0.45, -0.25, 0.25, 0.45)
"""Time offsets, in seconds, at which the rate of chance matches is measured.

Peaks that still coincide at these offsets show only that the same notes sound.
"""
_REACH = _BESIDE[-1] + TIME_SLACK
_LEAST_GROWTH, _GROWTH = 1.5, 0.8
"""Each round widens the search by this many seconds or by this share of the span found, if that is more."""
_ROUNDS = 20
_PROMISING, _PATIENCE = 6.0, 1
"""The summed excess over the floor that earns another round, and how many rounds in a row may gain nothing.
"""


class Points(NamedTuple):
    times: np.ndarray
    pitches: np.ndarray

    @classmethod
    def of(cls, peaks: np.ndarray) -> "Points":
        return cls(peaks["time"].copy(), peaks["pitch"].copy())


@dataclass(frozen=True)
class Line:
    """The mix plays the song's second `offset + tempo * t` at its second `t`, `shift` semitones higher."""

    offset: float
    tempo: float
    shift: float

    def song_time(self, times: np.ndarray | float) -> np.ndarray:
        return self.offset + self.tempo * np.asarray(times)


class Overlay(NamedTuple):
    """A run of the song's peaks laid over the mix. Each array has an entry per peak."""

    times: np.ndarray
    """The peak's time in the mix, in seconds."""
    pitches: np.ndarray
    partners: np.ndarray
    """The index of the matching peak in the mix, or NO_PEAK."""
    excess: np.ndarray
    """1 if the peak has a partner and 0 if not, minus the rate of chance matches."""

    def part(self, first: int, stop: int) -> "Overlay":
        return Overlay(*(column[first:stop] for column in self))

    def between(self, start: float, end: float) -> "Overlay":
        return self.part(*self.times.searchsorted([start, end]))


def overlay(mix: Points, song: Points, line: Line, start: float, end: float) -> Overlay:
    kept = slice(*song.times.searchsorted(line.song_time(np.array([start, end]))))
    times, pitches = (
        (song.times[kept] - line.offset) / line.tempo,
        song.pitches[kept] + np.float32(line.shift),
    )
    found = Overlay(times, pitches, np.empty(len(times), np.int64), np.empty(len(times), np.float32))
    _find_partners(*mix, int(mix.times.searchsorted(start - 2 * _REACH)), *found)
    return found


def follow(mix: Points, song: Points, line: Line, time: float, floor: float) -> tuple[Line, Overlay]:
    """Widen and refit the line from `time` on, for as long as the mean excess stays above `floor`."""
    start, end, best, stalls = time, time, 0.0, 0
    for _ in range(_ROUNDS):
        further = max(_LEAST_GROWTH, _GROWTH * (end - start)) * (1 + stalls)
        seen = overlay(mix, song, line, start - further, end + further)
        total, first, stop = best_run(seen.excess - np.float32(floor))
        found, stalls = seen.part(first, stop), stalls + 1 if total <= best + 1 else 0
        if total < _PROMISING or stalls > _PATIENCE:
            break
        start, end, best, line = (
            found.times[0],
            found.times[-1],
            max(best, total),
            _refit_line(mix, line, found),
        )
    return line, found


def _refit_line(mix: Points, line: Line, found: Overlay) -> Line:
    is_met = found.partners != NO_PEAK
    times, partners = found.times[is_met], found.partners[is_met]
    late, centred = mix.times[partners] - times, times - times.mean()
    slope = late @ centred / (centred @ centred + 1)
    # Mix time t now shows what the old line had at t less the lateness there.
    moved = replace(line, shift=line.shift + float(np.mean(mix.pitches[partners] - found.pitches[is_met])))
    offset = line.offset - line.tempo * (late.mean() - slope * times.mean())
    return replace(moved, offset=float(offset), tempo=float(line.tempo * (1 - slope)))


@kernel
def _find_partners(
    mix_times: Vector[np.float64],
    mix_pitches: Vector[np.float32],
    first: int,
    times: Vector[np.float64],
    pitches: Vector[np.float32],
    partners: Out[Vector[np.int64]],
    excess: Out[Vector[np.float32]],
) -> None:
    """No peak of the mix before `first` is within reach."""
    for peak in range(len(times)):
        while first < len(mix_times) and mix_times[first] < times[peak] - _REACH:
            first += 1
        partner, beside, other = NO_PEAK, 0, first
        while other < len(mix_times) and mix_times[other] - times[peak] <= _REACH:
            if abs(mix_pitches[other] - pitches[peak]) <= PITCH_SLACK:
                late = mix_times[other] - times[peak]
                if abs(late) <= TIME_SLACK:
                    partner = other
                for offset in _BESIDE:
                    beside += abs(late - offset) <= TIME_SLACK
            other += 1
        partners[peak], excess[peak] = partner, (partner != NO_PEAK) - beside / len(_BESIDE)
