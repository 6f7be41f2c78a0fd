"""Align one passage frame by frame: find a song frame for every frame of the mix."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from medley.features.types import Floats
from medley.jit import kernel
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


@kernel(fastmath=True)
def _best_path(
    similarity: Floats, threshold: float, skew: float, jump: float, is_local: bool
) -> tuple[int, Indices, Floats]:
    frames, rows = similarity.shape
    # Row `frame + 1` and column `row + 2` hold the cell (frame, row).
    q = np.full((frames + 1, rows + 2), _NEVER, np.float32)
    leaders = np.zeros(frames + 1, np.float32)
    skew32, threshold32, floor = (
        np.float32(skew),
        np.float32(threshold),
        np.float32(0 if is_local else _NEVER),
    )
    q[1, 2] = 0
    for frame in range(0 if is_local else 1, frames):
        fresh = max(floor, np.float32(leaders[frame] - jump))
        above, out, cells = q[frame], q[frame + 1], similarity[frame]
        for row in range(rows):
            source = max(max(above[row + 1], fresh), max(above[row], above[row + 2]) - skew32)
            out[row + 2] = source + cells[row] - threshold32
        leaders[frame + 1] = _highest(out)

    last = max(1, argmax(leaders)) if is_local else frames
    path, paid = np.zeros(last, np.int64), np.zeros(last, np.float32)
    cell, frame = argmax(q[last]), last - 1
    while True:
        path[frame] = cell - 2
        best, step = q[frame, cell - 1], 1
        for other in (0, 2):
            if q[frame, cell - other] - skew32 > best:
                best, step = q[frame, cell - other] - skew32, other
        if frame == 0 or max(best, leaders[frame] - jump) <= floor:
            return frame, path[frame:], paid[frame:]
        if leaders[frame] - jump > best:
            cell, paid[frame] = argmax(q[frame]), jump
        else:
            cell, paid[frame] = cell - step, 0 if step == 1 else skew
        frame -= 1


@kernel
def _highest(values: Floats) -> np.float32:
    """Return the maximum, or 0 if all values are negative.

    Positive floats sort as integers, whose maximum is vectorised.
    """
    bits, most = values.view(np.int32), np.int32(0)
    for at in range(len(bits)):
        most = max(most, bits[at])
    return np.int32(most).view(np.float32)
