"""The highest cell of the Q matrix and where its path began, equations 6 to 9 of Sato et al.

A row of Q needs only the two above it, so a search keeps three rows, and each is computed as a vector.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from medley.jit import Matrix, Out, Vector, kernel

GAP_ONSET = 5.0
"""The paper's gamma o: the cost of a miss after a match."""
GAP_EXTENSION = 0.5
"""The paper's gamma e: the cost of a miss after a miss."""

_ROWS_NEEDED = 3

Floats = NDArray[np.float32]
Cells = NDArray[np.int64]


@dataclass(frozen=True)
class BestPath:
    qmax: float
    start: tuple[int, int]
    end: tuple[int, int]
    """The (row, column) of the last cell. Both `start` and `end` are on the path."""


def best_path(
    plot: NDArray[np.bool_], *, gap_onset: float = GAP_ONSET, gap_extension: float = GAP_EXTENSION
) -> BestPath | None:
    """Return the best path through a recurrence plot, or None if Q is 0 everywhere.

    As in the paper, Q is 0 in the first two rows and columns. Among equal ends the first wins. Among equal
    predecessors the diagonal cell wins, then the cell two rows up.
    """
    return _fill(plot, gap_onset, gap_extension, np.zeros((_ROWS_NEEDED, plot.shape[1]), np.float32))


def q_matrix(
    plot: NDArray[np.bool_], *, gap_onset: float = GAP_ONSET, gap_extension: float = GAP_EXTENSION
) -> Floats:
    """Return all of the Q matrix, of which `best_path` keeps only the latest rows."""
    q = np.zeros(plot.shape, np.float32)
    _fill(plot, gap_onset, gap_extension, q)
    return q


def path_cells(
    plot: NDArray[np.bool_], *, gap_onset: float = GAP_ONSET, gap_extension: float = GAP_EXTENSION
) -> Cells:
    """Return the (row, column) of every cell on the path that `best_path` finds, from start to end."""
    q = np.zeros(plot.shape, np.float32)
    if (path := _fill(plot, gap_onset, gap_extension, q)) is None:
        return np.zeros((0, 2), np.int64)
    cells = [path.end]
    while cells[-1] != path.start:
        row, column = cells[-1]
        before = [(row - 1, column - 1), (row - 2, column - 1), (row - 1, column - 2)]
        costs = [0 if plot[row, column] else gap_onset if plot[cell] else gap_extension for cell in before]
        offers = [q[cell] - np.float32(cost) for cell, cost in zip(before, costs, strict=True)]
        cells.append(before[int(np.argmax(offers))])
    return np.array(cells[::-1], np.int64)


def _fill(plot: NDArray[np.bool_], onset: float, extension: float, q: Floats) -> BestPath | None:
    """Write row `i` of Q to row `i % len(q)` of `q`, and return the best path."""
    cells = np.ascontiguousarray(plot, bool).view(np.uint8)
    after_miss = np.zeros((_ROWS_NEEDED, plot.shape[1]), np.float32)
    starts, ends = np.zeros(after_miss.shape, np.int64), np.zeros(2, np.int64)
    if not (qmax := _scan(cells, onset, extension, q, after_miss, starts, ends)):
        return None
    return BestPath(qmax, *(divmod(cell, plot.shape[1]) for cell in ends.tolist()))


@kernel
def _scan(
    plot: Matrix[np.uint8],
    onset: float,
    extension: float,
    q: Out[Matrix[np.float32]],
    after_miss: Out[Matrix[np.float32]],
    starts: Out[Matrix[np.int64]],
    ends: Out[Vector[np.int64]],
) -> float:
    """`after_miss` is Q less the cost of stepping from it on to a miss. `ends` gets the end cells."""
    (rows, columns), qmax = plot.shape, np.float32(0)
    for row in range(2, rows):
        now, above, second = row % _ROWS_NEEDED, (row - 1) % _ROWS_NEEDED, (row - 2) % _ROWS_NEEDED
        q_now = q[row % len(q)]
        _fill_row(
            plot[row], row * columns,
            q[(row - 1) % len(q)], after_miss[above], starts[above],
            q[(row - 2) % len(q)], after_miss[second], starts[second],
            q_now, starts[now],
        )  # fmt: skip
        if _charge_row(plot[row], q_now, np.float32(onset), np.float32(extension), qmax, after_miss[now]):
            for column in range(columns):
                if q_now[column] > qmax:
                    qmax, ends[0], ends[1] = q_now[column], starts[now, column], row * columns + column
    return float(qmax)


def _fill_row(
    matches: NDArray[np.uint8], first_cell: int,
    q_above: Floats, miss_above: Floats, starts_above: Cells,
    q_second: Floats, miss_second: Floats, starts_second: Cells,
    q: Floats, starts: Cells,
) -> None:  # fmt: skip
    # Every value is loaded before it is chosen, and indices only grow from 0: both let LLVM vectorise.
    zero, one = np.float32(0), np.float32(1)
    for left in range(len(q) - 2):
        match = matches[left + 2] != 0
        q_diagonal, miss_diagonal = q_above[left + 1], miss_above[left + 1]
        q_steep, miss_steep = q_second[left + 1], miss_second[left + 1]
        q_shallow, miss_shallow = q_above[left], miss_above[left]
        start, start_steep, start_shallow = (
            starts_above[left + 1],
            starts_second[left + 1],
            starts_above[left],
        )
        best = q_diagonal if match else miss_diagonal
        steep = q_steep if match else miss_steep
        shallow = q_shallow if match else miss_shallow
        start = start_steep if steep > best else start
        best = steep if steep > best else best
        start = start_shallow if shallow > best else start
        best = shallow if shallow > best else best
        starts[left + 2] = start if best > zero else first_cell + left + 2
        q[left + 2] = (best if best > zero else zero) + (one if match else zero)


def _charge_row(
    matches: NDArray[np.uint8], q: Floats, onset: np.float32, extension: np.float32, qmax: np.float32,
    after_miss: Floats,
) -> bool:  # fmt: skip
    """Fill `after_miss`, and tell whether the row beats `qmax`."""
    higher = 0
    for column in range(len(q)):
        after_miss[column] = q[column] - (onset if matches[column] else extension)
        higher += 1 if q[column] > qmax else 0
    return higher > 0
