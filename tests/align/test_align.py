"""The default method's kernels against plain, slow versions of the same recursions."""

import itertools

import numpy as np
import pytest

from medley.align.scan import MAX_COLUMNS, Columns
from medley.align.scan import scan as scan_stored
from medley.align.trace import Costs, best_path, stretches, trace
from medley.align.warp import best_warp
from medley.features import windows
from medley.features.embedding import WIDTH, fourier_basis
from medley.features.stored import to_embedding, vectors_from
from medley.similarity.keys import transposed

THRESHOLD, SKEW = 0.125, 0.25


def vectors(rng, count):
    values = rng.standard_normal((count, WIDTH))
    return vectors_from(to_embedding(values / np.linalg.norm(values, axis=1, keepdims=True)))


def scan(columns, song, skew):
    return scan_stored(columns, to_embedding(song), skew)


def plain_q(mix, song):
    """(keys, rows, columns), with the kernel's rounding."""
    similarity = np.stack([transposed(song, key) @ mix.T for key in range(12)])
    gains = np.rint(32 * (similarity - THRESHOLD)) / 32
    q = np.zeros((12, len(song) + 2, len(mix) + 2))
    for row in range(2, len(song) + 2):
        skewed = np.maximum(q[:, row - 2, 1:-1], q[:, row - 1, :-2]) - SKEW
        q[:, row, 2:] = gains[:, row - 2] + np.maximum(0, np.maximum(q[:, row - 1, 1:-1], skewed))
    return q[:, 2:, 2:]


def test_transposing_a_vector_rotates_its_pitch_classes():
    pattern = np.random.default_rng(0).random(12).astype(np.float32)
    raised = transposed((fourier_basis() @ pattern)[None], 2)[0]
    assert raised == pytest.approx(fourier_basis() @ np.roll(pattern, 2), abs=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_scan_equals_the_plain_recursion(seed):
    rng = np.random.default_rng(seed)
    song, mix = vectors(rng, rng.integers(40, 120)), vectors(rng, rng.integers(70, 300))
    mix[50:70] = transposed(song[np.linspace(3, rng.integers(15, 38), 20).astype(int)], seed)
    columns = Columns.of([mix], THRESHOLD)
    own = slice(columns.firsts[0], columns.firsts[0] + len(mix))
    paths, expected = scan(columns, song, SKEW), plain_q(mix, song).clip(0)
    # A similarity on the border between two steps may round either way.
    assert paths.q[own] == pytest.approx(expected.max(axis=(0, 1)), abs=1 / 32)
    best = paths.q[own].argmax()
    assert paths.keys[own][best] == seed
    assert paths.end_rows[own][best] == expected[seed, :, best].argmax()


@pytest.mark.parametrize("start", [0, 13, 29, 30, 31, 1900])
def test_scan_traces_the_start_across_tiles(start):
    song, mix = vectors(np.random.default_rng(start), 100), np.zeros((2000, WIDTH), np.float32)
    mix[start : start + 80] = transposed(song[10:90], 7)
    columns = Columns.of([mix], THRESHOLD)
    paths = scan(columns, song, SKEW)
    end = paths.q.argmax()
    assert (paths.starts[end], end) == (columns.firsts[0] + start, columns.firsts[0] + start + 79)
    assert (paths.q[end], paths.keys[end], paths.end_rows[end]) == pytest.approx(
        (80 * (1 - THRESHOLD), 7, 89), abs=0.1
    )


def test_a_windows_nearness_is_its_best_dot_product_over_the_keys():
    rng = np.random.default_rng(0)
    ours, centres = (rng.normal(0, 0.075, (count, 2 * WIDTH)).astype(np.float32) for count in (5, 32))
    by_key = np.stack([ours @ transposed(centres, key).T for key in range(12)])
    best, keys = windows.nearness(ours, windows.laid_out(centres))
    assert best == pytest.approx(by_key.max(axis=0), abs=2e-3)
    assert np.take_along_axis(by_key, keys[None], 0)[0] == pytest.approx(best, abs=2e-3)


def test_no_path_crosses_from_one_run_to_the_next():
    song = vectors(np.random.default_rng(0), 100)
    assert scan(Columns.of([song[:60], song[60:]], THRESHOLD), song, SKEW).q.max() == 60 * (1 - THRESHOLD)


def test_the_longest_perfect_match_does_not_overflow():
    song = vectors(np.random.default_rng(0), MAX_COLUMNS - 2)
    assert scan(Columns.of([song], 0), song, SKEW).q.max() == len(song)
    with pytest.raises(ValueError, match="columns"):
        Columns.of([song, song], 0)


@pytest.mark.parametrize("seed", range(20))
def test_best_path_is_the_best_of_all_paths(seed):
    similarity, costs = (
        np.random.default_rng(seed).normal(0.2, 0.5, (5, 5)).astype("f4"),
        Costs(0.1, 0.2, 0.6),
    )

    def worth(first, rows):
        steps = [{1: 0, 0: costs.skew, 2: costs.skew}.get(step, costs.jump) for step in np.diff(rows)]
        return sum(similarity[first + at, row] - costs.threshold for at, row in enumerate(rows)) - sum(steps)

    every = (
        worth(first, rows)
        for first in range(5)
        for length in range(1, 6 - first)
        for rows in itertools.product(range(5), repeat=length)
    )
    first, rows, paid = best_path(similarity, costs)
    assert worth(first, rows) == pytest.approx(max(every), abs=1e-5)
    assert (similarity[first + np.arange(len(rows)), rows] - 0.1 - paid).sum() == pytest.approx(
        worth(first, rows), abs=1e-5
    )


def test_trace_carries_a_path_on_to_both_ends():
    similarity = np.zeros((30, 60), np.float32)
    similarity[np.arange(10, 20), np.arange(25, 35)] = 1
    rows, paid = trace(similarity, np.ones(30, bool), Costs(0.2, 0.3, 5))
    assert rows.tolist() == list(range(15, 45))
    assert not paid.any()


def test_a_path_is_parted_at_its_jumps_but_not_at_a_short_loop():
    rows, paid = np.array([20, 21, 23, 20, 21, 50, 51, 5]), np.float32([0, 0, 0.3, 5, 0, 5, 0, 5])
    found = [
        (first, rows.tolist(), round(paid.sum())) for first, rows, paid in stretches(10, rows, paid, loop=4)
    ]
    assert found == [(10, [20, 21, 23, 20, 21], 5), (15, [50, 51], 0), (17, [5], 0)]


@pytest.mark.parametrize("seed", range(4))
def test_the_warp_is_the_best_of_all_paths_and_keys(seed):
    rng = np.random.default_rng(seed)
    table, pitches = rng.normal(0, 1, (4, 5)).astype("f4"), rng.integers(9, size=3)

    def worth(rows, keys):
        steps = [{0: 0.3, 1: 0, 2: 0.3}.get(step, np.inf) for step in np.diff(rows)]
        moves = [(0, 0.5, np.inf, 0.5)[move] for move in np.diff(keys) % 4]
        # A path enters from the row before, or pays for holding the first.
        return table[(pitches - keys) % 4, rows].sum() - sum(steps) - sum(moves) - 0.3 * (rows[0] == 0)

    every = itertools.product(itertools.product(range(5), repeat=3), itertools.product(range(4), repeat=3))
    ends = [(worth(rows, keys), keys[-1]) for rows, keys in every]
    found, key = best_warp(pitches, table, 0.3, 0.5)
    assert found == pytest.approx(max(ends)[0], abs=1e-5)
    assert found == pytest.approx(max(score for score, last in ends if last == key), abs=1e-5)
