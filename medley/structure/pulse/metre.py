"""A song's beats and bar lines, as heard or as written, and its usual bar."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from medley.features.midi.bars import Beats
from medley.features.types import CHROMA_FPS, Features, Floats
from medley.structure.pulse.listening import PLACES, listen
from medley.structure.pulse.spectrogram import PULSE_FPS
from medley.structure.pulse.tracking import track_beats

LEAST_PULSE = 0.3
"""Music with a pulse has at least this mean chance of a beat where its beats are placed."""
USUAL_BAR_SPREAD = 0.06
"""Bars whose lengths differ by less than this log ratio count as equally long."""
SHORTEST_WRITTEN_BAR = 0.4
"""Written bars of fewer seconds are too short to compare, and too many."""


@dataclass(frozen=True)
class Metre:
    beats: Beats
    bar_length: float
    """The seconds of the bars that fill the most time."""
    beats_per_bar: int
    pulse: float = 1.0
    """How sure the beats are, from 0 to 1."""

    @property
    def has_pulse(self) -> bool:
        return self.pulse >= LEAST_PULSE and len(self.beats.lines) > 1


def heard_metre(features: Features, fine: Floats | None) -> Metre:
    logits = listen(features, fine)
    times, kinds = track_beats(logits)
    pulse = float(expit(logits.beat[np.rint(times * PULSE_FPS).astype(int)]).mean())
    # The last beat that is counted may be only where the sound dies away.
    is_heard = times < features.duration - 1 / CHROMA_FPS
    beats = Beats(times[is_heard], times[is_heard & (PLACES[kinds, 1] == 0)])
    if len(beats.lines) < 2:
        return Metre(beats, features.duration, int(PLACES[kinds[0], 0]), pulse)
    return Metre(beats, *usual_bar(beats), pulse)


def written_metre(sounding: Beats, written: Beats) -> Metre | None:
    """Return the metre of a score's `written` beats, some of them `sounding`, or None if it has no bars."""
    metre = Metre(Beats(*map(np.unique, sounding)), *usual_bar(written))
    return metre if len(sounding.lines) > 1 and metre.bar_length >= SHORTEST_WRITTEN_BAR else None


def usual_bar(beats: Beats) -> tuple[float, int]:
    """Return the length of the bars that fill the most time, and their number of beats.

    A median would not do: in a medley it may be a length that no bar has.
    """
    lengths, counts = np.diff(beats.lines), np.diff(beats.times.searchsorted(beats.lines))
    order = np.argsort(lengths)
    lengths, counts = lengths[order], counts[order]
    first, stop = (
        lengths.searchsorted(lengths * np.exp(side * USUAL_BAR_SPREAD), "right") for side in (-1, 1)
    )
    elapsed = np.r_[0, lengths.cumsum()]
    commonest = (elapsed[stop] - elapsed[first]).argmax()
    usual = slice(min(first[commonest], commonest), stop[commonest])
    middle = np.quantile(lengths[usual], 0.5, method="lower")
    near = np.abs(lengths - middle) <= middle * USUAL_BAR_SPREAD / 2
    return float(lengths[near].mean()), int(np.bincount(counts[usual]).argmax())
