"""The corpus builder, without data sets, ffmpeg or FluidSynth."""

import json
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from symusic import ControlChange, Note, Score, Tempo, TextMeta, Track

from medley.audio import load
from medley.demo import write_wav
from scripts.corpus import build, output, sets
from scripts.corpus.annotations import chord_truth, section_truth
from scripts.corpus.datasets import CorpusError
from scripts.corpus.drawing import draw_bars, draw_start, generator
from scripts.corpus.joining import RATE, Piece, Place, join, overlay
from scripts.corpus.sequences import read_sequence
from scripts.corpus.sets import SETS
from scripts.corpus.works import Work, table
from scripts.training.material.songs import benchmark_titles

MEDLEY_SETS = [one for one in SETS.values() if one.medleys]


def steady(seconds, song, **more):
    return Piece(np.ones(seconds * RATE, np.float32), song, **more)


def test_the_table_has_the_documented_songs():
    assert [len(one.indexed()) for one in SETS.values()] == [36, 36, 33, 87, 60, 40, *[30] * 5, 50, 50]
    assert all(len({work.song for work in works}) == len(works) for works in table().values())
    assert len({file for one in SETS.values() for file in one.files() if file.startswith("covers80/")}) == 80


def test_training_leaves_out_songs_that_are_not_indexed_too():
    assert {"lodi", "heartofgold", "hustle", "213"} <= benchmark_titles()


@pytest.mark.parametrize("one", MEDLEY_SETS, ids=lambda one: one.name)
def test_every_second_medley_has_a_stranger_and_no_song_follows_itself(one):
    drawn = one.lineups(0)
    assert drawn == one.lineups(0) != one.lineups(1)
    assert [len(lineup) for lineup in drawn] == [one.pieces] * one.medleys
    assert [any(not work.indexed for work in lineup) for lineup in drawn] == [
        bool(number % 2) for number in range(one.medleys)
    ]
    assert all(first != second for lineup in drawn for first, second in pairwise(lineup))
    uses = Counter(work for lineup in drawn for work in set(lineup) if work.indexed).values()
    assert max(uses) - min(uses) <= 1


def test_a_cut_keeps_away_from_the_ends_if_it_can():
    rng = generator("test")
    assert all(10 <= draw_start(100, 30, (0.1, 0.9), rng) <= 60 for _ in range(50))
    assert draw_start(100, 90, (0.1, 0.9), rng) == 5
    assert draw_start(20, 30, (0.1, 0.9), rng) == 0


def test_bars_are_drawn_where_there_are_notes():
    lines, onsets, rng = np.arange(0, 101, 2.0), np.arange(40, 70, 0.25), generator("test")
    for _ in range(20):
        start, end = lines[list(draw_bars(lines, onsets, (8, 20), (0, 1), 4, rng))]
        assert start >= 40 and end <= 70 and 8 <= end - start <= 20
    start, end = lines[list(draw_bars(lines, onsets, (8, 20), (0, 0.1), 99, rng))]
    assert start < 70 and end > 40 and 8 <= end - start <= 20


def test_the_middle_of_a_crossfade_is_the_edge():
    place = Place(30, 1, 1.5)
    mix = join([steady(6, "a"), steady(8, "b", place=place), steady(3, None, place=place)], [4, 0])
    assert mix.truth() == {
        "duration": 13,
        "fragments": [
            {"song": "a", "start": 0, "end": 4},
            {"song": "b", "start": 4, "end": 10, "song_start": 33, "transpose": 1, "tempo_ratio": 1.5},
            {"song": None, "start": 10, "end": 13},
        ],
    }


def test_a_crossfade_keeps_the_power():
    sound, silence = steady(3, "a"), Piece(np.zeros(3 * RATE, np.float32), "b")
    falling, rising = (join(pieces, [2]).samples for pieces in ([sound, silence], [silence, sound]))
    assert np.allclose(falling**2 + rising**2, 1, atol=1e-5)


