"""Grouping by listening, and searching and reporting with a work's versions."""

import json
import random
import shutil
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from export_support import fragment, run_here
from index_support import write_scores
from notation_support import saved
from search_support import RATE, identify, recording, render, song, songs_of

import medley
from medley import Index, InputError, MedleyWarning, Timeline, find_groups, load_timeline, play_report
from medley.demo import arrange, join, write_midi, write_wav
from medley.export.naming import summary
from medley.features import analyse, extract
from medley.features.types import HARMONY
from medley.search.options import FILE

pytest_plugins = ["index_support"]


@pytest.fixture(scope="module")
def collection(index, tmp_path_factory):
    """The songs 101 to 108, a cover and a noisy copy of 101, a cover of 102, and a medley of 103 to 106."""
    folder, noise = tmp_path_factory.mktemp("collection"), np.random.default_rng(0).normal
    added = {
        "101 cover": render(song(101), transpose=3, tempo_ratio=1.15, sound="brass"),
        "101 copy": 0.5 * recording(101)[RATE:] + noise(0, 0.002, len(recording(101)) - RATE),
        "102 cover": render(song(102), transpose=-2, tempo_ratio=0.9, sound="ballad"),
        "medley": join(
            [render(song(seed), 10.0, 23.0, sound="dance") for seed in range(103, 107)], rate=RATE
        ),
    }
    shutil.copytree(index.paths[0], folder, dirs_exist_ok=True)
    Index(folder).add(*(write_wav(folder / f"{name}.wav", added[name], RATE) for name in added), workers=1)
    return folder


@pytest.fixture(scope="module")
def grouped(collection, tmp_path_factory):
    index = Index(shutil.copytree(collection, tmp_path_factory.mktemp("grouped") / "refs"))
    find_groups(index)
    return index


def test_groups_pairs_copies_and_covers_and_leaves_a_medley_alone(capsys, collection, grouped):
    outcome = run_here(capsys, "index", "groups", "-i", collection, "--dry-run", "-f", "json")
    groups = json.loads(outcome.out)["groups"]
    assert [(group["kind"], group["songs"]) for group in groups] == [
        ("duplicates", ["101", "101 copy"]),
        ("versions", ["101", "101 copy", "101 cover"]),
        ("versions", ["102", "102 cover"]),
    ]
    assert min(group["confidence"] for group in groups) > 0.9
    assert all(one.work == one.song for one in Index(collection).songs())
    assert [one.song for one in grouped.songs() if one.work == "101"] == groups[1]["songs"]


def test_copies_do_not_hide_that_tunes_on_one_progression_match_by_chance(tmp_path, no_workers):
    for seed, copy in product(range(6), range(3)):
        notes = random.Random(seed)
        bars = (
            f'"{chord[0]}"' + "".join(notes.choices(chord, k=4)) for chord in ("CEG", "FAc", "GBD", "CEG") * 4
        )
        saved(tmp_path, f"%{copy}\nX:1\nM:4/4\nL:1/4\nK:C\n{'|'.join(bars)}|]\n", f"{seed}-{copy}.abc")
    (index := Index(tmp_path / "refs")).add(tmp_path)
    assert [(one.kind, len(one.songs)) for one in find_groups(index)] == [("duplicates", 3)] * 6


def test_a_row_names_its_work_and_its_versions_are_no_rivals(grouped):
    [row] = identify([render(song(102), 8.0, 30.0, transpose=-2, tempo_ratio=0.9, sound="ballad")], grouped)
    assert (row.song, row.work) == ("102 cover", "102")
    assert [(one.song, one.same_work) for one in row.alternatives][:1] == [("102", True)]
    [row] = identify([render(song(102), 8.0, 30.0, transpose=5, sound="lounge")], grouped)
    assert row.work == "102" and row.confidence > 0.9 and row.scores["other versions"] > 0


def test_versions_that_take_turns_make_one_row(tmp_path, no_workers):
    halves = {"first": render(song(101), 0.0, 24.0), "second": render(song(102), 0.0, 16.0)}
    (index := Index(tmp_path)).add(
        *(write_wav(tmp_path / f"{name}.wav", halves[name], RATE) for name in halves)
    )
    played = [
        render(song(seed), 0.0, end, transpose=4, sound="ballad") for seed, end in ((101, 24.0), (102, 16.0))
    ]
    assert set(songs_of(identify(played, index))) == {"first", "second"}
    index.join("first", "second")
    [row] = identify(played, index)
    assert (row.work, row.start, row.end) == ("first", 0, pytest.approx(40, abs=1))


