"""Results do not depend on how many threads the caller's BLAS has."""

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from medley.demo import RATE, compose, render
from medley.features import embedding, extract, hearing, stored
from medley.threads import one_blas_thread


def numpy_threads():
    return next((found["num_threads"] for found in threadpool_info() if "numpy" in found["filepath"]), None)


@pytest.fixture(autouse=True)
def _three_threads():
    if numpy_threads() is None:
        pytest.skip("this numpy does not bring its own BLAS")
    with threadpool_limits(3, user_api="blas"):
        yield


def test_features_are_made_on_one_thread_and_the_callers_count_comes_back(monkeypatch):
    # Only some processors round differently, so the count is watched as well as the result.
    counts = {hearing: set(), embedding: set()}
    for module, seen in counts.items():
        blocks = module.pitch_class_blocks
        monkeypatch.setattr(
            module,
            "pitch_class_blocks",
            lambda *a, s=seen, b=blocks, **k: s.add(numpy_threads()) or b(*a, **k),
        )
    samples = render(compose(3), 0.0, 20.0)
    features = extract(samples, rate=RATE)
    stored.to_arrays(features)
    assert list(counts.values()) == [{1}, {1}]
    assert numpy_threads() == 3
    with threadpool_limits(1):
        assert np.array_equal(extract(samples, rate=RATE).chroma, features.chroma)


def test_the_limit_lasts_until_the_last_of_two_overlapping_holders_leaves():
    earlier, later = one_blas_thread(), one_blas_thread()
    earlier.__enter__()
    with later:
        earlier.__exit__(None, None, None)
        assert numpy_threads() == 1
    assert numpy_threads() == 3