def test_a_piece_rings_on_under_the_next():
    mix = join([steady(3, "a", ringing=RATE), steady(3, "b", ringing=RATE)])
    assert [row["end"] for row in mix.fragments] == [2, 4]
    assert mix.samples[RATE // 2 :: RATE].tolist() == [1, 1, 2, 1]


def test_a_layer_has_rows_of_its_own():
    mix = overlay(join([steady(4, "a"), steady(4, "b")]), join([steady(3, "c")]), 2 * RATE, -6)
    assert [tuple(row.values()) for row in mix.truth()["fragments"]] == [
        ("a", 0, 4),
        ("c", 2, 5),
        ("b", 4, 8),
    ]


def scale_score():
    """Each of its forty seconds has a note and a drum."""
    score = Score(100)
    score.tempos.append(Tempo(0, 60))
    for track in (Track(program=40), Track(is_drum=True)):
        track.notes.extend([Note(100 * beat, 100, 40 + beat, 90) for beat in range(40)])
        track.controls.append(ControlChange(0, 11, 77))
        score.tracks.append(track)
    return score


def test_an_excerpt_keeps_its_settings_and_its_drums(tmp_path):
    scale_score().dump_midi(tmp_path / "whole.mid")
    read_sequence(tmp_path / "whole.mid").excerpt(10, 14, 2, 3).dump_midi(tmp_path / "cut.mid")
    tune, drums = sorted(Score(tmp_path / "cut.mid", "second").tracks, key=lambda track: track.is_drum)
    assert [(note.time, note.pitch) for note in tune.notes] == [(0, 53), (0.5, 54), (1, 55)]
    assert [note.pitch for note in drums.notes] == [50, 51, 52]
    assert (tune.program, tune.controls[0].value) == (40, 77)


def test_markers_become_sections():
    score = scale_score()
    marks = {0: "Key Bb", 1: "Verse\0", 10: "Pre-Chorus", 20: "CHORUS 1", 30: "refrain"}
    score.markers.extend([TextMeta(100 * second, text) for second, text in marks.items()])
    assert [tuple(one.values()) for one in section_truth(score)["sections"]] == [
        (1, 10, "verse", False),
        (10, 20, "pre-chorus", False),
        (20, 30, "chorus 1", True),
        (30, 40, "refrain", False),
    ]


def test_annotations_give_the_bar_and_the_changes(tmp_path):
    beats, chords = tmp_path / "beats.csv", tmp_path / "chords.csv"
    beats.write_text("t;beat\n0;1\n1;2\n2;1\n3;2\n4;1\n5;1\n")
    chords.write_text("t_start;t_end;chord\n0;1;N\n1;2;C:maj\n2;3;C:maj\n3;5;A:min\n")
    assert chord_truth(beats, chords) == {"bar_length": 2, "chord_changes": [1, 3]}
    with pytest.raises(CorpusError, match=r"chords\.csv: is no table"):
        chord_truth(chords, chords)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """It builds two short `covers` medleys from noise in `data`, into `corpus`."""
    (tmp_path / "data").mkdir()
    works = [Work(song, song != "d", f"covers80/{song}.wav", (f"covers80/{song}2.wav",)) for song in "abcd"]
    for file in (file for work in works for file in work.music):
        write_wav(tmp_path / file.replace("covers80", "data"), generator(file).normal(0, 0.1, 4 * RATE), RATE)
    monkeypatch.setattr(sets, "table", lambda: table() | {"covers": works})
    monkeypatch.setitem(sets.medleys.SECONDS, "covers", (1, 2))
    monkeypatch.setitem(SETS, "covers", sets.Set("covers", "covers", sets.medleys.covers, 2, 3, True))
    monkeypatch.chdir(tmp_path)
    return lambda *more: build.main(["corpus", "covers", "--covers80", "data", "--workers", "1", *more])


def test_a_second_run_makes_only_what_is_missing_and_makes_it_alike(run, tmp_path, capsys):
    run("chords")
    assert "chords: skipped, since it needs --rwc\n" in capsys.readouterr().out
    folder = tmp_path / "corpus/covers"
    assert sorted(path.name for path in (folder / "versions").iterdir()) == ["a.wav", "b.wav", "c.wav"]
    mix, truth = folder / "medleys/02.wav", json.loads((folder / "medleys/02.truth.json").read_text())
    assert len(load(mix, RATE)) / RATE == pytest.approx(truth["duration"], abs=1e-3)
    assert None in [row["song"] for row in truth["fragments"]]
    before, draft = mix.read_bytes(), folder / "songs/.medley-0.part"
    mix.unlink()
    draft.touch()
    run()
    assert "1 files to render" in capsys.readouterr().out
    assert mix.read_bytes() == before and not draft.exists()
    with pytest.raises(CorpusError, match="medleys: was not drawn with --seed 1"):
        run("--seed", "1")


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--lakh", "nowhere"], "^nowhere: no such folder"),
        (["--covers80", "."], r"^a\.wav: no such file"),
        (["disco"], "^disco: no such set"),
        (["--seed", "-1"], "^--seed must"),
    ],
)
def test_a_mistake_is_named_in_one_line_before_anything_is_written(run, tmp_path, more, message):
    with pytest.raises(CorpusError, match=message) as caught:
        run(*more)
    assert "\n" not in str(caught.value) and not (tmp_path / "corpus").exists()


def test_a_missing_program_is_named(run, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(CorpusError, match=r"^ffmpeg: no such program"):
        run("dj")


def test_audio_that_fails_leaves_no_file(tmp_path):
    with pytest.raises(ValueError):
        output.write_audio(tmp_path / "01.wav", np.zeros(0), None)
    assert not list(tmp_path.iterdir())
