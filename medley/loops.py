"""Small compiled loops that several stages share."""

import numpy as np

from medley.jit import Matrix, Out, Vector, kernel


def argmax(values: np.ndarray) -> int:
    """This is for kernels, in which numba's own reductions may raise."""
    best = 0
    for at in range(1, len(values)):
        if values[at] > values[best]:
            best = at
    return best


def best_run(gains: np.ndarray) -> tuple[float, int, int]:
    """Return the highest sum of consecutive gains, and the start and stop of the slice that has it."""
    best = _best_run(gains, ends := np.zeros(2, np.int64))
    first, stop = ends.tolist()
    return best, first, stop


@kernel
def _best_run(gains: Vector[np.float64], ends: Out[Vector[np.int64]]) -> float:
    best, total, first = 0.0, 0.0, 0
    for at in range(len(gains)):
        if total <= 0:
            total, first = 0.0, at
        total += gains[at]
        if total > best:
            best, ends[0], ends[1] = total, first, at + 1
    return best


def best_sequence(fits: np.ndarray, costs: np.ndarray, drift_cost: float = np.inf) -> Vector[np.int64]:
    """Return the best state for each step, by Viterbi's method.

    `fits` is (steps, states). `costs` has each step's cost of a change to any other state, and a change to a
    neighbouring state may cost `drift_cost` instead.
    """
    states = np.empty(len(fits), np.int64)
    _best_sequence(
        fits, costs, drift_cost, np.zeros((2, fits.shape[1])), np.empty(fits.shape, np.int32), states
    )
    return states


@kernel
def _best_sequence(
    fits: Matrix[np.float64],
    costs: Vector[np.float64],
    drift_cost: float,
    totals: Out[Matrix[np.float64]],
    came_from: Out[Matrix[np.int32]],
    states: Out[Vector[np.int64]],
) -> None:
    steps, count = fits.shape
    leader = 0
    for step in range(steps):
        now, before, earlier_leader = step & 1, 1 - (step & 1), leader
        changed = totals[before, leader] - costs[step] if step else 0.0
        for state in range(count):
            source, best = state, totals[before, state]
            if changed > best:
                source, best = earlier_leader, changed
            for near in range(max(0, state - 1), min(count, state + 2)):
                if totals[before, near] - drift_cost > best:
                    source, best = near, totals[before, near] - drift_cost
            totals[now, state], came_from[step, state] = best + fits[step, state], source
            if state == 0 or totals[now, state] > totals[now, leader]:
                leader = state
    for step in range(steps - 1, -1, -1):
        states[step], leader = leader, came_from[step, leader]


def mean_around(rows: np.ndarray, before: int, after: int) -> Matrix[np.float32]:
    """Return the mean of each row and so many rows before and after it. Near the ends there are fewer."""
    _mean_around(rows, before, after, np.zeros(rows.shape[1]), means := np.empty(rows.shape, np.float32))
    return means


@kernel
def _mean_around(
    rows: Matrix[np.float32],
    before: int,
    after: int,
    sums: Out[Vector[np.float64]],
    means: Out[Matrix[np.float32]],
) -> None:
    for row in range(-after, len(rows)):
        leaving, entering = row - before - 1, row + after
        if entering < len(rows):
            for at in range(len(sums)):
                sums[at] += rows[entering, at]
        if leaving >= 0:
            for at in range(len(sums)):
                sums[at] -= rows[leaving, at]
        if row >= 0:
            share = 1 / (min(entering, len(rows) - 1) - max(leaving, -1))
            for at in range(len(sums)):
                means[row, at] = sums[at] * share


def filed_by_key(
    keys: np.ndarray, values: np.ndarray, count: int
) -> tuple[Vector[np.int32], Vector[np.uint32]]:
    """Sort values by keys that are below `count`. Key `k` has `filed[starts[k] : starts[k + 1]]`."""
    starts, filed = np.zeros(count + 2, np.int32), np.empty(len(keys), np.uint32)
    _counting_sort(keys, values, starts, filed)
    return starts[:-1], filed


@kernel
def _counting_sort(
    keys: Vector[np.int32],
    values: Vector[np.uint32],
    starts: Out[Vector[np.int32]],
    filed: Out[Vector[np.uint32]],
) -> None:
    for number in range(len(keys)):
        starts[keys[number] + 2] += 1
    total = 0
    for key in range(len(starts)):
        starts[key] = total = total + starts[key]
    for number in range(len(keys)):
        filed[starts[keys[number] + 1]] = values[number]
        starts[keys[number] + 1] += 1
