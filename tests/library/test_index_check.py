"""Damaged, moved, read-only and foreign indexes."""

import os
import random
import shutil
import subprocess
import sys

import pytest
from index_support import (
    catalogue_file,
    contents,
    flip_a_bit,
    ids,
    json_of,
    obey_file_modes,
    posix_only,
    run_medley,
    short_song,
    sql,
    write_score,
    write_scores,
)

from medley import Index, MedleyError
from medley.demo import render, write_wav
from medley.features.stored import DERIVED

pytest_plugins = ["index_support"]

PAGE_BYTES = 4096


def test_derived_arrays_are_rebuilt_without_the_songs_files(library, tmp_path, command):
    before = contents(library)
    shutil.rmtree(tmp_path / "songs")
    flip_a_bit(library, "song02", DERIVED[0])
    sql(library, "DELETE FROM arrays WHERE key = 3 AND name = ?", DERIVED[-1])
    with pytest.raises(MedleyError, match=r"song02.*check --repair"):
        contents(library)

    status, out, err = command("check", "--index", library.paths[0])
    assert (status, "--repair" in err) == (1, True)
    assert out.splitlines()[:2] == [f"damaged song02: {DERIVED[0]}", f"damaged song03: {DERIVED[-1]}"]
    assert command("check", "--repair", "--index", library.paths[0])[0] == 0
    assert command("check", "--index", library.paths[0]) == (0, "3 checked, 0 repaired, 0 damaged\n", "")
    assert contents(library) == before


def test_other_damage_is_repaired_from_the_songs_file(library):
    before = contents(library)
    flip_a_bit(library, "song01", "chroma")
    sql(library, "UPDATE songs SET title = 'sonf02' WHERE song = 'song02'")
    found = [(damage.song, damage.parts) for damage in library.check().damage]
    assert found == [("song01", ("chroma",)), ("song02", ("catalogue entry",))]
    assert library.check(repair=True).ok
    assert contents(library) == before


def test_a_song_beyond_repair_is_set_aside_until_it_is_added_again(library, tmp_path):
    before = contents(library)
    flip_a_bit(library, "song01", "chroma")
    write_score(tmp_path / "songs/song01.mid", 9)
    assert not library.check(repair=True).ok
    assert [song for song, *_ in contents(library)] == ["song02", "song03"]
    assert [damage.song for damage in library.check().damage] == ["song01"]
    assert (library.info().songs, library.info().damaged_songs) == (3, 1)
    assert library.add(write_score(tmp_path / "songs/song01.mid", 1)).updated == 1
    assert contents(library) == before


