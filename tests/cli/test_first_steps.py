"""What a new user meets: --songs, a part of a mix, slips on the command line, and the help."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import typer
from export_support import plain_timeline, run_here, titled_timeline
from index_support import ids, posix_only, write_score
from search_support import RATE, cut, recording, render, song, songs_of, speech

import medley
from medley import InputError
from medley.cli.app import app
from medley.demo import write_wav
from medley.export.extensions import FORMATS

pytest_plugins = ["index_support"]


@pytest.fixture
def home(tmp_path, monkeypatch, no_workers, index):
    """The working folder has `music` with two songs, `mix.wav` of three, and the index `refs`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("platformdirs.user_cache_dir", lambda *_, **__: str(tmp_path / "cache"))
    Path("music").mkdir()
    for one in index.songs()[:2]:
        shutil.copy(one.path, "music")
    shutil.copytree(index.paths[0], "refs", ignore=shutil.ignore_patterns("*.wav"))
    write_wav(
        Path("mix.wav"), np.concatenate([cut(recording(seed), 5, 12) for seed in (101, 102, 103)]), RATE
    )
    return tmp_path


def found(capsys, *arguments):
    outcome = run_here(capsys, "identify", *arguments, "--format", "json")
    assert outcome.status == 0, outcome.err
    return [one["song"] for one in json.loads(outcome.out)["fragments"]]


def test_the_index_of_a_folder_follows_it_and_leaves_it_alone(home, index, capsys, monkeypatch):
    monkeypatch.setenv("MEDLEY_INDEX", "refs")
    assert found(capsys, "mix.wav", "--songs", "music") == ["101", "102"]
    assert sorted(path.name for path in Path("music").iterdir()) == ["101.wav", "102.wav"]
    Path("music/101.wav").unlink()
    shutil.copy(index.songs()[2].path, "music")
    shutil.copy("mix.wav", "music")
    assert found(capsys, "music/mix.wav", "--songs", home / "music") == ["102", "103"]
    assert len(list(Path("cache/songs").iterdir())) == 1
    monkeypatch.setattr("medley.library.adding.analyse_song", None)
    assert found(capsys, "music/mix.wav", "--songs", "music") == ["102", "103"]


@posix_only
def test_songs_go_with_the_link_that_led_to_them(home, index, capsys):
    Path("drive").mkdir()
    shutil.copy(index.songs()[2].path, "drive")
    Path("music/more").symlink_to(home / "drive")
    assert found(capsys, "mix.wav", "--songs", "music") == ["101", "102", "more/103"]
    Path("music/more").unlink()
    assert found(capsys, "mix.wav", "--songs", "music") == ["101", "102"]


def test_a_mix_is_left_out_of_its_own_search_and_stays_in_the_shared_cache(home):
    shutil.copy("mix.wav", "music")
    ours = medley.Index.of_folder("music", exclude=["music/mix.wav"])
    theirs = medley.Index.of_folder("music", exclude=["music/101.wav"])  # this adds our mix
    assert (ids(ours), ids(theirs)) == (["101", "102"], ["102", "mix"])
    assert ids(medley.Index(*ours.paths)) == ["101", "102", "mix"]
    with medley.Index(ours.absolute(), "refs").frozen() as both:
        assert songs_of(medley.identify("music/mix.wav", both).fragments) == ["101", "102", "103"]


def test_a_cache_that_cannot_be_written_names_its_variable(home, capsys):
    Path("cache").touch()  # a file in a folder's place stops root too
    outcome = run_here(capsys, "identify", "mix.wav", "--songs", "music")
    assert outcome.status == 1 and "set XDG_CACHE_HOME to a writable folder" in outcome.err


@pytest.mark.parametrize(
    "command",
    ["identify mix.wav", "match mix.wav", "export saved.json", "report saved.json", "index list"],
)
def test_no_output_replaces_a_file_of_the_songs_or_of_an_index(home, capsys, command):
    medley.save_timeline(plain_timeline(), "saved.json")
    write_wav(Path("music/album.wav"), cut(recording(108), 0, 8), RATE)
    sheet = "FILE album.wav WAVE\nTRACK 1 AUDIO\nINDEX 01 00:00:00\nTRACK 2 AUDIO\nINDEX 01 00:04:00"
    Path("music/album.cue").write_text(sheet)
    Path("music/words.txt").write_text("La la la")
    write_score(Path("music/unheard.mid"), 7)
    medley.Index("own").add("music")
    indexed = ["music/unheard.mid", "music/album.cue", "own/medley-index.lock", "refs/medley-index.sqlite"]
    cases = [(path, "--index own") for path in indexed]
    cases += [(path, "--songs music") for path in (*indexed, "music/words.txt") if "index" not in command]
    for path, songs in cases:
        before = Path(path).read_bytes()
        outcome = run_here(capsys, *command.split(), *songs.split(), "-f", "json", "-o", path)
        assert outcome.status == 1 and outcome.err.startswith(f"error: {path}: ")
        assert Path(path).read_bytes() == before


