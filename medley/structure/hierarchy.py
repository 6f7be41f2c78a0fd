"""The hierarchy of repeated bars (Nakanishi et al., section 5), for any distance between bars."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform

from medley.similarity.runs import runs
from medley.similarity.selfsim import Matrix, along_diagonals
from medley.structure.results import Repeats, as_repeats

CLASS_COUNTS = range(24, 1, -1)
LEAST_BARS = 4
ALIKE_BARS, ALIKE_PASSAGES = 0.45, 0.6
MORE_LINES = 12

Line = tuple[int, int, int]
"""The first bar of a passage, the first bar of its repeat, and their number of bars."""


def repeat_hierarchy(distances: NDArray[np.float64], edges: NDArray[np.float64]) -> Repeats:
    """Return the hierarchy of repeats by the published method.

    `distances` is condensed, as from `pdist`. `edges` holds the bars' starts and the end.
    """
    lines = _ward_lines(distances, np.ones((len(edges) - 1,) * 2, bool))
    kept = [line for line in lines if not any(_barely_extends(line, other) for other in lines)]
    return _group_lines(kept, edges)


def complete_hierarchy(similarity: Matrix, edges: NDArray[np.float64]) -> Repeats:
    """Run the published search on similar bars only, and add every other occurrence of each passage."""
    # One varied bar should not break a repeat.
    in_context = (similarity + 2 * along_diagonals(similarity, -1, 2)) / 3
    alike = in_context >= ALIKE_BARS
    lines = _ward_lines(np.sqrt(squareform(1 - in_context, checks=False).clip(0)), alike.copy())
    # Where a passage is played three times, the shorter repeats lie on other diagonals.
    lines += sorted(_lines(alike), key=lambda line: -line[2] * _fits(similarity, line)[line[1]])[:MORE_LINES]
    groups: list[tuple[int, list[int]]] = []
    for line in sorted(lines, key=lambda line: -line[2]):
        first, length, fits = line[0], line[2], _fits(similarity, line)
        starts = [first]
        for start in np.argsort(-fits)[: np.count_nonzero(fits >= ALIKE_PASSAGES)].tolist():
            if all(abs(start - other) >= length for other in starts):
                starts.append(start)
        if len(starts) > 1 and not any(_is_known(length, starts, *group) for group in groups):
            groups.append((length, starts))
    return as_repeats([[(edges[at], edges[at + length]) for at in starts] for length, starts in groups])


def _fits(similarity: Matrix, line: Line) -> Matrix:
    """Return the mean similarity of the line's first passage to the passage that starts at each bar."""
    first, _, length = line
    return sliding_window_view(similarity[first : first + length], length, axis=1).trace(0, 0, 2) / length


def _is_known(length: int, starts: list[int], known_length: int, known_starts: list[int]) -> bool:
    """Return whether a longer group has at least as many passages, and they cover most of this group's."""
    offsets = np.subtract.outer(starts, known_starts)
    shared = np.minimum(offsets + length, known_length) - offsets.clip(0)
    return len(starts) <= len(known_starts) and bool((shared.max(axis=1) > length / 2).all())


def _ward_lines(distances: NDArray[np.float64], allowed: NDArray[np.bool_]) -> list[Line]:
    """Find the longest repeat of the bars' classes at ever coarser cuts of the dendrogram (R1 and R2)."""
    if len(allowed) < 2 * LEAST_BARS:
        return []
    tree = linkage(distances, "ward")
    lines: list[Line] = []
    for classes in CLASS_COUNTS:
        labels = fcluster(tree, classes, "maxclust")
        line = max(_lines((labels[:, None] == labels) & allowed), key=lambda line: line[2], default=None)
        if line and line not in lines:
            lines.append(line)
            first, second, length = line
            allowed[first : first + length, second : second + length] &= np.eye(length, dtype=bool)
    return lines


def _lines(same: NDArray[np.bool_]) -> list[Line]:
    return [
        (start, start + lag, min(end - start, lag))
        for lag in range(LEAST_BARS, len(same))
        for start, end in runs(np.diagonal(same, lag))
        if end - start >= LEAST_BARS
    ]


def _barely_extends(line: Line, other: Line) -> bool:
    shared = min(line[0] + line[2], other[0] + other[2]) - max(line[0], other[0])
    same_lag = line[1] - line[0] == other[1] - other[0]
    return same_lag and line[2] > other[2] and shared > 0 and line[2] + other[2] - 2 * shared <= LEAST_BARS


def _group_lines(lines: list[Line], edges: NDArray[np.float64]) -> Repeats:
    """Join lines that share a passage into groups."""
    groups: list[set[tuple[int, int]]] = []
    for first, second, length in lines:
        joined = {(first, first + length), (second, second + length)}
        touching = [group for group in groups if group & joined]
        groups = [*(group for group in groups if group not in touching), joined.union(*touching)]
    return as_repeats([[(edges[start], edges[end]) for start, end in group] for group in groups])
