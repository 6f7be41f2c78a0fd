"""Measure how alike each two bars of a song are, in any key."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from medley.features.types import CHROMA_FPS, STREAMS, Features, Floats
from medley.similarity.detrending import detrended_streams
from medley.similarity.keys import similarity_by_key
from medley.similarity.resampling import by_step
from medley.similarity.selfsim import Matrix, along_diagonals, unit_rows

STEPS_PER_BAR = 8
MEAN_FRAMES = (4 * CHROMA_FPS + 1, 8 * CHROMA_FPS + 1, 8 * CHROMA_FPS + 1)
"""The width of the running mean subtracted from each stream. Otherwise all bars in a key would look alike."""
STREAM_WEIGHTS = np.array([0.35, 0.4, 0.25], np.float32)
FAINT_BAR = 0.4
SLIPS = (0, -4, 4, -2, 2)
"""Steps by which two bars may be out of phase, where the bar lines were misplaced."""
ALIGNMENT_REACH = 3
KEY_COST, SLIP_COST = 0.12, 0.1


@dataclass(frozen=True)
class Recurrence:
    streams: Matrix
    """(STREAMS, bars, bars): similarity from -1 to 1, near 0 for unrelated bars."""
    keys: NDArray[np.int8]
    """(bars, bars): semitones from the row's bar up to the column's."""

    @property
    def overall(self) -> Matrix:
        return np.tensordot(STREAM_WEIGHTS, self.streams, 1)


def compare_bars(features: Features, edges: NDArray[np.float64]) -> Recurrence:
    """Compare each pair of bars in the key and phase that best suit the bars around them."""
    changes = detrended_streams(features.chroma, MEAN_FRAMES, mirrored=True)
    streams = by_step(changes, edges, STEPS_PER_BAR).transpose(2, 0, 1, 3)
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