@pytest.mark.parametrize("seed", range(12))
def test_a_file_with_a_ruined_page_or_no_end_is_made_whole(library, tmp_path, seed):
    before, file, chance = contents(library), catalogue_file(library), random.Random(seed)
    pages = file.stat().st_size // PAGE_BYTES
    if seed < 2:
        os.truncate(file, chance.randrange(pages // 2, pages) * PAGE_BYTES)
    else:
        with file.open("r+b") as opened:
            # The first pages are the roots of the tables, and the rest are mostly arrays.
            opened.seek((seed + 1 if seed < 10 else chance.randrange(12, pages)) * PAGE_BYTES)
            opened.write(chance.randbytes(PAGE_BYTES))
    broken = file.read_bytes()
    assert not library.check().ok
    assert library.check(repair=True).ok
    assert file.with_suffix(".broken").read_bytes() == broken
    assert library.check().ok
    assert contents(library) == before


def test_a_broken_schema_is_not_repaired_into_an_empty_index(library):
    file = catalogue_file(library)
    file.write_bytes(broken := file.read_bytes().replace(b"CREATE TABLE songs", b"CREATE TABLD songs"))
    with pytest.raises(MedleyError, match="beyond repair"):
        library.check(repair=True)
    assert file.read_bytes() == broken


def test_a_song_that_has_vanished_from_the_catalogue_is_missed(library):
    sql(library, "DELETE FROM songs WHERE song = 'song02'")
    assert [(damage.song, damage.repaired) for damage in library.check(repair=True).damage] == [
        ("unknown~2", False)
    ]


def test_an_index_moves_with_the_songs_in_its_folder(tmp_path, no_workers):
    songs = write_scores(tmp_path / "songs", (1, 2))
    Index(songs).add(songs)
    moved = songs.rename(tmp_path / "moved")
    assert [path for _, _, path, _ in contents(Index(moved))] == [f"{moved}/song0{n}.mid" for n in (1, 2)]
    assert Index(moved).add(moved).unchanged == 2


@posix_only
def test_a_read_only_index_is_searched_and_refuses_changes(library, tmp_path):
    refs = tmp_path / "refs"
    mix = write_wav(tmp_path / "mix.wav", render(short_song(2), 0.0, 20.0))
    for path in (*refs.iterdir(), refs):
        path.chmod(0o555)
    as_user = {"preexec_fn": obey_file_modes}
    writing = [sys.executable, "-c", f"open({str(refs / 'probe')!r}, 'w')"]
    if subprocess.run(writing, capture_output=True, check=False, **as_user).returncode == 0:
        pytest.skip("this user cannot be kept from writing")

    timeline = json_of(run_medley("identify", mix, "--index", refs, "--format", "json", **as_user))
    assert [fragment["song"] for fragment in timeline["fragments"]] == ["song02"]
    assert run_medley("index", "check", "--index", refs, **as_user).returncode == 0
    refused = run_medley("index", "remove", "song01", "--index", refs, **as_user)
    assert (refused.returncode, refused.stderr.count("\n")) == (1, 1)
    assert "read-only" in refused.stderr
    refs.chmod(0o755)


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ("PRAGMA user_version = 99", "format 99.*upgrade medley"),
        ("UPDATE meta SET value = 'older'", "recipe 'older'.*new index"),
        ("PRAGMA application_id = 7", "not an index"),
    ],
)
def test_an_index_of_another_kind_is_refused_and_left_alone(library, tmp_path, change, advice):
    sql(library, change)
    before = catalogue_file(library).read_bytes()
    new = write_score(tmp_path / "new.mid", 9)
    for use in (lambda: contents(library), lambda: library.add(new), lambda: library.check(repair=True)):
        with pytest.raises(MedleyError, match=advice):
            use()
    assert catalogue_file(library).read_bytes() == before


def test_an_index_of_another_recipe_still_lists_its_songs(library):
    sql(library, "UPDATE meta SET value = 'older'")
    sql(library, "UPDATE songs SET recipe = ''")
    assert (ids(library), library.info().recipe) == (["song01", "song02", "song03"], "older")


def test_what_is_no_index_gets_one_line_and_stays_as_it_was(tmp_path, command):
    (tmp_path / "folder").mkdir()
    (tmp_path / "file").touch()
    (tmp_path / "foreign").mkdir()
    (tmp_path / "foreign/medley-index.sqlite").write_text("something else entirely" * 20)
    causes = {
        "missing": "no such index",
        "folder": "not an index",
        "file": "a file",
        "foreign": "not an index",
    }
    for name, cause in causes.items():
        for arguments in (["list"], ["info"], ["check", "--repair"], ["remove", "song"]):
            status, out, err = command(*arguments, "--index", tmp_path / name)
            assert (status, out, err.count("\n")) == (1, "", 1)
            assert err.startswith(f"error: {tmp_path / name}: ") and cause in err
    assert not (tmp_path / "missing").exists() and not any((tmp_path / "folder").iterdir())
    assert "a file is in the way" in command("add", tmp_path / "folder", "--index", tmp_path / "file")[2]


def test_an_empty_index_lists_nothing_and_cannot_be_searched(library, tmp_path):
    library.remove(*ids(library))
    (tmp_path / "unfinished").mkdir()
    (tmp_path / "unfinished/medley-index.sqlite").touch()
    for index in (library, Index(tmp_path / "unfinished")):
        assert (index.songs(), index.info().songs, index.check().ok) == ((), 0, True)
        with pytest.raises(MedleyError, match=r"empty.*medley index add"):
            contents(index)
        assert index.add(tmp_path / "songs").added == 3
