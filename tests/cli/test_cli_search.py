"""`identify`, `match`, `split` and `demo`, from the command line to the result."""

import json
import shlex
import shutil
from pathlib import Path

import pytest
import soundfile
from export_support import run_here, run_process

from medley import Index


@pytest.fixture(scope="module")
def songs(demo_timeline):
    return [fragment.song for fragment in demo_timeline.fragments]


def songs_in(document):
    return [fragment["song"] for fragment in json.loads(document)["fragments"]]


def test_identify_prints_the_librarys_timeline(capsys, demo, demo_index, demo_timeline, monkeypatch):
    monkeypatch.setenv("MEDLEY_INDEX", str(demo_index))
    outcome = run_here(capsys, "identify", demo.mix, "--format", "json")
    assert outcome.status == 0
    assert json.loads(outcome.out) == json.loads(json.dumps(demo_timeline.to_dict()))


def test_identify_passes_its_options_on(capsys, demo, demo_index, demo_timeline, monkeypatch, tmp_path):
    calls = []
    monkeypatch.setattr(
        "medley.api.identify", lambda *given, **options: calls.append((given, options)) or demo_timeline
    )
    flags = shlex.split("--min-confidence 0.8 --sections --exhaustive --method paper")
    flags += ["--index", more := shutil.copytree(demo_index, tmp_path / "more")]
    assert run_here(capsys, "identify", demo.mix, "--index", demo_index, *flags).status == 0
    [((_, index), options)] = calls
    assert index.paths == (str(demo_index), str(more))
    assert (
        options.items()
        >= {"min_confidence": 0.8, "sections": True, "exhaustive": True, "method": "paper"}.items()
    )


def test_a_piped_mix_gives_a_whole_page(demo, demo_index, songs):
    done = run_process(
        "identify", "-", "--index", demo_index, "--format", "html", input=demo.mix.read_bytes()
    )
    assert done.returncode == 0
    assert (done.stdout.count(b"data:image/png"), done.stdout.count(b'"webm"')) == (
        len(songs),
        len(songs) + 1,
    )


def test_a_bad_mix_does_not_stop_the_batch(capsys, demo, demo_index, songs, tmp_path):
    (tmp_path / "page.mp3").write_text("<html></html>")
    options = "--index", demo_index, "--format", "json", "--output-dir", tmp_path / "out"
    outcome = run_here(capsys, "identify", tmp_path / "page.mp3", demo.mix, *options)
    assert outcome.status == 1
    assert f"error: {tmp_path / 'page.mp3'}: " in outcome.err
    assert songs_in((tmp_path / "out" / "medley.json").read_text()) == songs


def test_a_bad_index_is_one_error_for_the_whole_batch(capsys, demo, tmp_path):
    outcome = run_here(capsys, "identify", *demo.songs.iterdir(), "--index", tmp_path / "none")
    assert (outcome.status, outcome.err.count("\n")) == (1, 1)
    assert str(tmp_path / "none") in outcome.err


def test_the_index_is_never_replaced_by_an_output(capsys, demo, demo_index):
    [catalogue] = demo_index.glob("*.sqlite")
    outcome = run_here(capsys, "identify", demo.mix, "-i", demo_index, "-f", "json", "-o", catalogue)
    assert (outcome.status, "an index's file" in outcome.err) == (1, True)
    assert len(Index(demo_index).songs()) == 5


def test_match_puts_the_song_itself_first(capsys, demo, demo_index, songs):
    command = "match", demo.songs / f"{songs[0]}.wav", "--index", demo_index, "--top", 1, "--format"
    assert [
        found["song"] for found in json.loads(run_here(capsys, *command, "json").out)["matches"]
    ] == songs[:1]
    assert run_here(capsys, *command, "csv").out.splitlines()[1].startswith(f'1,"{songs[0]}"')
    assert run_here(capsys, *command, "table").out.splitlines()[3].split()[:2] == ["1", songs[0]]


def test_split_cuts_what_identify_finds(capsys, demo, demo_index, demo_timeline, tmp_path):
    outcome = run_here(capsys, "split", demo.mix, "--index", demo_index, "--output-dir", tmp_path)
    lengths = [soundfile.info(path).duration for path in outcome.out.splitlines()]
    assert lengths == pytest.approx([item.end - item.start for item in demo_timeline.fragments], abs=1e-3)


def test_demo_finds_its_songs_and_its_next_steps_work(capsys, demo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = run_here(capsys, "demo", "my demo")
    assert outcome.status == 0
    assert "4 fragments of 4 songs" in outcome.out
    assert Path("my demo/medley.html").read_text(encoding="utf-8").count("data:image/png") == 4
    steps = [shlex.split(line)[1:] for line in outcome.out.splitlines() if line.startswith("  medley ")]
    outcomes = [run_here(capsys, *step) for step in steps]
    assert [step.status for step in outcomes] == [0, 0, 0]
    assert songs_in(outcomes[0].out) == [passage.song for passage in demo.truth if passage.song]


def test_demo_keeps_out_of_a_users_index(capsys, tmp_path):
    (tmp_path / "refs").mkdir()
    outcome = run_here(capsys, "demo", tmp_path)
    assert (outcome.status, "is not the demo's" in outcome.err) == (1, True)
    assert [path.name for path in tmp_path.rglob("*")] == ["refs"]
