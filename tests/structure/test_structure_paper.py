"""The steps of the published methods, against plain definitions and planted answers."""

import numpy as np
import pytest

from medley.similarity.keys import similarity_by_key
from medley.similarity.selfsim import along_diagonals, novelty, vector_novelty
from medley.structure.hierarchy import complete_hierarchy, repeat_hierarchy
from medley.structure.paper import autocorrelation_bars, hough_sections, refraid_lines, tonal_novelty
from medley.structure.paper.refraid import chorus_measure
from medley.structure.paper.refraid_groups import Group, Repeat, _without_accompaniment, merge
from medley.structure.paper.signal import CHROMA_RATE, band_pass_chroma, otsu


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_novelty_peaks_at_a_change_with_or_without_the_matrix(rng):
    vectors = np.repeat(np.eye(2), 20, axis=0) + rng.normal(0, 0.05, (40, 2))
    curve = novelty(vectors @ vectors.T, 8)
    assert curve.argmax() == 20
    assert vector_novelty(vectors, 8) == pytest.approx(curve)


def test_similarity_by_key_names_the_shift(rng):
    chroma = rng.normal(size=(5, 12))
    assert similarity_by_key(chroma, np.roll(chroma, 3, axis=1)).trace(0, 1, 2).argmax() == 3


def test_along_diagonals_averages_the_cells_ahead():
    matrix = np.arange(16.0).reshape(4, 4)
    assert along_diagonals(matrix, 0, 2)[[0, 3], [1, 0]].tolist() == [(1 + 6) / 2, 12 / 2]


def test_otsu_separates_two_classes():
    assert otsu(np.array([1, 2, 2, 3, 10, 11.0])) == 6.5


def test_gotos_chroma_is_power_through_hann_shaped_filters():
    times = np.arange(CHROMA_RATE) / CHROMA_RATE
    on_a, third_above_c = (
        np.sin(2 * np.pi * 440 * 2 ** (semitones / 12) * times) for semitones in (24, 27 + 1 / 3)
    )
    chroma = band_pass_chroma((2 * on_a + third_above_c).astype(np.float32), 4096, 1280)[6]
    assert 4 * chroma[[0, 1, 2]] / chroma[9] == pytest.approx([0.75, 0.25, 0], abs=0.02)


def test_of_overlapping_repeats_the_highest_set_is_kept():
    group = Group(1000, 1100, [Repeat(300, 0.4, 0), Repeat(350, 0.5, 0), Repeat(400, 0.4, 0)])
    group.space_out()
    assert [repeat.lag for repeat in group.repeats] == [300, 400]


def test_lag_similarity_follows_the_papers_rule(rng):
    chroma = rng.random((200, 12), np.float32)
    scaled = chroma / chroma.max(axis=1, keepdims=True)
    found = refraid_lines.lag_similarity(chroma, 5)

    def raw(time, lag):
        return 1 - np.linalg.norm(np.roll(scaled[time], -5) - scaled[time - lag]) / np.sqrt(12)

    steps = range(1, refraid_lines.NOISE_REACH + 1)
    for time, lag in zip(rng.integers(120, 180, 30), rng.integers(20, 100, 30), strict=True):
        directions = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1))
        means = [np.mean([raw(time + dt * k, lag + dl * k) for k in steps]) for dt, dl in directions]
        removed = min(means) if np.argmax(means) < 2 else max(means)
        assert found[lag, time] == pytest.approx(raw(time, lag) - removed, abs=1e-5)


def test_groups_that_share_a_passage_merge_across_keys():
    (group,) = merge(
        [Group(500, 700, [Repeat(400, 0.3, 0)]), Group(1000, 1200, [Repeat(500, 0.2, 2)])], always=True
    )
    assert sorted((repeat.lag, repeat.key) for repeat in group.repeats) == [(500, 2), (900, 2)]


@pytest.mark.parametrize(("count", "kept"), [(10, [100, 200]), (11, [])])
def test_more_than_ten_peaks_in_step_are_accompaniment(count, kept):
    profile = np.zeros(1300, np.float32)
    profile[100 * np.arange(1, count + 1)] = 1
    assert _without_accompaniment(np.array([100, 200]), profile, 0.5) == kept


