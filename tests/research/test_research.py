"""The public steps against plain recursions, the search's own kernels and what `identify` reports."""

import math
import shutil
from types import SimpleNamespace

import numpy as np
import pytest

from medley import research
from medley.align import qmax, trace
from medley.demo import compose, write_midi
from medley.features import melodia
from medley.search.paper import identify_paper
from medley.search.retrieve.align import PATH_COSTS

PAPER = {"method": "paper"}
STREAMS, TUNE = np.full((40, 3, 12), 0.5), np.eye(12)[np.arange(40) % 12]


def plain_default_q(plot, threshold=0.25, skew=0.3, jump=5.0):
    q = np.zeros(plot.shape)
    for row, column in np.ndindex(plot.shape):
        offers = [0.0]
        if row:
            steps = [(back, cost) for back, cost in ((1, 0), (0, skew), (2, skew)) if back <= column]
            offers += [q[row - 1].max() - jump, *(q[row - 1, column - back] - cost for back, cost in steps)]
        q[row, column] = plot[row, column] - threshold + max(offers)
    return q


def gap(plot, cell, onset, extension):
    return onset if plot[cell] else extension


def plain_paper_q(plot, gap_onset=5.0, gap_extension=0.5):
    q = np.zeros(plot.shape)
    for row, column in np.ndindex(plot.shape):
        if row >= 2 and column >= 2:
            before = [(row - 1, column - 1), (row - 2, column - 1), (row - 1, column - 2)]
            if plot[row, column]:
                q[row, column] = max(q[cell] for cell in before) + 1
            else:
                q[row, column] = max(
                    0, *(q[one] - gap(plot, one, gap_onset, gap_extension) for one in before)
                )
    return q


def random_plot(seed):
    """Noise, and a line that breaks off and goes on elsewhere."""
    random = np.random.default_rng(seed)
    plot = random.normal(0, 0.2, random.integers(30, 45, 2))
    plot[np.arange(2, 15), np.arange(15, 28)] = plot[np.arange(15, 28), np.arange(3, 16)] = 1
    return plot


@pytest.mark.parametrize("costs", [{}, {"threshold": 0.1, "skew": 0.05, "jump": 1.0}, {"jump": math.inf}])
def test_the_default_q_matrix_is_its_formula_and_the_path_earns_its_maximum(costs):
    paid = trace.Costs(**vars(PATH_COSTS) | costs)
    for plot in map(random_plot, range(5)):
        q, path = research.q_matrix(plot, **costs), research.best_path(plot, **costs)
        assert q == pytest.approx(plain_default_q(plot, **costs), abs=1e-4)
        assert q[tuple(path[-1])] == q.max()
        steps = np.diff(path, axis=0)
        cost = sum(0 if step == 1 else paid.skew if step in (0, 2) else paid.jump for step in steps[:, 1])
        assert (steps[:, 0] == 1).all()
        assert (plot[tuple(path.T)] - paid.threshold).sum() - cost == pytest.approx(q.max(), abs=1e-4)
        first, columns, _ = trace.best_path(plot.astype(np.float32), paid)
        assert (path[0, 0], path[:, 1].tolist()) == (first, columns.tolist())


@pytest.mark.parametrize("gaps", [{}, {"gap_onset": 0.25, "gap_extension": 2.0}])
def test_the_papers_q_matrix_is_its_formula_and_the_path_earns_its_maximum(gaps):
    onset, extension = gaps.get("gap_onset", 5.0), gaps.get("gap_extension", 0.5)
    for plot in (random_plot(seed) > 0.15 for seed in range(8)):
        q, path = research.q_matrix(plot, **PAPER, **gaps), research.best_path(plot, **PAPER, **gaps)
        cells = list(map(tuple, path.tolist()))
        assert np.array_equal(q, plain_paper_q(plot, **gaps))
        assert qmax.best_path(plot, **gaps) == qmax.BestPath(q.max(), cells[0], cells[-1])
        assert set(map(tuple, np.diff(path, axis=0).tolist())) <= {(1, 1), (2, 1), (1, 2)}
        befores = [None, *cells]
        earned = (
            1 if plot[one] else -gap(plot, befores[at], onset, extension) for at, one in enumerate(cells)
        )
        assert sum(earned) == q.max()


