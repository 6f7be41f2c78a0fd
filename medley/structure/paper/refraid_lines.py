"""RefraiD, sections 3.2 and 3.3: the time-lag similarity and its line segments. Units are frames."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import correlate1d, uniform_filter1d

from medley.features.types import Floats
from medley.jit import Matrix, Out, kernel
from medley.similarity.runs import runs
from medley.structure.paper.signal import otsu

FRAME_SECONDS = 0.08
PEAK_REACH = 4
SHORTEST_LINE = 80
THRESHOLD_LAGS = 5
NOISE_REACH = 15  # ours
TREND_SLOPE = 201  # ours
SMOOTHING_SLOPE = 25  # ours
_DIRECTIONS = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1)])
"""Steps in time and lag: right, left, up, down, rising and falling."""


@dataclass(frozen=True)
class Line:
    """Frames `start` to `end` repeat what sounded `lag` frames earlier."""

    start: int
    end: int
    lag: int


@dataclass
class Thresholds:
    """Each is set by Otsu's method without transposition, then kept for the other 11 keys."""

    lag_peak: float | None = None
    line: float | None = None
    group_peak: float | None = None


def lag_similarity(chroma: Floats, key: int) -> Floats:
    """Return r(t, l) of equation 12 as [lag, time], with noise lines suppressed. It is 0 where lag > time."""
    scaled = (chroma / (chroma.max(axis=1, keepdims=True) + 1e-20)).astype(np.float32)
    margin = 2 * NOISE_REACH
    past = np.pad(scaled.T, ((0, 0), (2 * margin, 2 * margin)), mode="reflect")
    similarity = np.zeros((len(chroma), len(chroma)), np.float32)
    raw = np.zeros((margin + 1, len(chroma) + 4 * margin), np.float32)
    _fill(
        np.roll(past, -key, axis=0),
        past,
        raw,
        np.empty((len(_DIRECTIONS), len(chroma)), np.float32),
        similarity,
    )
    return similarity


@kernel(fastmath=True)
def _fill(
    present: Matrix[np.float32],
    past: Matrix[np.float32],
    raw: Out[Matrix[np.float32]],
    sums: Out[Matrix[np.float32]],
    out: Out[Matrix[np.float32]],
) -> None:
    # Only the raw rows within reach of the current lag are kept, in a ring.
    frames, reach, pad, rows = len(out), NOISE_REACH, 4 * NOISE_REACH, len(raw)
    for newest in range(-reach, frames + reach):
        first, stop = pad + newest - 2 * reach, pad + frames + reach
        row = raw[newest % rows][first:stop]
        row.fill(0)
        for pitch in range(12):
            now, then = present[pitch][first:stop], past[pitch][first - newest : stop - newest]
            for at in range(len(row)):
                row[at] += (now[at] - then[at]) ** 2
        for at in range(len(row)):
            row[at] = 1 - np.sqrt(row[at] / np.float32(12))
        lag = newest - reach
        if lag < 0:
            continue
        for direction in range(len(_DIRECTIONS)):
            total, dt, dl = sums[direction][lag:], _DIRECTIONS[direction, 0], _DIRECTIONS[direction, 1]
            total.fill(0)
            for step in range(1, reach + 1):
                neighbours = raw[(lag + dl * step) % rows][pad + lag + dt * step :]
                for at in range(len(total)):
                    total[at] += neighbours[at]
        for time in range(lag, frames):
            right, left, up, down = sums[0, time], sums[1, time], sums[2, time], sums[3, time]
            rising, falling = sums[4, time], sums[5, time]
            along, across = max(right, left), max(max(up, down), max(rising, falling))
            least = min(min(min(right, left), min(up, down)), min(rising, falling))
            out[lag, time] = raw[lag % rows, pad + time] - (least if along >= across else across) / reach


def smoothed(curve: Floats, slope: int = SMOOTHING_SLOPE) -> Floats:
    """Return a moving average weighted by the second-order cardinal B-spline, which is a triangle."""
    return uniform_filter1d(uniform_filter1d(curve, slope), slope)


def peaks(curve: Floats, reach: int) -> NDArray[np.int64]:
    """Return where the smoothed derivative (equation 7) turns negative, moved to the nearby maximum."""
    slope = correlate1d(curve, np.arange(-reach, reach + 1.0))
    turns = np.flatnonzero((slope[:-1] > 0) & (slope[1:] <= 0))
    near = np.clip(turns[:, None] + np.arange(-reach, reach + 1), 0, len(curve) - 1)
    return np.unique(near[np.arange(len(near)), curve[near].argmax(axis=1)])


def find_lines(similarity: Floats, thresholds: Thresholds) -> list[Line]:
    frames = len(similarity)
    votes = (similarity.sum(axis=1) / np.arange(frames, 0, -1))[: frames - SHORTEST_LINE]
    votes -= smoothed(votes, TREND_SLOPE)
    lags = peaks(votes, PEAK_REACH)
    lags = lags[lags > NOISE_REACH]
    if thresholds.lag_peak is None:
        thresholds.lag_peak = otsu(votes[lags])
    lags = lags[votes[lags] > thresholds.lag_peak]
    rows = {int(lag): smoothed(similarity[lag, lag:]) for lag in lags[np.argsort(-votes[lags])]}
    if thresholds.line is None:
        thresholds.line = otsu(np.concatenate([np.zeros(0), *list(rows.values())[:THRESHOLD_LAGS]]))
    return [
        Line(lag + start, lag + end, lag)
        for lag, row in rows.items()
        for start, end in runs(row > thresholds.line)
        if end - start >= SHORTEST_LINE
    ]