def test_assumptions_2_and_3_raise_the_chorus_measure():
    chorus = Group(1800, 2000, [Repeat(1000, 0.2, 0)])
    long_repeat = Group(1300, 2000, [Repeat(1000, 0.2, 0)])
    halves = Group(1900, 2000, [Repeat(lag, 0.2, 0) for lag in (100, 1000, 1100)])
    alone = chorus_measure(chorus, [chorus])
    assert alone == pytest.approx(0.4 * np.log(16 / 1.4))
    assert chorus_measure(chorus, [chorus, long_repeat]) == pytest.approx(2 * alone)
    assert chorus_measure(chorus, [chorus, halves]) == pytest.approx(1.5 * alone)


@pytest.mark.parametrize("edges", ["scharr", "sobel", "canny", "foote"])
def test_each_filter_finds_the_boundaries_of_blocks(edges):
    times = np.arange(20 * hough_sections.RATE) / hough_sections.RATE
    chords = [(60, 64, 67), (62, 65, 69, 72, 76), (60, 64, 67), (59, 66)]
    blocks = [
        sum(np.sin(2 * np.pi * 440 * 2 ** ((note - 69) / 12) * times) for note in chord) for chord in chords
    ]
    found = hough_sections.find_sections(np.concatenate(blocks).astype(np.float32), edges)
    assert [section.start for section in found.sections] == pytest.approx([0, 20, 40, 60], abs=0.51)


def test_frame_coefficients_are_the_windowed_autocorrelation(rng):
    samples = np.convolve(rng.normal(size=8192), np.ones(8), "same").astype(np.float32)
    frame = samples[2048:4096] * np.hanning(2049)[:-1]
    wanted = [frame[lag:] @ frame[:-lag] / (frame @ frame) for lag in range(1, 21)]
    assert autocorrelation_bars.frame_coefficients(samples)[3] == pytest.approx(wanted, abs=1e-4)


def test_drift_is_the_slope_of_the_peaks(rng):
    sharpness = rng.random(4000)
    sharpness[np.round(86.3 * np.arange(1, 46, 2)).astype(int)] = 2
    assert autocorrelation_bars.drift(sharpness, 86) == pytest.approx(0.3, abs=0.01)


def test_the_hierarchy_holds_the_long_repeat_and_nothing_where_bars_differ():
    bars = np.array([*range(8), 20, *range(8), 30], float)
    distances = np.abs(np.subtract.outer(bars, bars))
    condensed, edges = distances[np.triu_indices(len(bars), 1)], np.arange(len(bars) + 1.0)
    assert [(span.start, span.end) for span in repeat_hierarchy(condensed, edges)[0]] == [(0, 8), (9, 17)]
    assert complete_hierarchy(np.eye(len(bars)), edges) == ()


def test_the_complete_hierarchy_lists_every_time_a_part_is_played():
    verse, chorus = range(8), range(10, 18)
    bars = np.array([*verse, *chorus, 20, *verse, *chorus, 21, 22, *chorus])
    found = complete_hierarchy(np.equal.outer(bars, bars) * 1.0, np.arange(len(bars) + 1.0))
    spans = [[(span.start, span.end) for span in group] for group in found]
    assert spans == [[(0, 16), (17, 33)], [(8, 16), (25, 33), (35, 43)]]


def test_robust_pca_leaves_out_the_sparse_part(rng):
    steady = rng.random((200, 3)) @ rng.random((3, 80))
    voice = 5.0 * (rng.random(steady.shape) < 0.03)
    assert np.abs(tonal_novelty.low_rank(steady + voice) - steady).mean() < 0.01


def test_nnls_chroma_hears_notes_and_not_their_partials():
    times = np.arange(2 * tonal_novelty.RATE) / tonal_novelty.RATE
    note = sum(0.7**k * np.sin(2 * np.pi * 220 * (k + 1) * times) for k in range(6)).astype(np.float32)
    chroma = tonal_novelty.nnls_chroma(tonal_novelty.without_percussion(note))[10]
    assert chroma.argmax() == 9
    assert chroma[4] < 0.4 * chroma[9]
    assert tonal_novelty.novelty_features(note).shape[1] == 28