def test_match_ranks_the_others_as_if_the_file_itself_were_not_indexed(collection):
    cover, index = collection / "102 cover.wav", Index(collection)
    itself, original = medley.match(cover, index, top=2).matches
    assert (itself.song, itself.same_recording, original.song, original.same_recording) == (
        *("102 cover", True),
        *("102", False),
    )
    assert original.confidence == medley.match(cover, index.without(cover), top=1).matches[0].confidence > 0.9


def test_match_says_where_in_both(index):
    clip = np.r_[np.zeros(2 * RATE), recording(103)[20 * RATE : 32 * RATE]]
    [best] = medley.match(clip, index, rate=RATE, top=1).matches
    assert best.same_recording
    assert (best.start, best.end, best.song_start, best.song_end) == pytest.approx((2, 14, 20, 32), abs=0.5)


def test_match_follows_each_version_to_the_end_of_a_long_file(tmp_path):
    long = song(1, form=("verse", "chorus") * 8)
    query, *versions = (
        write_midi(tmp_path / f"{one}.mid", long, sound=one) for one in ("dance", "brass", "ballad")
    )
    (index := Index(tmp_path / "refs")).add(*versions, workers=1)
    ranking = medley.match(query, index)
    assert ranking.duration > FILE.scan.chunk_seconds
    assert [(one.start, one.end) for one in ranking.matches] == [
        pytest.approx((0, ranking.duration), abs=5)
    ] * 2


def test_a_folder_is_matched_with_itself(capsys, tmp_path, monkeypatch, no_workers):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr("platformdirs.user_cache_dir", lambda *_, **__: str(tmp_path / "cache"))
    folder = write_scores(tmp_path / "songs", (1, 2))
    write_midi(folder / "song01b.mid", song(1, form=("verse", "chorus")), sound="brass")
    outcome = run_here(capsys, "match", folder, "--songs", folder, "--top", "1", "-f", "json")
    firsts = [json.loads(line)["matches"][0]["song"] for line in outcome.out.splitlines()]
    assert firsts[:2] == ["song01b", "song01"] and firsts[2] != "song02"


def test_a_mix_that_is_indexed_itself_is_named_with_the_way_out(capsys, collection):
    arguments = "identify", collection / "medley.wav", "-i", collection, "-f", "json"
    hidden = run_here(capsys, *arguments)
    assert (
        f"itself, as 'medley', which hides all else; leave that out with --without {collection}" in hidden.err
    )
    shown = run_here(capsys, *arguments, "--without", collection / "medley.wav")
    assert [row["song"] for row in json.loads(shown.out)["fragments"]] == ["103", "104", "105", "106"]
    assert run_here(capsys, *arguments, "--without", "nope.wav").status == 2


def test_a_midi_mix_that_is_indexed_itself_is_named_too(tmp_path, no_workers):
    (index := Index(tmp_path / "refs")).add(write_scores(tmp_path, (1, 2)))
    with pytest.warns(MedleyWarning, match="holds this mix itself, as 'song01'"):
        medley.identify(tmp_path / "song01.mid", index)


def test_a_learned_night_finds_the_next_under_the_works_names(capsys, index, tmp_path, no_workers):
    """Song 201 stands for a version that has nothing in common with the record of 101."""
    band = Index(shutil.copytree(index.paths[0], tmp_path / "band"))
    first = write_wav(
        tmp_path / "monday.wav",
        join([render(song(one), 0.0, 20.0) for one in (201, 202)], crossfade=0.02, rate=RATE),
        RATE,
    )
    (labels := tmp_path / "monday.txt").write_text("0\t20\t101\n20\t38\tOur Own\n38\t39.5\t103\n")
    outcome = run_here(capsys, "index", "add", first, "--timeline", labels, "-i", band.paths[0])
    assert outcome.out.splitlines() == [
        "added monday/01 101 (a version of 101)",
        "added monday/02 Our Own (of the work Our Own, which is no indexed song)",
        f"skipped {first}: fragment 3 is shorter than 3 s",
        "2 added, 0 updated, 0 unchanged, 1 skipped, 0 failed",
    ]
    second = [
        render(song(one), 2.0, 18.0, transpose=1, tempo_ratio=1.05, sound="brass") for one in (202, 201)
    ]
    assert [(row.title, row.work) for row in identify(second, band)] == [
        ("Our Own", "Our Own"),
        ("101", "101"),
    ]

    assert band.add(first).unchanged == 2
    assert load_timeline(labels, index=band).fragments[0].song == "101"
    with first.open("ab") as file:
        file.write(bytes(2))
    assert (band.add(first).failed, band.info().songs) == (1, 10)
    band.learn(first, Timeline("", 20.0, (fragment(0, 20, "104"),)))
    assert [(one.song, one.work) for one in band.songs()[8:]] == [("monday/01 104", "104")]
    with pytest.raises(InputError, match=r"monday.wav: lasts 40 s and the timeline 90 s"):
        band.learn(first, Timeline("", 90.0, (fragment(0, 20, "104"),)))
    assert band.check().ok


