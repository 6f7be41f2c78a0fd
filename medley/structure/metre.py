"""Find the length of a bar, and where the bar lines fall."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from medley.features.types import CHROMA_FPS, Features, Floats
from medley.models.runtime import committee
from medley.similarity.detrending import detrended
from medley.structure.networks import metre_network
from medley.structure.rhythm import BAR_LINE, BEAT, CHANGE, LEVEL_FRAMES, relative_levels, sounding

MODEL = "structure_metre"
BAR_LENGTHS = np.geomspace(0.9, 4.8, 560)
MULTIPLES = np.array([1 / 8, 1 / 6, 1 / 4, 1 / 3, 1 / 2, 2 / 3, 3 / 4, 1, 3 / 2, 2, 3, 4])
LAG_STEPS = 16
"""Correlations are interpolated to this many lags a frame."""
LENGTH_BLUR = 3
LEAST_PULSE = 0.1
LEAST_DRUM_PULSE = 0.3
TRACKING_STEPS = 4
STEADINESS = 300.0
"""The cost of a bar is this times its squared log ratio to the usual length."""
LEAST_BAR_LINE_CHANCE = 0.02
USUAL_BAR_SPREAD = 0.06
SHORTEST_WRITTEN_BAR = 0.4
"""Written bars of fewer seconds are too short to compare, and too many."""


@dataclass(frozen=True)
class Metre:
    bar_length: float
    lines: NDArray[np.float64]
    has_pulse: bool


def find_metre(features: Features, activations: Floats) -> Metre:
    cues = metre_cues(features, activations)
    logits = np.mean([metre_network(member, cues) for member in committee(MODEL)], axis=0)
    length = BAR_LENGTHS[gaussian_filter1d(np.exp(logits - logits.max()), LENGTH_BLUR).argmax()]
    lines = track_bars(activations[:, BAR_LINE], length)
    heard = np.flatnonzero(sounding(features)) / CHROMA_FPS
    if len(heard):
        lines = lines[(lines > heard[0] - length / 4) & (lines < heard[-1] - length / 4)]
    gaps = np.diff(lines)
    usual = gaps[np.abs(gaps / length - 1) < USUAL_BAR_SPREAD]
    pulse = max(_correlation(activations[:, [kind]], length * np.array([1, 2])).mean() for kind in range(3))
    return Metre(float(usual.mean() if len(usual) else length), lines, bool(pulse >= LEAST_PULSE))


def written_metre(lines: NDArray[np.float64], written: NDArray[np.float64]) -> Metre | None:
    """Return the metre of a score's `written` bars, of which `lines` sound, unless they are no real bars."""
    length = float(np.quantile(np.diff(written), 0.5, method="lower"))
    return (
        Metre(length, np.unique(lines), True) if len(lines) > 1 and length >= SHORTEST_WRITTEN_BAR else None
    )


def is_struck_in_time(features: Features, bar_length: float) -> bool:
    """Return whether the band levels repeat from bar to bar, as they do for unaccompanied drums."""
    levels = relative_levels(features)
    return bool(_correlation(levels, np.array([bar_length]))[0] * levels.var() >= LEAST_DRUM_PULSE)


def metre_cues(features: Features, activations: Floats) -> Floats:
    """Return (BAR_LENGTHS, cues): how well several curves repeat at parts and multiples of each length."""
    levels = relative_levels(features)
    onsets = np.diff(levels, axis=0).clip(0)
    curves = [
        *(activations[:, [kind]] for kind in (CHANGE, BAR_LINE, BEAT)),
        *(part.sum(axis=1, keepdims=True) for part in np.array_split(onsets, 3, axis=1)),
        levels,
        *features.chroma.transpose(1, 0, 2),
    ]
    correlations = [_correlation(curve, BAR_LENGTHS[:, None] * MULTIPLES) for curve in curves]
    rates = CHROMA_FPS * activations.sum(axis=0) / (sounding(features).sum() + 1) + 1e-3
    logs = np.log(BAR_LENGTHS[:, None] * np.r_[0.5, rates])
    return np.hstack([3 * np.hstack(correlations), logs, logs**2]).astype(np.float32)


def _correlation(curves: Floats, lags: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the autocorrelation of (frames, curves), summed over the curves, at `lags` seconds."""
    varying = detrended(curves, 2 * LEVEL_FRAMES, mirrored=True)
    size = fft.next_fast_len(len(curves) + int(lags.max() * CHROMA_FPS) + 1)
    power = np.square(np.abs(fft.rfft(varying, size, axis=0))).sum(axis=1)
    products = fft.irfft(power, size * LAG_STEPS)
    return products[np.rint(lags * CHROMA_FPS * LAG_STEPS).astype(int)] / (products[0] + 1e-6)


def track_bars(chances: Floats, length: float) -> NDArray[np.float64]:
    """Return the likeliest bar lines about `length` seconds apart, by dynamic programming."""
    rate = CHROMA_FPS * TRACKING_STEPS
    times = np.arange((len(chances) - 1) * TRACKING_STEPS + 1) / rate
    fine = gaussian_filter1d(np.interp(times * CHROMA_FPS, np.arange(len(chances)), chances), 1.5)
    totals = np.log1p(fine / LEAST_BAR_LINE_CHANCE)
    period = length * rate
    gaps = np.arange(int(0.45 * period), int(1.55 * period))
    # The cost is capped, so that one odd bar can put the lines back in step.
    costs = np.minimum(STEADINESS * np.log(gaps / period) ** 2, 7.0)
    previous = np.full(len(times), -1)
    for first in range(gaps[0], len(times), gaps[0]):
        steps = np.arange(first, min(first + gaps[0], len(times)))
        sources = steps[:, None] - gaps
        options = np.where(sources >= 0, totals[sources.clip(0)], 0) - costs
        best = options.argmax(axis=1)
        totals[steps] += options.max(axis=1)
        previous[steps] = steps - gaps[best]
    last_bar = max(0, len(times) - int(period))
    lines = [last_bar + int(totals[last_bar:].argmax())]
    while previous[lines[-1]] >= 0:
        lines.append(previous[lines[-1]])
    return times[lines[::-1]]
