"""The inverted file of landmarks."""

import numpy as np

from medley.align.landmark_table import landmark_table, look_up, mix_probes
from medley.features.types import PEAK

A_SECOND = 12


def peaks(pitches):
    return np.arange(len(pitches)) / A_SECOND, np.asarray(pitches, np.float32)


def songs_found(table, song):
    clip = np.zeros(10 * A_SECOND, PEAK)
    clip["time"], clip["pitch"] = (column[: len(clip)] for column in song)
    return set(look_up(table, mix_probes(clip, 3), 5)[1].tolist())


def test_only_a_large_table_passes_over_the_triplets_that_every_song_has():
    loop = peaks(np.tile([60, 64, 67], 1000))
    tune = peaks(np.random.default_rng(0).uniform(50, 90, 600))
    small, large = (landmark_table([tune, *[loop] * count]) for count in (1, 600))
    assert songs_found(small, loop) == {1}
    assert songs_found(large, loop) == set()
    assert songs_found(small, tune) == songs_found(large, tune) == {0}
