"""The index keeps works: from the user, from ISWC tags and from listening, in that order."""

import json
import os
import shutil
from pathlib import Path

import pytest
from index_support import flip_a_bit, sql, write_recording, write_score
from mutagen.id3 import TXXX
from mutagen.wave import WAVE

from medley import Index, LibraryError, MedleyWarning, find_groups, load_timeline
from medley.library.names.works import settled_works
from medley_index.records import Record

pytest_plugins = ["index_support"]
CODE, OTHER_CODE = "T-034.524.680-1", "T-000.000.001-0"


def works(index):
    return {song.song: song.work for song in index.songs()}


def entry(song, iswc="", **fields):
    return Record(
        song, song, song, "", "", 1.0, "audio", 0, "", "", tags=json.dumps({"iswc": iswc}), **fields
    )


def tagged(path, seed, code):
    audio = WAVE(write_recording(path, seed))
    audio.add_tags()
    audio.tags.add(TXXX(encoding=3, desc="ISWC", text=code))
    audio.save()
    return path


@pytest.mark.parametrize(
    ("songs", "expected"),
    [
        ([entry("a.2", heard="x"), entry("a", heard="x")], ["a", "a"]),
        ([entry("a", "t0345246801"), entry("b", f"ISWC {CODE}")], [CODE, CODE]),
        ([entry("a", "T-034.524.680-2"), entry("b", "T-034.524.680-2")], ["a", "b"]),
        ([entry("a", "T-000.000.000-9"), entry("b", "T-000.000.000-9")], ["a", "b"]),
        ([entry("a", CODE, heard="x"), entry("b", heard="x")], [CODE, CODE]),
        ([entry("a", CODE, heard="x"), entry("b", OTHER_CODE, heard="x")], [CODE, OTHER_CODE]),
        ([entry("a", CODE), entry("b", OTHER_CODE, work="a")], [CODE, CODE]),
        ([entry("a", CODE, work="One"), entry("b", CODE, work="Two")], ["One", "Two"]),
        ([entry("a", work="One", heard="x"), entry("b", heard="x")], ["One", "One"]),
        ([entry("a", CODE), entry("b", CODE, heard="apart")], [CODE, "b"]),
        ([entry("a", heard="apart"), entry("b", heard="apart")], ["a", "b"]),
        ([entry("a", work="gone"), entry("b", work="gone")], ["gone", "gone"]),
    ],
)
def test_the_users_word_wins_over_tags_and_tags_over_listening(songs, expected):
    settled = settled_works({song.song: song for song in songs})
    assert [settled[song.song] for song in songs] == expected


def test_join_and_separate(library, command):
    folder = library.paths[0]
    assert command("join", "song02", "song01", "-i", folder)[:2] == (
        0,
        "work song01\n- song01\n- song02\n",
    )
    assert command("join", "song03", "song02", "--work", "=Sum", "-i", folder)[0] == 0
    assert set(works(library).values()) == {"=Sum"}
    assert command("list", "-i", folder)[1].split()[4] == "work"
    assert command("separate", "song03", "-i", folder)[1] == "song03 is a work of its own\n"
    assert works(library) == {"song01": "=Sum", "song02": "=Sum", "song03": "song03"}


def test_the_others_stay_one_work_when_their_first_song_leaves(library):
    library.join("song01", "song02", "song03")
    library.separate("song01")
    assert works(library) == {"song01": "song01", "song02": "song02", "song03": "song02"}


def test_a_work_keeps_its_name_and_its_heard_versions_when_the_named_song_leaves(library):
    sql(library, "UPDATE songs SET heard = 'x' WHERE song != 'song03'")
    library.join("song01", "song03")
    library.join("song01", work="Mine")
    library.separate("song01")
    assert works(library) == {"song01": "song01", "song02": "Mine", "song03": "Mine"}
    library.join("song01", work="song03")
    assert set(works(library).values()) == {"song03"}


def test_a_learned_fragment_brings_its_song_along_and_keeps_the_users_word(library, tmp_path):
    mix = write_score(tmp_path / "night.mid", 9)
    rows = b"song,start,end\nSONG01,0,5\nsong02,5,9\n"
    library.learn(mix, timeline := load_timeline(rows, index=library))
    library.join("night/01 song01", work="Mine")
    library.separate("night/02 song02")
    assert library.learn(mix, timeline).updated == 2
    assert {song: work for song, work in works(library).items() if song != work} == {
        "night/01 song01": "Mine",
        "song01": "Mine",
    }


@pytest.mark.parametrize(
    ("names", "cause"), [(["song01", "nope"], "holds no song 'nope'"), (["song01"], "name two")]
)
def test_a_join_that_cannot_be_made_changes_nothing(library, names, cause):
    with pytest.raises(LibraryError, match=cause):
        library.join(*names)
    assert works(library) == {song: song for song in ("song01", "song02", "song03")}


def test_the_users_word_outlives_a_changed_file_a_repair_an_upgrade_and_grouping(library, tmp_path):
    shutil.copy(tmp_path / "songs/song03.mid", tmp_path / "songs/twin.mid")
    library.add(tmp_path / "songs")
    library.join("song01", "song02", work="Mine")
    library.separate("twin")
    before = works(library)
    write_score(tmp_path / "songs/song01.mid", 9)
    assert library.add(tmp_path / "songs").updated == 1
    for song in ("song02", "twin"):
        flip_a_bit(library, song, "chroma")
    assert library.check(repair=True).ok
    sql(library, "UPDATE songs SET recipe = 'chroma-1-old+vectors-1-old'")
    assert library.upgrade().listened == 4
    assert find_groups(library) == ()
    assert (
        works(library) == before == {"song01": "Mine", "song02": "Mine", "song03": "song03", "twin": "twin"}
    )
    assert library.check().ok


def test_a_work_spans_shards_and_keeps_its_id_in_a_view(library, tmp_path):
    (other := Index(tmp_path / "more")).add(write_score(tmp_path / "later/song01-live.mid", 1))
    [group] = find_groups(both := Index(library, other))
    assert group.songs == ("song01", "song01-live")
    assert works(both.without(tmp_path / "songs/song01.mid"))["song01-live"] == "song01"
    assert works(other) == {"song01-live": "song01-live"}


def test_iswc_tags_make_a_work_also_in_an_older_index(tmp_path, no_workers):
    index = Index(shutil.copytree(Path(__file__).parents[1] / "data/index-v3", tmp_path / "refs"))
    index.add(*(tagged(tmp_path / f"{seed}.wav", seed, CODE) for seed in (1, 2)))
    assert works(index) == {"1": CODE, "2": CODE, "recorded": "recorded", "scored": "scored"}
    sql(index, "UPDATE songs SET tags = '{}' WHERE song = '1'")  # as format 3 read it
    assert index.upgrade().tagged == 1
    assert works(index)["1"] == CODE


def test_groups_that_cannot_be_kept_are_still_listed(library, tmp_path, monkeypatch):
    def refuse(*_):
        raise LibraryError("refs: the index is read-only")

    library.add(shutil.copy(tmp_path / "songs/song01.mid", os.fspath(tmp_path / "copy.mid")))
    monkeypatch.setattr("medley.library.works.editing.open_writer", refuse)
    with pytest.warns(MedleyWarning, match="read-only; the groups are listed, and not kept"):
        assert [group.kind for group in find_groups(library)] == ["duplicates"]