@pytest.mark.filterwarnings("ignore::medley.MedleyWarning")
@pytest.mark.parametrize("format", FORMATS)
def test_an_earlier_output_among_the_songs_is_replaced(home, capsys, format):
    medley.save_timeline(plain_timeline("gone.wav"), "saved.json")
    medley.save_timeline(titled_timeline(source="gone.wav"), "music/result", format=format)
    before = Path("music/result").read_bytes()
    outcome = run_here(capsys, "export", "saved.json", "-s", "music", "-f", format, "-o", "music/result")
    assert outcome.status == 0 and Path("music/result").read_bytes() != before


def test_split_overwrites_no_indexed_song(home, capsys):
    medley.save_timeline(titled_timeline(["A"], 5), "saved.json")
    before = Path(shutil.copy("music/101.wav", "music/01 A.wav")).read_bytes()
    command = "split mix.wav --timeline saved.json --songs music --output-dir music -f wav --overwrite"
    assert "belongs to an indexed song" in run_here(capsys, *command.split()).err
    assert Path("music/01 A.wav").read_bytes() == before


def test_a_folder_without_songs_is_an_error(home, capsys):
    Path("empty").mkdir()
    for folder, cause in {"empty": "holds no songs", "absent": "no such folder"}.items():
        outcome = run_here(capsys, "identify", "mix.wav", "--songs", folder)
        assert outcome.status == 1 and outcome.err.startswith(f"error: {folder}: {cause}")


def test_a_part_keeps_the_files_times(home, capsys):
    outcome = run_here(
        capsys, "identify", "mix.wav", "-i", "refs", "--start", "0:14", "--end", "30", "-o", "part.json"
    )
    assert outcome.err.endswith(
        "mix.wav: 0:14-0:30 of 0:36, 2 fragments of 2 songs, 100% identified; written to part.json\n"
    )
    timeline = medley.load_timeline("part.json")
    times = [time for one in timeline.fragments for time in (one.start, one.end, one.song_start)]
    assert times == pytest.approx([14, 24, 7, 24, 30, 5], abs=0.4)
    assert (timeline.duration, timeline.unidentified) == (36, ())
    with pytest.raises(InputError, match="lasts 0:36"):
        medley.identify("mix.wav", "refs", start=50)
    for wrong in (["--start", "soon"], ["--start", "20", "--end", "10"]):
        assert run_here(capsys, "identify", "mix.wav", "-i", "refs", *wrong).status == 2


def test_a_gap_keeps_what_was_not_sure_enough(home, index):
    mix = render(song(105), 0.0, 8.0, transpose=4, tempo_ratio=1.2, sound="lounge")
    [sure] = medley.identify(mix, index, rate=RATE).fragments
    [gap] = medley.identify(mix, index, rate=RATE, min_confidence=1).unidentified
    assert (gap.alternatives[0].song, gap.alternatives[0].confidence) == ("105", sure.confidence)
    assert gap == medley.Span(gap.start, gap.end)


def test_finding_nothing_says_what_to_try(home, capsys):
    write_wav(
        Path("talk.wav"), (talk := speech(np.random.default_rng(1)))[: 8 * RATE] / abs(talk).max(), RATE
    )
    shown = run_here(capsys, "identify", "talk.wav", "-i", "refs").out
    assert "no indexed song found" in shown and "--min-confidence" in shown and "--setlist" in shown


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("mix.wav", "identify mix.wav --songs FOLDER"),
        ("mix.wav music", "identify mix.wav --songs music"),
        ("add music --index refs", "index add music --index refs"),
        ("add music", "index add music --index DIR"),
        ("index music new", "index add music --index new"),
        ("index add refs music", "index add music --index refs"),
        ("index list refs", "index list --index refs"),
        ("identify mix.wav music -o out.json", "identify mix.wav --songs music -o out.json"),
        ("identify refs mix.wav", "identify mix.wav --index refs"),
        ("identify music --songs mix.wav", "identify mix.wav --songs music"),
        ("identify --index=mix.wav refs", "identify --index refs mix.wav"),
        ("identify music", "identify MIX --songs music"),
        ("split mix.wav music --output-dir refs", "split mix.wav --songs music --output-dir refs"),
        ("saved.json -f cue", "export saved.json -f cue"),
    ],
)
def test_a_slip_gets_the_command_that_was_meant(home, capsys, typed, meant):
    outcome = run_here(capsys, *typed.split())
    assert outcome.status == 2 and outcome.err.endswith(f"; try: medley {meant}\n")


def command_lines(command, words=()):
    yield words
    for name, inner in getattr(command, "commands", {}).items():
        yield from command_lines(inner, (*words, name))


def test_no_wording_of_a_library_shows_and_no_summary_is_cut(capsys):
    texts = [run_here(capsys, *words, "--help").out for words in command_lines(typer.main.get_command(app))]
    for wrong in ("--method x", "--min-confidence 3", "--min-confidence x"):
        texts.append(run_here(capsys, "identify", "a.wav", "-i", "refs", *wrong.split()).err)
    assert texts[-2].startswith("error: '--min-confidence': give at most 1.")
    assert re.findall(r"<\S+>|x>=|<=x|Value error|Input should|\w\.\.\.\n", "".join(texts)) == []
