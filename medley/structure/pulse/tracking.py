"""Choose the likeliest beats, each with its length and its place in the bar, by dynamic programming."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, log_softmax

from medley.jit import Cube, Matrix, Out, Vector, kernel
from medley.structure.pulse.listening import BEAT_LENGTHS, PLACES, Logits
from medley.structure.pulse.spectrogram import PULSE_FPS

BEAT_BONUS = 0.7
"""This is added to each beat's log odds, so that a faint beat is kept rather than stepped over."""
PLACE_WEIGHT, LENGTH_WEIGHT = 0.5, 2.0
"""The weights of the log chances of a beat's place, for each beat, and of its length, for each second."""
TEMPO_COST, METRE_COST, JUMP_COST = 2.0, 12.0, 24.0
"""The costs of a move to the next of the BEAT_LENGTHS, of a new metre, and of a fresh start, as at a cut."""
TIMING_SPREAD = 0.9
"""A beat comes this many steps early or late, as a standard deviation."""
GAPS = 5
"""A beat of each length may last this many different numbers of steps."""


def track_beats(logits: Logits) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Return the seconds of the beats, and their rows in PLACES."""
    places, lengths = (
        np.repeat(log_softmax(one, axis=1), 2, axis=0) for one in (logits.place, logits.length)
    )
    gains = logits.beat[:, None] + BEAT_BONUS + PLACE_WEIGHT * places
    elapsed = np.cumsum(lengths, axis=0, dtype=float) * (LENGTH_WEIGHT / PULSE_FPS)
    periods = BEAT_LENGTHS[:, None] * PULSE_FPS
    gaps = np.rint(periods).astype(np.int64) + np.arange(GAPS) - GAPS // 2
    gap_costs = np.square((gaps - periods) / TIMING_SPREAD) / 2
    shape = (len(gains), len(BEAT_LENGTHS), len(PLACES))
    came_from, waited = np.empty(shape, np.int16), np.empty(shape, np.int8)
    ready = np.empty((gaps.max() + 1, *shape[1:]))
    ready_from, best, leaders = (
        np.empty(ready.shape, np.int16),
        np.empty(len(gains)),
        np.empty(len(gains), np.int64),
    )
    _forward(
        gains, elapsed, gaps, gap_costs, PLACES, TEMPO_COST, METRE_COST, JUMP_COST,
        np.empty(shape[1:]), ready, ready_from, came_from, waited, best, leaders,
    )  # fmt: skip
    tempos = leaders // len(PLACES)
    is_last = np.arange(len(gains)) + gaps[tempos, -1] >= len(gains)
    step = int(
        np.where(
            is_last, best + elapsed[-1, tempos] - elapsed[np.arange(len(gains)), tempos], -np.inf
        ).argmax()
    )
    state, path = int(leaders[step]), []
    while step >= 0:
        path.append((step, state % len(PLACES)))
        step, state = step - int(waited[step].flat[state]), int(came_from[step].flat[state])
    steps, kinds = np.array(path[::-1]).T
    return _centred(steps, expit(logits.beat)) / PULSE_FPS, kinds


def _centred(steps: NDArray[np.int64], chances: np.ndarray) -> NDArray[np.float64]:
    """Move each beat to the mean of the steps around it, weighted by their chances."""
    around = (steps[:, None] + np.arange(-2, 3)).clip(0, len(chances) - 1)
    return np.average(around, axis=1, weights=chances[around] + 1e-6)


@kernel
def _forward(
    gains: Matrix[np.float64],
    elapsed: Matrix[np.float64],
    gaps: Matrix[np.int64],
    gap_costs: Matrix[np.float64],
    places: Matrix[np.int64],
    tempo_cost: float,
    metre_cost: float,
    jump_cost: float,
    totals: Out[Matrix[np.float64]],
    ready: Out[Cube[np.float64]],
    ready_from: Out[Cube[np.int16]],
    came_from: Out[Cube[np.int16]],
    waited: Out[Cube[np.int8]],
    best: Out[Vector[np.float64]],
    leaders: Out[Vector[np.int64]],
) -> None:
    """Score a beat of each length and kind at each step. A state is `length * kinds + kind`.

    `ready` is a ring over the latest steps. It holds the best score of a beat there that each state can
    follow. `best` and `leaders` are each step's highest total and its state.
    """
    lengths, kinds = totals.shape
    ring = len(ready)
    for step in range(len(gains)):
        fresh, fresh_gap = -np.inf, 0
        for gap in range(gaps[0, 0], min(ring, step + 1)):
            length = leaders[step - gap] // kinds
            total = best[step - gap] + elapsed[step, length] - elapsed[step - gap, length] - jump_cost
            if total > fresh:
                fresh, fresh_gap = total, gap
        best[step] = -np.inf
        for length in range(lengths):
            for kind in range(kinds):
                totals[length, kind] = fresh
                waited[step, length, kind] = fresh_gap
                came_from[step, length, kind] = leaders[step - fresh_gap]
            for option in range(gaps.shape[1]):
                gap = gaps[length, option]
                slot, gain = (step - gap) % ring, elapsed[step, length] - gap_costs[length, option]
                gain -= elapsed[max(0, step - gap), length]
                for kind in range(kinds):
                    total = gain + (ready[slot, length, kind] if gap <= step else 0.0)
                    if total > totals[length, kind]:
                        totals[length, kind], waited[step, length, kind] = total, gap
                        came_from[step, length, kind] = ready_from[slot, length, kind]
            for kind in range(kinds):
                totals[length, kind] += gains[step, kind]
                if totals[length, kind] > best[step]:
                    best[step], leaders[step] = totals[length, kind], length * kinds + kind
        slot = step % ring
        for length in range(lengths):
            closing = kinds - 1
            for kind in range(kinds):
                if places[kind, 1] == places[kind, 0] - 1 and totals[length, kind] > totals[length, closing]:
                    closing = kind
            for kind in range(kinds):
                before = kind - 1 if places[kind, 1] else kind + places[kind, 0] - 1
                total = totals[length, before]
                if places[kind, 1] == 0 and totals[length, closing] - metre_cost > total:
                    total, before = totals[length, closing] - metre_cost, closing
                ready[slot, length, kind], ready_from[slot, length, kind] = total, length * kinds + before
        # One sweep each way charges tempo_cost for every length that is crossed.
        for turn in range(2 * lengths - 2):
            length = turn + 1 if turn < lengths - 1 else 2 * lengths - 3 - turn
            other = length - 1 if turn < lengths - 1 else length + 1
            for kind in range(kinds):
                if ready[slot, other, kind] - tempo_cost > ready[slot, length, kind]:
                    ready[slot, length, kind] = ready[slot, other, kind] - tempo_cost
                    ready_from[slot, length, kind] = ready_from[slot, other, kind]