@pytest.mark.parametrize("method", ["default", "paper"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 20), (20, 1), (2, 2), (20, 20)])
def test_a_plot_without_a_match_has_no_path(method, shape):
    assert research.q_matrix(np.zeros(shape), method=method).shape == shape
    assert research.best_path(np.zeros(shape), method=method).shape == (0, 2)


def test_the_default_steps_give_the_rows_of_identify(demo, demo_timeline):
    mix = research.chroma(demo.mix.read_bytes())
    assert mix.shape == (pytest.approx(demo_timeline.duration * research.frame_rate(), abs=1), 3, 12)
    assert len(demo_timeline.fragments) == 4
    for row in demo_timeline.fragments:
        song, tempo = research.chroma(row.path), {"tempo_ratio": row.tempo_ratio}
        scores, plot = research.key_scores(mix, song, **tempo), research.cross_recurrence(mix, song, **tempo)
        assert scores.argmax() == round(row.transpose) % 12
        assert scores.max() == research.q_matrix(plot).max()
        rows, columns = research.best_path(plot).T
        times = research.frame_times(rows, axis="mix", **tempo)
        assert times[[0, -1]] == pytest.approx([row.start, row.end], abs=1.5)
        places = row.song_start + (times - row.start) * row.tempo_ratio
        assert np.median(np.abs(research.frame_times(columns, axis="song") - places)) < 0.2


def test_the_papers_chroma_is_the_melody():
    pytest.importorskip("essentia")
    times = np.arange(melodia.RATE) / melodia.RATE
    tone = sum(np.sin(2 * np.pi * 440 * partial * times) / partial for partial in range(1, 6)) / 4
    heard = research.chroma(tone.astype(np.float32), rate=melodia.RATE, **PAPER)
    assert (heard.shape, heard.dtype, heard[1].tolist()) == ((3, 12), np.float32, np.eye(12)[9].tolist())


def test_the_papers_steps_give_the_row_of_identify(monkeypatch):
    random = np.random.default_rng(0)
    stored = (255 * random.random((200, 12)) ** 4 * np.linspace(1, 0.2, 12)).astype(np.uint8)
    faster = np.roll(stored.repeat(3, axis=0)[np.arange(150, 300, 1.2).astype(int)], -3, axis=1)
    stored, heard = stored.repeat(3, axis=0), np.concatenate([stored[:20, ::-1], faster])
    monkeypatch.setattr(melodia, "read_melodia", lambda *_, **__: (heard, 44.0))
    record = SimpleNamespace(
        song="a", title="a", artist="", path=None, offset=0.0, work_id="a", tag_values=dict
    )
    index = SimpleNamespace(songs=[record], has=lambda *_: True, read=lambda *_: stored)
    [row] = identify_paper("mix.wav", index).fragments

    mix, song = research.chroma("mix.wav", **PAPER), stored / melodia.FULL
    plot = research.cross_recurrence(mix, song, **PAPER)
    path = research.best_path(plot, **PAPER)
    edges = research.frame_times([path[0], path[-1] + 1], axis="mix", **PAPER)
    assert (row.qmax, row.transpose) == (research.q_matrix(plot, **PAPER).max(), -3)
    assert research.best_key(mix, song, **PAPER) == -3 and row.qmax > 50
    assert edges.ravel() == pytest.approx([row.start, row.song_start, row.end, row.song_end], abs=0.006)


def test_the_papers_plot_holds_the_mutual_nearest_neighbours():
    mix, song = (np.random.default_rng(frames).integers(0, 256, (frames, 12)) for frames in (29, 49))
    rows, columns = (
        np.array([one[at : at + 10].ravel() for at in range(len(one) - 9)])
        for one in (mix, np.roll(song, 2, 1))
    )
    distances = np.square(rows[:, None] - columns).sum(axis=2)
    near = (distances <= np.sort(distances)[:, [7]]) & (distances <= np.sort(distances, axis=0)[3])
    assert np.array_equal(
        research.cross_recurrence(mix / 255, song / 255, transpose=2, share=0.2, **PAPER), near
    )
    assert not research.cross_recurrence(0 * TUNE, TUNE, **PAPER).any()


def test_a_midi_file_has_streams_too(tmp_path):
    song = research.chroma(write_midi(tmp_path / "a.mid", compose(3, form=["verse"])))
    assert research.best_key(np.roll(song, -4, axis=2), song) == -4


