"""The arithmetic of the benchmark by which models are compared."""

import numpy as np
import pytest

from scripts.benchmarks.material.windows import SECONDS
from scripts.benchmarks.windows import difference, is_found

COUNT = 800
ALL = np.ones(COUNT, bool)


def run(right):
    wrong = np.random.default_rng(0).random(COUNT)
    return {
        "right": right,
        "wrong": wrong,
        "seconds": np.resize(SECONDS, COUNT),
        "work": np.arange(COUNT) // 40,
    }


def test_a_window_is_found_only_above_nearly_all_false_claims():
    assert not is_found(run(np.full(COUNT, 0.85))).any()
    assert is_found(run(np.full(COUNT, 1.0))).all()


def test_a_gain_in_one_work_alone_may_be_chance():
    nothing, number = run(np.zeros(COUNT)), np.arange(COUNT)
    in_one, in_all = (
        difference(nothing, run(1.0 * gained), ALL) for gained in (number < 40, number % 20 == 0)
    )
    assert in_one["gain"] == in_all["gain"] == pytest.approx(0.05)
    assert (in_one["low"], in_all["low"]) == (0, pytest.approx(0.05))
