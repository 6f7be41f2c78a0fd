"""The hierarchy of repeated bars (Nakanishi et al., section 5), for any distance between bars."""

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.hierarchy import fcluster, linkage

from medley.structure.paper.signal import runs
from medley.structure.results import Repeats, as_repeats

CLASS_COUNTS = range(24, 1, -1)
LEAST_BARS = 4

Line = tuple[int, int, int]
"""The first bar of a passage, the first bar of its repeat, and their number of bars."""


def repeat_hierarchy(
    distances: NDArray[np.float64], edges: NDArray[np.float64], alike: NDArray[np.bool_] | None = None
) -> Repeats:
    """`distances` is condensed, as from `pdist`; `edges` holds each bar's start and the last one's end.

    With `alike`, a matrix, only those pairs of bars can be repeats, however coarse the classes are.
    """
    count = len(edges) - 1
    if count < 2 * LEAST_BARS:
        return ()
    tree = linkage(distances, "ward")
    allowed = np.ones((count, count), bool) if alike is None else alike.copy()
    lines: list[Line] = []
    for classes in CLASS_COUNTS:
        labels = fcluster(tree, classes, "maxclust")
        line = _longest_line((labels[:, None] == labels) & allowed)
        if line and line not in lines:
            lines.append(line)
            first, second, length = line
            allowed[first : first + length, second : second + length] &= np.eye(length, dtype=bool)
    kept = [line for line in lines if not any(_barely_extends(line, other) for other in lines)]
    return _group_lines(kept, edges)


def _longest_line(same: NDArray[np.bool_]) -> Line | None:
    lines = [
        (start, start + lag, min(end - start, lag))
        for lag in range(LEAST_BARS, len(same))
        for start, end in runs(np.diagonal(same, lag))
        if end - start >= LEAST_BARS
    ]
    return max(lines, key=lambda line: line[2], default=None)


def _barely_extends(line: Line, other: Line) -> bool:
    shared = min(line[0] + line[2], other[0] + other[2]) - max(line[0], other[0])
    same_lag = line[1] - line[0] == other[1] - other[0]
    return same_lag and line[2] > other[2] and shared > 0 and line[2] + other[2] - 2 * shared <= LEAST_BARS


def _group_lines(lines: list[Line], edges: NDArray[np.float64]) -> Repeats:
    """Lines that share a passage become one group."""
    groups: list[set[tuple[int, int]]] = []
    for first, second, length in lines:
        joined = {(first, first + length), (second, second + length)}
        touching = [group for group in groups if group & joined]
        groups = [*(group for group in groups if group not in touching), joined.union(*touching)]
    return as_repeats([[(edges[start], edges[end]) for start, end in group] for group in groups])