@pytest.mark.parametrize(("method", "hop"), [("default", 512), ("paper", 512), ("default", 4410)])
def test_librosas_chroma_keeps_its_times_and_its_silence(method, hop):
    times = np.arange(0, 12, hop / 22050)
    chromagram = 80 * np.eye(12)[:, (times // 2).astype(int)] * (times < 10)
    converted = research.from_librosa(chromagram, hop_length=hop, method=method)
    melody = converted if method == "paper" else converted[:, 0]
    for second in (1, 5, 9):
        assert melody[round(second * research.frame_rate(method=method))].tolist() == [
            one == second // 2 for one in range(12)
        ]
    assert not melody[-2:].any()
    assert research.cross_recurrence(converted, converted, method=method).diagonal()[:10].min() > 0.25


def test_the_callers_arrays_are_left_alone_in_any_layout():
    plot = np.asfortranarray(random_plot(0), np.float32)
    plot.flags.writeable = False
    assert np.array_equal(research.q_matrix(plot), research.q_matrix(plot.tolist()))
    assert research.cross_recurrence(STREAMS[:1], STREAMS[:1]).shape == (1, 1)


@pytest.mark.parametrize(
    ("function", "arrays", "options", "message"),
    [
        ("cross_recurrence", (TUNE.T, TUNE), PAPER, r"mix must .*\(frames, 12\).*\(12, 40\); from_librosa"),
        ("cross_recurrence", (STREAMS, TUNE), {}, r'song must .*\(frames, 3, 12\).*give method="paper"'),
        ("cross_recurrence", (STREAMS, TUNE), PAPER, "choose one stream"),
        ("cross_recurrence", (STREAMS[:0], STREAMS), {}, "mix is empty"),
        ("cross_recurrence", (STREAMS, STREAMS * np.nan), {}, r"song must be finite.*nan at \(0, 0, 0\)"),
        ("cross_recurrence", (TUNE * 255, TUNE), PAPER, "between 0 and 1"),
        ("cross_recurrence", (TUNE[:9], TUNE), PAPER, "9 frames"),
        ("cross_recurrence", ("mix.wav", TUNE), {}, "array of real numbers"),
        ("cross_recurrence", (STREAMS, STREAMS), {"transpose": 0.5}, "whole semitones"),
        ("cross_recurrence", (STREAMS, STREAMS), {"tempo_ratio": 0}, "from 0.45 to 2.2"),
        ("cross_recurrence", (STREAMS, STREAMS), {"share": 0.1}, "has no share"),
        ("best_key", (TUNE, TUNE), {"tempo_ratio": 1.2, **PAPER}, "has no tempo_ratio"),
        ("q_matrix", (STREAMS,), {}, "mix frames, song frames"),
        ("q_matrix", (TUNE > 0,), {}, "plot is binary"),
        ("q_matrix", (TUNE / 2,), PAPER, "only 0 and 1"),
        ("q_matrix", (TUNE * 1e9,), {}, "scale it"),
        ("q_matrix", (TUNE,), {"jump": 1, **PAPER}, "has no jump"),
        ("best_path", (TUNE,), {"skew": math.nan}, "skew must be a number"),
        ("best_path", (TUNE[:, :0],), PAPER, "plot is empty"),
        ("from_librosa", (TUNE,), {}, "pass its transpose"),
        ("from_librosa", (-TUNE.T,), {}, "negative"),
        ("chroma", ("mix.wav",), {"method": "Paper"}, "method must be one of"),
        ("frame_times", (0,), {"axis": "rows"}, "axis must be one of"),
    ],
)
def test_wrong_input_is_named(function, arrays, options, message):
    with pytest.raises(ValueError, match=message):
        getattr(research, function)(*arrays, **options)


@pytest.mark.filterwarnings("ignore::medley.MedleyWarning")
def test_the_examples_in_the_docs(demo, demo_index, tmp_path, monkeypatch):
    from test_docs_api import examples

    shutil.copytree(demo.songs, tmp_path / "songs")
    shutil.copytree(demo_index, tmp_path / "refs")
    shutil.copy(demo.mix, tmp_path)
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in examples("research.md", "python"):
        exec(example, names)
    first = demo.truth[0]
    assert names["key"] == first.transpose == 2
    assert (names["start"], names["end"]) == pytest.approx((first.start, first.end), abs=1.5)
    assert names["binary"].diagonal(30).all()
    assert names["scores"].song_f > 0.95
    [truth] = examples("research.md", "json")
    assert len(names["medley"].evaluate(truth, names["timeline"]).pairs[0].songs) == 2
