"""How alike each two bars of a song are, in any key."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from medley.features.types import FRAME_RATE, STREAMS, Features, Floats
from medley.similarity.selfsim import Matrix, along_diagonals, similarity_by_key, unit_rows

STEPS_PER_BAR = 8
MEAN_FRAMES = (4 * FRAME_RATE + 1, 8 * FRAME_RATE + 1, 8 * FRAME_RATE + 1)
"""Each stream loses its running mean, or any two bars in one key would look alike."""
STREAM_WEIGHTS = np.array([0.35, 0.4, 0.25], np.float32)
FAINT_BAR = 0.4
SLIPS = (0, -4, 4, -2, 2)
"""Steps by which two bars may be out of phase, where the bar lines were misplaced."""
ALIGNMENT_REACH = 3
KEY_COST, SLIP_COST = 0.12, 0.1


@dataclass(frozen=True)
class Recurrence:
    streams: Matrix
    """(STREAMS, bars, bars): -1 to 1, near 0 by chance."""
    keys: NDArray[np.int8]
    """(bars, bars): semitones from the row's bar up to the column's."""

    @property
    def overall(self) -> Matrix:
        return np.tensordot(STREAM_WEIGHTS, self.streams, 1)


def by_step(values: Floats, edges: NDArray[np.float64], steps: int = STEPS_PER_BAR) -> Floats:
    """(bars, steps, ...): the frames' mean in each equal part of each bar."""
    places = np.interp(np.arange((len(edges) - 1) * steps + 1) / steps, np.arange(len(edges)), edges)
    frames = np.clip(places * FRAME_RATE + 0.5, 0, len(values) - 1e-6)
    flat = values.reshape(len(values), -1)
    whole = frames.astype(int)
    sums = np.cumsum(flat, axis=0, dtype=np.float64)[whole] - flat[whole] * (whole + 1 - frames)[:, None]
    means = np.diff(sums, axis=0) / np.maximum(np.diff(frames), 1e-3)[:, None]
    return means.reshape(len(edges) - 1, steps, *values.shape[1:]).astype(np.float32)


def compare_bars(features: Features, edges: NDArray[np.float64]) -> Recurrence:
    """Each pair is compared in the key and phase that suit the bars around it best."""
    streams = [
        by_step(stream - uniform_filter1d(stream, frames, axis=0), edges)
        for stream, frames in zip(features.chroma.transpose(1, 0, 2), MEAN_FRAMES, strict=True)
    ]
    count = len(edges) - 1
    best = np.full((count, count), -np.inf, np.float32)
    chosen, keys = np.zeros((STREAMS, count, count), np.float32), np.zeros((count, count), np.int8)
    key_costs = KEY_COST * (np.arange(12, dtype=np.float32) > 0)[:, None, None]
    for slip in SLIPS:
        by_key = np.stack(
            [similarity_by_key(_unit_bars(bars, 0), _unit_bars(bars, slip)) for bars in streams]
        )
        fits = along_diagonals(np.tensordot(STREAM_WEIGHTS, by_key, 1), -ALIGNMENT_REACH, ALIGNMENT_REACH + 1)
        fits -= key_costs + SLIP_COST * bool(slip)
        key, fit = fits.argmax(axis=0), fits.max(axis=0)
        better = fit > best
        best[better], keys[better] = fit[better], key[better]
        chosen[:, better] = np.take_along_axis(by_key, key[None, None], axis=1)[:, 0, better]
    return Recurrence((chosen + chosen.transpose(0, 2, 1)) / 2, keys)


def _unit_bars(bars: Floats, slip: int) -> Matrix:
    flat = np.roll(bars.reshape(-1, 12), slip, axis=0).reshape(len(bars), -1)
    return unit_rows(flat, FAINT_BAR).reshape(bars.shape)
