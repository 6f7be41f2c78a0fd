"""The structure commands' outputs, read back with the programs that take them."""

import json

import jams
import mir_eval
import numpy as np
import pytest
from matplotlib.image import imread

from medley.audio import load
from medley.cli import run
from medley.demo import RATE, compose, render, write_midi, write_wav
from medley.structure.chord_names import chart_symbol

COMMANDS = {"chorus": "choruses", "sections": "sections", "bars": "bars", "chords": "chords"}


@pytest.fixture(scope="module")
def song(tmp_path_factory):
    return str(write_wav(tmp_path_factory.mktemp("structure") / "$a_$ [red].wav", render(compose(3))))


@pytest.fixture(scope="module")
def silence(tmp_path_factory):
    return str(write_wav(tmp_path_factory.mktemp("structure") / "silence.wav", np.zeros(21 * RATE)))


@pytest.mark.parametrize("command", COMMANDS)
def test_all_formats_hold_the_same_result(command, song, tmp_path, capsys):
    for format in ("json", "lab", "audacity", "jams", "png"):
        assert run([command, song, "--format", format, "--output", str(tmp_path / format)]) == 0
    document = json.loads((tmp_path / "json").read_text())
    assert (document["schema"], document["source"], document["reason"]) == (1, song, None)
    starts = [item["start"] if isinstance(item, dict) else item for item in document[COMMANDS[command]]]
    assert starts
    for format in ("lab", "audacity"):
        intervals, names = mir_eval.io.load_labeled_intervals(str(tmp_path / format), "\t")
        assert intervals[:, 0] == pytest.approx(starts)
    (annotation,) = jams.load(str(tmp_path / "jams"), validate=True, fmt="jams").annotations
    assert annotation.namespace == ("chord" if command == "chords" else "segment_open")
    assert [observation.value for observation in annotation.data] == names
    assert [observation.time for observation in annotation.data] == pytest.approx(starts)
    with open(tmp_path / "png", "rb") as file:
        assert imread(file)[..., :3].std() > 0.1
    assert run([command, song]) == 0
    table = capsys.readouterr().out
    assert table.startswith(song)
    if command == "chords":
        assert table.splitlines()[0].endswith(document["key"])
        names = [chart_symbol(name) for name in names if name != "N"]
    assert all(name in table for name in names)


@pytest.mark.parametrize("format", ["table", "json", "lab", "audacity", "jams", "png"])
def test_an_empty_result_is_written_and_explained(format, silence, tmp_path, capsys):
    assert run(["bars", silence, "--format", format, "--output", str(tmp_path / "out")]) == 0
    assert capsys.readouterr().err == f"{silence}: nothing found (the recording is silent)\n"
    assert (tmp_path / "out").exists()


def test_a_batch_goes_on_past_a_bad_file(song, tmp_path, capsys):
    assert run(["chords", str(tmp_path / "gone.mp3"), song, "-f", "json", "--output-dir", str(tmp_path)]) == 1
    assert "gone.mp3" in capsys.readouterr().err
    assert len(list(tmp_path.glob("*.json"))) == 1


@pytest.mark.parametrize("extension", ["wav", "flac", "mp3", "m4a", "ogg", "opus"])
def test_the_clip_is_the_chorus(extension, song, tmp_path, capsys):
    clip = tmp_path / f"preview.{extension}"
    assert run(["chorus", song, "--clip", str(clip), "--format", "json"]) == 0
    whole, heard = load(song, 8000), load(clip, 8000)
    fits = []
    for chorus in json.loads(capsys.readouterr().out)["choruses"]:
        passage = whole[round(8000 * chorus["start"]) : round(8000 * chorus["end"])]
        if abs(len(passage) - len(heard)) < 800:
            fits.append(np.corrcoef(passage[:80000], heard[:80000])[0, 1])
    assert max(fits) > 0.9


def test_a_clip_is_refused_where_it_makes_no_sense(song, silence, tmp_path, capsys):
    clip, score = str(tmp_path / "clip.wav"), str(write_midi(tmp_path / "song.mid", compose(3)))
    for arguments, status, message in (
        ([song, "--clip", song], 1, "would be replaced"),
        ([song, "--clip", str(tmp_path / "clip.txt")], 1, "names no audio format"),
        ([song, silence, "--clip", clip], 2, "takes one song"),
        ([song, "--clip", clip, "--output", clip, "--format", "json"], 2, "the same file"),
        ([score, "--clip", clip], 1, "no sound to cut"),
        ([silence, "--clip", clip], 0, "not written"),
    ):
        assert run(["chorus", *arguments]) == status
        assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["song.mid"]


def test_edges_needs_the_paper_method(song, capsys):
    assert run(["sections", song, "--edges", "sobel"]) == 2
    assert run(["sections", song, "--edges", "sobel", "--method", "paper"]) == 0
    assert "form A" in capsys.readouterr().out
