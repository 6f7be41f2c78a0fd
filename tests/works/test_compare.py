"""`compare`: its verdicts, its outputs, and the same picture for a row of `identify`."""

import csv
import json
import shutil

import pytest
from browser_support import click
from export_support import run_here
from index_support import write_score
from notation_support import book_tune, saved
from PIL import Image
from search_support import RATE, recording, render, song

import medley
from medley.demo import join, write_wav

pytest_plugins = ["browser_support"]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A medley, and the song whose seconds 10 to 28 it plays from 15 s on."""
    folder = tmp_path_factory.mktemp("compared")
    quoted = render(song(101), 10.0, 28.0, transpose=3, tempo_ratio=1.2, sound="brass")
    mix = join(
        [render(song(102), 0.0, 15.0), quoted, render(song(103), 0.0, 25.0)], crossfade=0.02, rate=RATE
    )
    return write_wav(folder / "=<b>mix.wav", mix, RATE), write_wav(folder / "song.wav", recording(101), RATE)


@pytest.fixture(scope="module")
def comparison(files):
    return medley.compare(*files)


@pytest.mark.parametrize(
    ("make", "verdict"),
    [
        (lambda: 0.5 * recording(101)[15 * RATE : 30 * RATE], "same recording"),
        (lambda: render(song(101), transpose=-4, tempo_ratio=0.85, sound="ballad"), "versions"),
        (lambda: render(song(101), sound="lounge"), "versions"),
        (lambda: recording(104), "unrelated"),
        (lambda: 0 * recording(104), "unrelated"),
    ],
)
def test_the_verdict(files, make, verdict):
    result = medley.compare(make(), files[1], rate=RATE)
    assert (result.verdict, bool(result.passages)) == (verdict, verdict != "unrelated")


def test_a_shared_passage_has_its_times_key_and_tempo(comparison, files):
    [passage] = comparison.passages
    assert (comparison.verdict, passage.path) == ("shared passages", str(files[1]))
    assert (passage.start, passage.end, passage.song_start) == pytest.approx((15, 30, 10), abs=2)
    assert (passage.transpose, passage.tempo_ratio) == pytest.approx((3, 1.2), abs=0.1)
    plot = comparison.plot
    rows, columns = plot.matrix.shape
    path = [
        plot.matrix[
            round((10 + 1.2 * at) / plot.song.end * (rows - 1)),
            round((15 + at) / plot.mix.end * (columns - 1)),
        ]
        for at in range(2, 14)
    ]
    assert sum(path) / len(path) > 0.5 > 5 * plot.matrix.mean()


def test_scores_give_bars_and_bytes_will_do(tmp_path):
    score = write_score(tmp_path / "tune.mid", 1)
    result = medley.compare(score.read_bytes(), score)
    assert result.verdict == "same recording"
    assert result.passages[0].bars == result.passages[0].song_bars == (1, 16)


def test_a_set_of_three_tunes_is_no_version_of_one_of_them(tmp_path):
    with pytest.warns(medley.MedleyWarning, match="one medley"):
        result = medley.compare(
            saved(tmp_path, "".join(map(book_tune, (1, 2, 3))), "set.abc"),
            saved(tmp_path, book_tune(2), "air.abc"),
        )
    assert (result.verdict, [one.bars for one in result.passages]) == ("shared passages", [(17, 32)])


def test_the_command_writes_each_format(capsys, files, comparison, tmp_path, monkeypatch):
    monkeypatch.setattr("medley.comparison.compare", lambda *_, **__: comparison)
    paths = [tmp_path / f"out.{extension}" for extension in ("json", "csv", "png", "svg")]
    outcome = run_here(
        capsys, "compare", *files, "-o", "-", *(word for path in paths for word in ("-o", path))
    )
    assert "Shared passages: 1 passage" in outcome.out and "1.20x" in outcome.out
    document = json.loads(paths[0].read_text())
    assert (document["verdict"], len(document["passages"])) == ("shared passages", 1)
    assert [row["verdict"] for row in csv.DictReader(paths[1].read_text().splitlines())] == [
        "shared passages"
    ]
    assert Image.open(paths[2]).size == (1300, 1040)
    assert "A: =&lt;b&gt;mix.wav" in paths[3].read_text()


def test_bad_input_is_named_and_no_input_is_replaced(capsys, files, tmp_path):
    (text := tmp_path / "notes.wav").write_text("no sound")
    outcome = run_here(capsys, "compare", files[1], text)
    assert outcome.status == 1 and outcome.err.startswith(f"error: {text}: ")
    copy = shutil.copy(files[1], tmp_path / "song.png")
    assert run_here(capsys, "compare", files[0], copy, "-o", copy).status == 1
    assert copy.read_bytes() == files[1].read_bytes()
    assert run_here(capsys, "compare", "-", "-").status == 2


def test_the_page_plays_both_sides_at_the_same_place(visit, comparison, tmp_path):
    medley.save_comparison(comparison, path := tmp_path / "comparison.html")
    page, [passage] = visit(path), comparison.passages
    assert page.inner_text("h2 >> nth=0").startswith("A: =<b>mix.wav")

    def time_of(side, other):
        page.wait_for_function(f"() => !{side}.paused && {other}.paused && {side}.readyState > 2")
        return page.evaluate(f"{side}.currentTime")

    click(page, "text=Play B")
    assert 0 <= time_of("b", "a") - passage.song_start + 0.01 < 5
    page.evaluate("b.pause(); b.currentTime = 22")
    click(page, "#switch")
    assert 0 <= time_of("a", "b") - (25 - 1) < 5


def test_a_rows_plot_is_drawn(capsys, demo, demo_index, demo_timeline, tmp_path):
    medley.save_timeline(demo_timeline, saved := tmp_path / "timeline.json")
    arguments = "export", saved, "-i", demo_index, "-o", (picture := tmp_path / "row.svg")
    assert run_here(capsys, *arguments, "--row", "2").status == 0
    assert "Row 2, " in picture.read_text() and demo_timeline.fragments[1].title in picture.read_text()
    assert "has no row 99" in run_here(capsys, *arguments, "--row", "99").err
    assert run_here(capsys, "identify", demo.mix, "-i", demo_index, "--row", "2").status == 2
