"""The Q matrix of a cross-recurrence plot, and the best path through it."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from medley.align import qmax, trace
from medley.features.types import Floats
from medley.research.checks import checked_number, finite_array, is_paper, refuse_options
from medley.search.retrieve.align import PATH_COSTS

_LARGEST = 1e6
"""The aligner marks a cell that no path may use with -1e9, so a similarity must stay far from that."""


def q_matrix(
    plot: ArrayLike,
    *,
    method: str = "default",
    threshold: float | None = None,
    skew: float | None = None,
    jump: float | None = None,
    gap_onset: float | None = None,
    gap_extension: float | None = None,
) -> Floats:
    """Return the Q matrix: for each cell of a plot, the score of the best path that ends there.

    Its maximum is Qmax. The default method takes one step for each row of the similarity S:

        Q[i, j] = S[i, j] - threshold + max(0,
                                            Q[i-1, j-1],
                                            Q[i-1, j] - skew,      the song holds a frame
                                            Q[i-1, j-2] - skew,    the song skips a frame
                                            max(Q[i-1]) - jump)    the song goes on elsewhere

    Terms outside the matrix are left out. The paper's Q, for its binary plot R, is 0 in the first two rows
    and columns. Elsewhere, with p ranging over (i-1, j-1), (i-2, j-1) and (i-1, j-2):

        Q[i, j] = max(Q[p]) + 1                  if R[i, j]
        Q[i, j] = max(0, max(Q[p] - gap[p]))     otherwise

    where gap[p] is `gap_onset` if R[p], and otherwise `gap_extension`.

    Args:
        plot: (mix frames, song frames), as from `cross_recurrence`. It holds real similarities, or only
            0 and 1 for "paper".
        method: "default" or "paper".
        threshold: The similarity above which a cell adds to a path. The default is 0.25.
        skew: The cost of holding or skipping a frame of the song. The default is 0.3.
        jump: The cost of a jump within the song. The default is 5, and `math.inf` forbids jumps.
        gap_onset: For "paper", its gamma o: the cost of a miss after a match. The default is 5.
        gap_extension: For "paper", its gamma e: the cost of a miss after a miss. The default is 0.5.

    Returns:
        float32, in the shape of `plot`. The paper's Q counts matched frames. The default method's sums
        similarity over rows, and may be negative. Divide it by sqrt(tempo_ratio) to compare tempos.

    Raises:
        ValueError: `plot` is empty, is no matrix, is not finite, or is of the other method's kind. Or
            `method` is unknown or lacks an option that is given, or a cost is negative.

    Example:
        import numpy as np

        print(medley.research.q_matrix(np.eye(8)).max())  # 8 * (1 - 0.25)
        print(medley.research.q_matrix(np.eye(8), method="paper").max())  # 8 - 2
    """
    if is_paper(method):
        refuse_options(method, threshold=threshold, skew=skew, jump=jump)
        return qmax.q_matrix(_binary(plot), **_given(gap_onset=gap_onset, gap_extension=gap_extension))
    refuse_options(method, gap_onset=gap_onset, gap_extension=gap_extension)
    return np.ascontiguousarray(trace.q_matrix(_graded(plot), _costs(threshold, skew, jump)))


def best_path(
    plot: ArrayLike,
    *,
    method: str = "default",
    threshold: float | None = None,
    skew: float | None = None,
    jump: float | None = None,
    gap_onset: float | None = None,
    gap_extension: float | None = None,
) -> NDArray[np.int64]:
    """Return the path that ends in the highest cell of the plot's `q_matrix`.

    It is traced back along the terms that won each maximum, until no term is above 0. Among equal ends the
    first wins, and among equal terms the first that `q_matrix` lists.

    Args:
        plot: As for `q_matrix`. This is the plot, and not its Q matrix.
        method: "default" or "paper".
        threshold: As for `q_matrix`.
        skew: As for `q_matrix`.
        jump: As for `q_matrix`.
        gap_onset: As for `q_matrix`.
        gap_extension: As for `q_matrix`.

    Returns:
        (steps, 2): the mix's row and the song's column of each cell, from the path's start to its end. There
        are no steps if no cell of Q is above 0. `frame_times` converts each of the two to seconds.

    Raises:
        ValueError: As for `q_matrix`.

    Example:
        import numpy as np

        path = medley.research.best_path(np.eye(40, 100, 25))
        print(path[0], path[-1])  # [ 0 25] [39 64]
        print(medley.research.frame_times(path[[0, -1], 1], axis="song"))  # [ 5.05 12.85]
    """
    if is_paper(method):
        refuse_options(method, threshold=threshold, skew=skew, jump=jump)
        return qmax.path_cells(_binary(plot), **_given(gap_onset=gap_onset, gap_extension=gap_extension))
    refuse_options(method, gap_onset=gap_onset, gap_extension=gap_extension)
    similarity, costs = _graded(plot), _costs(threshold, skew, jump)
    if similarity.max() <= np.float32(costs.threshold):  # the aligner always answers, if only with one cell
        return np.zeros((0, 2), np.int64)
    first, columns, _ = trace.best_path(similarity, costs)
    return np.stack([first + np.arange(len(columns)), columns], axis=1)


def _matrix(plot: ArrayLike) -> Floats:
    matrix = finite_array("plot", plot)
    if matrix.ndim != 2:
        raise ValueError(f"plot must have the shape (mix frames, song frames), not {matrix.shape}")
    return matrix


def _binary(plot: ArrayLike) -> NDArray[np.bool_]:
    matrix = _matrix(plot)
    matches = matrix == 1
    if not (matches | (matrix == 0)).all():
        raise ValueError(
            'plot must hold only 0 and 1 for method "paper"; give cross_recurrence that method too'
        )
    return np.asarray(matches)


def _graded(plot: ArrayLike) -> Floats:
    if np.asarray(plot).dtype == bool:
        raise ValueError('plot is binary, as the paper\'s is; give method="paper", or convert it to float')
    matrix = _matrix(plot)
    if max(matrix.max(), -matrix.min()) > _LARGEST:
        raise ValueError(f"plot must lie between {-_LARGEST:g} and {_LARGEST:g}; scale it to about 1")
    return matrix


def _costs(threshold: float | None, skew: float | None, jump: float | None) -> trace.Costs:
    costs = replace(PATH_COSTS, **_given(skew=skew, jump=jump))
    if threshold is None:
        return costs
    return replace(costs, threshold=checked_number("threshold", threshold, -_LARGEST, _LARGEST))


def _given(**costs: float | None) -> dict[str, float]:
    return {name: checked_number(name, cost, 0) for name, cost in costs.items() if cost is not None}
