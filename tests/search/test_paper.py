"""The published method, against essentia, librosa and the paper's equations written out plainly."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from medley.align.qmax import GAP_EXTENSION, GAP_ONSET, BestPath, best_path
from medley.demo import RATE, compose, join, render
from medley.errors import InputError, LibraryError, MedleyWarning
from medley.features import melodia
from medley.search.paper import Candidate, identify_paper, resolve_overlaps
from medley.similarity import crp, keys

SEEDS = range(40)


def random_plot(seed):
    """Noise and a few broken, slanted lines, with the first two rows and columns empty."""
    random = np.random.default_rng(seed)
    rows, columns = random.integers(3, 70, 2)
    plot = random.random((rows, columns)) < random.choice([0.02, 0.1, 0.4])
    for _ in range(random.integers(4)):
        steps = np.array([(1, 1), (1, 1), (2, 1), (1, 2)])[random.integers(4, size=40)]
        cells = random.integers((rows, columns)) // 2 + steps.cumsum(axis=0)
        kept = (cells < (rows, columns)).all(axis=1) & (random.random(40) < 0.9)
        plot[tuple(cells[kept].T)] = True
    plot[:2] = plot[:, :2] = False
    return plot


def qmax_of(plot):
    path = best_path(plot)
    return path.qmax if path else 0.0


def backtrack(plot, onset, extension):
    q, came_from = np.zeros(plot.shape), {}
    for row, column in np.ndindex(plot.shape):
        if row < 2 or column < 2:
            continue
        before = [(row - 1, column - 1), (row - 2, column - 1), (row - 1, column - 2)]
        match = bool(plot[row, column])
        values = [q[cell] - (0 if match else onset if plot[cell] else extension) for cell in before]
        q[row, column] = max(0, *values) + match
        if max(values) > 0:
            came_from[row, column] = before[np.argmax(values)]
    start = end = divmod(int(q.argmax()), plot.shape[1])
    while start in came_from:
        start = came_from[start]
    return BestPath(q.max(), start, end) if q.any() else None


@pytest.mark.parametrize(("onset", "extension"), [(GAP_ONSET, GAP_EXTENSION), (0.5, 0.5), (0.25, 2.0)])
def test_start_points_are_those_of_a_plain_backtrack(onset, extension):
    for seed in SEEDS:
        plot = random_plot(seed)
        plot[:2] = plot[:, :2] = seed % 2
        found = best_path(plot, gap_onset=onset, gap_extension=extension)
        assert found == backtrack(plot, onset, extension), seed


def test_qmax_is_essentias():
    algorithms = pytest.importorskip("essentia.standard")
    score = algorithms.CoverSongSimilarity(disOnset=5.0, disExtension=0.5, distanceType="symmetric")
    for seed in SEEDS:
        plot = random_plot(seed)
        assert qmax_of(plot) == np.max(score(plot.astype(np.float32))[0]), seed


def test_qmax_is_librosas():
    from librosa.sequence import rqa

    for seed in SEEDS:
        plot = random_plot(seed)
        expected = rqa(plot.astype(float), gap_onset=5.0, gap_extend=0.5, backtrack=False).max()
        assert qmax_of(plot) == expected, seed


@pytest.mark.parametrize("shape", [(0, 0), (0, 9), (9, 0), (1, 1), (2, 9), (9, 2)])
def test_a_plot_too_small_has_no_path(shape):
    assert best_path(np.ones(shape, bool)) is None


def test_recurrence_keeps_mutual_nearest_tenths_in_blocks_of_any_size(monkeypatch):
    for seed in SEEDS:
        random = np.random.default_rng(seed)
        monkeypatch.setattr(crp, "BLOCK_CELLS", int(random.integers(1, 3000)))
        tenths = random.integers(1, 7, 2)
        rows, columns = (
            crp.embed(random.integers(0, 256, (10 * tenth + 9, 12), np.uint8)) for tenth in tenths
        )
        distances = cdist(rows, columns)
        near_row = distances <= np.sort(distances, axis=1)[:, [tenths[1] - 1]]
        near_column = distances <= np.sort(distances, axis=0)[[tenths[0] - 1]]
        assert np.array_equal(crp.cross_recurrence(rows, columns), near_row & near_column), seed


def test_transposition_index_finds_every_shift():
    song = np.random.default_rng(0).integers(0, 256, (30, 12), np.uint8)
    assert [keys.transposition_index(np.roll(song, up, axis=1), song) for up in range(12)] == list(range(12))


def test_pitch_chroma_counts_how_long_each_class_is_held():
    quarter = melodia.PITCHES_PER_FRAME // 4
    hertz = np.repeat([440, 880, 261.6, 0, 0], [quarter, 2 * quarter, quarter, 4 * quarter, 1])
    expected = np.zeros((3, 12))
    expected[0, [9, 0]] = 255, 85
    assert np.array_equal(melodia.pitch_chroma(hertz), expected)


def record(song):
    return SimpleNamespace(
        song=song, title=song, artist="", path=None, offset=0.0, work_id=song, tag_values=dict
    )


def test_the_highest_qmax_wins_each_instant():
    long = Candidate(record("long"), 0, BestPath(20, (0, 100), (99, 199)))
    strong = Candidate(record("strong"), 10, BestPath(30, (40, 0), (79, 79)))
    hidden = Candidate(record("hidden"), 0, BestPath(5, (50, 0), (59, 9)))
    before, middle, after = resolve_overlaps([hidden, long, strong])
    assert [before.song, middle.song, after.song] == ["long", "strong", "long"]
    assert (before.end, middle.end) == (middle.start, after.start)
    assert after.song_start - before.song_start == pytest.approx(after.start - before.start, abs=0.02)
    assert (middle.transpose, middle.tempo_ratio, middle.confidence) == (-2, 2, 0.5)
    assert [other.song for other in middle.alternatives] == ["long", "hidden"]


def snapshot(arrays):
    return SimpleNamespace(
        songs=[record(song) for song in arrays],
        has=lambda record, name: arrays[record.song] is not None,
        read=lambda record, name: arrays[record.song],
    )


def test_finds_a_rearranged_song_from_audio_and_says_what_it_left_out():
    pytest.importorskip("essentia")
    songs = {name: compose(seed, form=["verse", "chorus"], tempo=150) for seed, name in enumerate("ab")}
    arrays = {name: melodia.melodia_chroma(render(song), rate=RATE) for name, song in songs.items()}
    cover = render(songs["b"], 4.0, 24.0, transpose=3, sound="brass")
    mix = join([np.zeros(6 * RATE, np.float32), cover])
    with pytest.warns(MedleyWarning, match="1 of 3 songs"):
        timeline = identify_paper(mix, snapshot({**arrays, "score": None}), rate=RATE)
    best = max(timeline.fragments, key=lambda fragment: fragment.qmax)
    assert (best.song, best.transpose) == ("b", 3)
    assert best.end - best.start > 12
    assert best.end - best.song_end == pytest.approx(2.0, abs=1.0)


def test_pieces_of_a_long_recording_join_on_time(monkeypatch):
    pytest.importorskip("essentia")
    monkeypatch.setattr(melodia, "PIECE_SAMPLES", 7 * melodia.PITCHES_PER_FRAME * melodia.HOP)
    samples = np.zeros(13 * RATE, np.float32)
    samples[10 * RATE : 12 * RATE] = render(compose(1), 0.0, 2.0, parts=["tune"])
    chroma = melodia.melodia_chroma(samples, rate=RATE)
    voiced = np.flatnonzero(chroma.any(axis=1)) * melodia.FRAME_SECONDS
    assert len(chroma) == 28
    assert 9.5 < voiced[0] <= voiced[-1] < 12.1


def test_silence_gets_no_song_and_a_clip_is_refused():
    pytest.importorskip("essentia")
    songs = snapshot({"a": np.random.default_rng(0).integers(0, 256, (90, 12), np.uint8)})
    assert identify_paper(np.zeros(20 * RATE), songs, rate=RATE).fragments == ()
    with pytest.raises(InputError, match="too short"):
        identify_paper(np.zeros(2 * RATE), songs, rate=RATE)


def test_an_index_without_melodia_says_what_to_do():
    with pytest.raises(LibraryError, match="--melodia"):
        identify_paper(np.zeros(RATE), snapshot({"a": None}), rate=RATE)
