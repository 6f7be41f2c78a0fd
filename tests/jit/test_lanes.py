"""The instructions for lanes do what their numpy versions say."""

import numpy as np
import pytest

from medley.jit import Out, Vector, kernel
from medley.jit.lanes import (
    LANES,
    aligned,
    as_floats,
    as_ints,
    dot_pairs,
    filled,
    highest,
    load,
    load_first,
    maximum,
    prefetch,
    store,
    store_first,
    where_greater,
)


@kernel
def every_operation(
    codes: Vector[np.int16], values: Vector[np.float32], count: int, out: Out[Vector[np.float32]]
) -> float:
    prefetch(codes, 3)
    sums, some = dot_pairs(codes, 1, codes, 37), load_first(values, 2, count)
    store(out, 0, as_floats((sums & -256) - as_ints(some * 100.0) + 3))
    store(out, LANES, where_greater(some, load(values, 0), some, filled(np.float32(7))))
    store_first(out, 2 * LANES, count, maximum(some, load(values, 1)) - some)
    return highest(some)


@pytest.mark.parametrize("count", [-3, 0, 1, 9, LANES, 100])
def test_compiled_lanes_equal_numpy(count):
    rng = np.random.default_rng(0)
    codes, values = rng.integers(-30_000, 30_000, 40).astype(np.int16), rng.normal(size=20).astype(np.float32)
    ours, theirs = np.full((2, 3 * LANES + 1), -1, np.float32)
    assert every_operation(codes, values, count, ours) == every_operation.function(
        codes, values, count, theirs
    )
    assert ours.tolist() == theirs.tolist()


def test_aligned_copies_begin_on_a_cache_line():
    for size in range(1, 9):
        copy = aligned(values := np.arange(3 * size).reshape(3, -1).T, np.int16)
        assert copy.ctypes.data % 64 == 0 and copy.tolist() == values.ravel().tolist()
