"""Align one passage frame by frame: find a song frame for every frame of the mix."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from medley.features.types import Floats
from medley.jit import Matrix, Out, Vector, kernel
from medley.jit.lanes import LANES, filled, highest, load_first, maximum, store_first
from medley.loops import argmax

_NEVER = -1e9
_LONGEST_STEP = 2
Indices = NDArray[np.int64]


@dataclass(frozen=True)
class Costs:
    threshold: float
    """The amount subtracted from the similarity of every frame."""
    skew: float
    """The cost of holding or skipping a song frame."""
    jump: float
    """The cost of jumping to any other place in the song."""


def best_path(similarity: Floats, costs: Costs) -> tuple[int, Indices, Floats]:
    """Return the best local path through (mix, song): its first mix frame, song frames and step costs."""
    return _best_path(similarity, costs.threshold, costs.skew, costs.jump, True)


def q_matrix(similarity: Floats, costs: Costs) -> Floats:
    """Return the (mix, song) matrix in which `best_path` finds its path."""
    return _padded_q(similarity, costs.threshold, costs.skew, costs.jump, True)[0][1:, 2:]


def trace(similarity: Floats, own: NDArray[np.bool_], costs: Costs) -> tuple[Indices, Floats]:
    """Find the best local path in the mix frames masked by `own`, and extend it without jumps to the rest."""
    first, rows, paid = best_path(similarity[own], costs)
    return carried_on(similarity, first + int(own.argmax()), rows, paid, costs)


def stretches(first: int, rows: Indices, paid: Floats, loop: int) -> list[tuple[int, Indices, Floats]]:
    """Split a path from `best_path` at its jumps, except at jumps back by at most `loop` frames."""
    leaps = np.diff(rows)
    parts = 1 + np.flatnonzero((leaps > _LONGEST_STEP) | (leaps < -loop))
    paid = paid.copy()
    paid[parts] = 0
    return [
        (first + start, rows[start:end], paid[start:end]) for start, end in pairwise([0, *parts, len(rows)])
    ]


def carried_on(
    similarity: Floats, first: int, rows: Indices, paid: Floats, costs: Costs
) -> tuple[Indices, Floats]:
    """Extend the path that begins at mix frame `first` to both ends of the plot, without jumps."""
    before, paid_before = _extend_path(similarity[first::-1, rows[0] :: -1], costs)
    after, paid_after = _extend_path(similarity[first + len(rows) - 1 :, rows[-1] :], costs)
    return (
        np.concatenate([rows[0] - before[::-1], rows, rows[-1] + after]),
        np.concatenate([paid_before[::-1], paid, paid_after]),
    )


def _extend_path(similarity: Floats, costs: Costs) -> tuple[Indices, Floats]:
    """Return the best path without jumps from the first cell, leaving that cell out."""
    reachable = np.ascontiguousarray(similarity[:, : 2 * len(similarity)])
    _, rows, paid = _best_path(reachable, costs.threshold, costs.skew, -_NEVER, False)
    return rows[1:], paid[1:]


def _best_path(
    similarity: Floats, threshold: float, skew: float, jump: float, is_local: bool
) -> tuple[int, Indices, Floats]:
    q, leaders, floor = _padded_q(similarity, threshold, skew, jump, is_local)
    last = max(1, int(leaders.argmax())) if is_local else len(similarity)
    path, paid = np.zeros(last, np.int64), np.zeros(last, np.float32)
    first = _trace_back(q, leaders, skew, jump, floor, path, paid)
    return first, path[first:], paid[first:]


def _padded_q(
    similarity: Floats, threshold: float, skew: float, jump: float, is_local: bool
) -> tuple[Floats, Floats, float]:
    """Return Q and its leaders as `_fill` lays them out, and the Q from which a new path starts."""
    frames, rows = similarity.shape
    q, leaders = np.empty((frames + 1, rows + 2), np.float32), np.zeros(frames + 1, np.float32)
    q[: 2 - is_local], q[:, :2] = _NEVER, _NEVER
    q[1, 2] = 0
    floor = 0.0 if is_local else _NEVER
    _fill(similarity.ravel(), 1 - is_local, threshold, skew, jump, floor, leaders, q.ravel())
    return q, leaders, floor


@kernel
def _fill(
    similarity: Vector[np.float32],
    first: int,
    threshold: float,
    skew: float,
    jump: float,
    floor: float,
    leaders: Out[Vector[np.float32]],
    q: Out[Vector[np.float32]],
) -> None:
    """Row `frame + 1` and column `row + 2` of Q hold the cell (frame, row). A leader is a row's best."""
    width = len(q) // len(leaders)
    for frame in range(first, len(leaders) - 1):
        fresh, leader = filled(np.float32(max(floor, leaders[frame] - jump))), filled(np.float32(0))
        for row in range(0, width - 2, LANES):
            above, count = frame * width + row, width - 2 - row
            skewed = maximum(load_first(q, above, count), load_first(q, above + 2, count)) - skew
            source = maximum(maximum(load_first(q, above + 1, count), fresh), skewed)
            total = source + load_first(similarity, above - 2 * frame, count) - threshold
            store_first(q, above + width + 2, count, total)
            leader = maximum(leader, total if count >= LANES else load_first(q, above + width + 2, count))
        leaders[frame + 1] = highest(leader)


@kernel
def _trace_back(
    q: Matrix[np.float32],
    leaders: Vector[np.float32],
    skew: float,
    jump: float,
    floor: float,
    path: Out[Vector[np.int64]],
    paid: Out[Vector[np.float32]],
) -> int:
    """Fill `path` and `paid` from their ends back to where the path begins, and return that frame."""
    cell, frame = argmax(q[len(path)]), len(path) - 1
    while True:
        path[frame] = cell - 2
        best, step = q[frame, cell - 1], 1
        for other in (0, 2):
            if q[frame, cell - other] - np.float32(skew) > best:
                best, step = q[frame, cell - other] - np.float32(skew), other
        if frame == 0 or max(best, leaders[frame] - jump) <= floor:
            return frame
        if leaders[frame] - jump > best:
            cell, paid[frame] = argmax(q[frame]), jump
        else:
            cell, paid[frame] = cell - step, 0 if step == 1 else skew
        frame -= 1