def test_a_report_counts_by_work_or_by_recording():
    record = fragment(0, 20, "Tune", work="tune", path="a", tags={"isrc": "A", "composer": "C"})
    live = fragment(100, 130, "Tune (live)", song="tune.2", work="tune", path="b", tags={"isrc": "B"})
    timelines = [Timeline("mix.wav", 300.0, (record, live, replace(live, start=200.0, end=210.0, work=None)))]
    [work] = play_report(timelines).songs
    assert (work.song, work.title, work.plays, work.seconds) == ("tune", "Tune", 3, 60)
    assert (work.tags, work.recordings) == ({"composer": "C"}, ("tune.2", "tune"))
    apart = play_report(timelines, by="recording").songs
    assert [(one.song, one.work, one.tags["isrc"]) for one in apart] == [
        ("tune.2", "tune", "B"),
        ("tune", "tune", "A"),
    ]


def test_two_artists_records_in_a_row_are_two_plays_of_one_work():
    code, record = "T-034.524.680-1", fragment(0, 20, "Tune", artist="A", path="a", same_recording=True)
    cover = replace(record, song="cover", artist="B", start=20.0, end=50.0, tags={"iswc": "t0345246801"})
    timeline = Timeline("mix.wav", 50.0, tuple(replace(row, work=code) for row in (record, cover)))
    [work] = play_report([timeline]).songs
    assert (work.plays, work.artist, work.tags) == (2, "B; A", {"iswc": code})
    assert "2 fragments of 1 song," in summary(timeline)


def test_a_report_takes_the_works_from_the_index(capsys, grouped, tmp_path):
    rows = fragment(0, 20, "101"), fragment(50, 70, "101 cover")
    medley.save_timeline(Timeline("mix.wav", 70.0, rows), saved := tmp_path / "before.json")
    for options, count in (
        ([], 2),
        (["-i", grouped.paths[0]], 1),
        (["-i", grouped.paths[0], "--by", "recording"], 2),
    ):
        assert (
            len(json.loads(run_here(capsys, "report", saved, "-f", "json", *options).out)["songs"]) == count
        )


@pytest.mark.parametrize("extension", ["json", "csv"])
def test_work_and_bars_are_read_back(tmp_path, extension):
    row = fragment(0, 20, work="=work", bars=(3, 12), song_bars=(1, 8), tags={"iswc": "T-034.524.680-1"})
    medley.save_timeline(Timeline("mix.mid", 20.0, (row,)), path := tmp_path / f"timeline.{extension}")
    [read] = load_timeline(path).fragments
    assert (read.work, read.bars, read.song_bars, read.tags) == (row.work, row.bars, row.song_bars, row.tags)


def hummed(seed):
    """The voice is up to a quarter tone off on each note, and sinks by three semitones."""
    notes, rng = arrange.arrange(song(seed), arrange.SOUNDS["pop"])["tune"], np.random.default_rng(seed)
    pitch, level = np.zeros((2, 40 * RATE))
    for note in notes:
        own = slice(round(note.start * RATE), round(note.end * RATE))
        pitch[own], level[own] = note.pitch - 12 + rng.uniform(-0.4, 0.4), 0.3
    phase = np.cumsum(2 * np.pi * 440 / RATE * 2 ** ((pitch - np.linspace(0, 3, len(pitch)) - 69) / 12))
    return level * sum(np.sin(partial * phase) / partial for partial in range(1, 5))


def test_a_hummed_tune_is_found_in_a_score(tmp_path, no_workers):
    seeds = (101, 102, 103)
    (index := Index(tmp_path)).add(
        *(write_wav(tmp_path / f"{seed}.wav", hummed(seed), RATE) for seed in seeds)
    )
    for seed in seeds:
        rows = medley.identify(write_midi(tmp_path / "band.mid", song(seed)), index, end=40).fragments
        assert set(songs_of(rows)) == {str(seed)}
        assert sum(row.end - row.start for row in rows) > 30
        assert rows[0].bars and rows[0].song_bars is None


@pytest.mark.parametrize(
    ("level", "is_solo_query", "keeps_chords"), [(0, True, False), (0.45, True, True), (0.7, False, True)]
)
def test_a_loud_voice_over_a_soft_band_is_no_solo(level, is_solo_query, keeps_chords):
    voice, band = hummed(101)[: 10 * RATE], recording(101)[: 10 * RATE]
    ballad = voice + level * band * voice.std() / band.std()
    assert (extract(ballad, rate=RATE, voice=True).voice is not None) == is_solo_query
    assert analyse(ballad, rate=RATE)[0].chroma[:, HARMONY].any() == keeps_chords
