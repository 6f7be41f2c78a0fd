"""Adding, updating and removing songs; their ids; real music folders."""

import json
import os
import shutil
import unicodedata

import pytest
from index_support import (
    contents,
    ids,
    json_of,
    posix_only,
    run_medley,
    short_song,
    sql,
    write_recording,
    write_score,
    write_scores,
)

from medley import Index, MedleyError, MedleyWarning
from medley.demo import render, write_wav
from medley.features import extract
from medley.features.stored import to_arrays
from medley.library.names.from_files import natural_id, title_and_artist

pytest_plugins = ["index_support"]
pytestmark = pytest.mark.usefixtures("no_workers")


def add(index, *paths, **options):
    """The status and id of each file."""
    files = []
    index.add(*paths, on_file=files.append, **options)
    return [(file.status, file.song) for file in files]


def forbid(monkeypatch, name):
    monkeypatch.setattr(name, lambda *_, **__: pytest.fail(f"{name} was called"))


def test_the_index_holds_each_files_features_under_its_path_below_the_folder(tmp_path):
    files = {
        "abba/waterloo": write_recording(tmp_path / "songs/abba/waterloo.wav", 1),
        "tune": write_score(tmp_path / "elsewhere/tune.mid", 2),
    }
    index = Index(tmp_path / "deep/new/refs")
    index.add(tmp_path / "songs", files["tune"])
    assert ids(index) == list(files)
    assert (index.info().songs, index.info().midi_songs) == (2, 1)
    for (song, _, path, duration), arrays in contents(index).items():
        features = extract(files[song])
        assert (path, duration) == (str(files[song]), features.duration)
        del arrays["words_stamp"]
        assert bool(arrays.pop("bars", None)) == (features.peaks is None)
        assert arrays == {name: array.tobytes() for name, array in to_arrays(features).items()}


@pytest.mark.parametrize(
    ("file", "song", "title", "artist"),
    [
        ("a/Waterloo.MP3", "a/Waterloo", "Waterloo", ""),
        ("ABBA - S.O.S..flac", "ABBA - S.O.S.", "S.O.S.", "ABBA"),
        ("07 - ABBA - Fernando - live.ogg", "07 - ABBA - Fernando - live", "Fernando - live", "ABBA"),
        ("07 - Fernando.ogg", "07 - Fernando", "Fernando", ""),
        ("01. Artist - Title.mp3", "01. Artist - Title", "Title", "Artist"),
        ("2-04 Title.mp3", "2-04 Title", "Title", ""),
        ("03_Artist_-_A_Title.mp3", "03_Artist_-_A_Title", "A Title", "Artist"),
        ("Artist - Album - 11 - Title.mp3", "Artist - Album - 11 - Title", "Title", "Artist"),
        ("(07) Title.mp3", "(07) Title", "Title", ""),
        ("50 Cent - 21 Questions.mp3", "50 Cent - 21 Questions", "21 Questions", "50 Cent"),
        ("311 - Amber.mp3", "311 - Amber", "Amber", "311"),
        ("Mr. Brightside", "Mr. Brightside", "Mr. Brightside", ""),
        ("a/.mp3", "a/.mp3", ".mp3", ""),
        ("caf\udce9.mp3", "café", "café", ""),
    ],
)
def test_id_title_and_artist_from_a_name(file, song, title, artist):
    assert (natural_id(file), *title_and_artist(natural_id(file))) == (song, title, artist)


def test_tags_come_before_the_name(tmp_path):
    file = write_recording(tmp_path / "Someone - Something.wav", 1)
    tags = b"INFO" + b"INAM\x06\0\0\0Title\0" + b"IART\x06\0\0\0Caf\xe9s\0"
    body = file.read_bytes()[8:] + b"LIST" + len(tags).to_bytes(4, "little") + tags
    file.write_bytes(b"RIFF" + len(body).to_bytes(4, "little") + body)
    Index(tmp_path).add(file)
    assert [(song.title, song.artist) for song in Index(tmp_path).songs()] == [("Title", "Cafés")]


def test_adding_again_reads_no_song_and_keeps_the_ids_by_any_route(library, tmp_path, monkeypatch):
    forbid(monkeypatch, "medley.library.adding.analyse_song")
    forbid(monkeypatch, "medley.library.folders.files.digest_of")
    monkeypatch.chdir(tmp_path / "songs")
    for route in (".", tmp_path, "../songs/"):
        assert add(library, route) == [("unchanged", song) for song in ("song01", "song02", "song03")]


def test_a_changed_file_is_updated_even_with_its_old_size_and_time(tmp_path):
    index, file = Index(tmp_path / "refs"), write_recording(tmp_path / "song.wav", 1)
    index.add(file)
    before, old = contents(index), file.stat()
    os.utime(write_recording(file, 2), ns=(old.st_atime_ns, old.st_mtime_ns))
    assert file.stat().st_size == old.st_size
    assert add(index, file) == [("updated", "song")]
    assert contents(index) != before
    assert sql(index, "SELECT count(DISTINCT key) FROM arrays") == [(1,)]


def test_touched_or_moved_files_are_not_analysed_again(library, tmp_path, monkeypatch):
    forbid(monkeypatch, "medley.library.adding.analyse_song")
    os.utime(tmp_path / "songs/song01.mid", (0, 0))
    assert library.add(tmp_path / "songs").unchanged == 3
    assert library.add((tmp_path / "songs").rename(tmp_path / "moved")).unchanged == 3
    assert library.songs()[0].path == str(tmp_path / "moved/song01.mid")


def test_different_recordings_never_share_an_id(tmp_path):
    names = ["a/01.mid", "a/01.wav", "b/01.mid", "x/b/01.mid"]
    files = [write_score(tmp_path / name, seed) for seed, name in enumerate(names)]
    index = Index(tmp_path / "refs")
    first = add(index, *files)
    assert first[:3] == [("added", "01"), ("added", "01.wav"), ("added", "b/01")]
    assert first[3][1].startswith("01~")
    assert add(index, *reversed(files)) == [("unchanged", song) for _, song in reversed(first)]
    assert {song.path for song in index.songs()} == set(map(str, files))


def test_another_recording_does_not_take_the_place_of_one_whose_file_is_gone(library, tmp_path):
    before = contents(library)
    shutil.rmtree(tmp_path / "songs")
    assert add(library, write_score(tmp_path / "new/song01.mid", 9)) == [("added", "new/song01")]
    assert before.items() < contents(library).items()


def test_a_copy_is_one_song_under_the_same_name_and_two_under_another(library, tmp_path):
    backup = shutil.copytree(tmp_path / "songs", tmp_path / "backup")
    (backup / "song03.mid").rename(backup / "renamed.mid")
    assert add(library, backup) == [("added", "renamed"), ("skipped", "song01"), ("skipped", "song02")]


def test_the_backup_of_a_file_that_has_changed_is_a_song_of_its_own(library, tmp_path):
    backup = shutil.copytree(tmp_path / "songs", tmp_path / "backup") / "song01.mid"
    changed = write_score(tmp_path / "songs/song01.mid", 9)
    assert add(library, backup, changed) == [("added", "backup/song01"), ("updated", "song01")]


def test_a_file_that_went_bad_leaves_its_song_as_it_was(library, tmp_path):
    before = contents(library)
    (tmp_path / "songs/song01.mid").write_bytes(b"")
    report = library.add(tmp_path / "songs")
    assert [os.path.basename(failure.path) for failure in report.failures] == ["song01.mid"]
    assert contents(library) == before


def test_a_file_cut_short_is_added_with_a_warning(tmp_path):
    file = write_recording(tmp_path / "cut.wav", 1)
    os.truncate(file, file.stat().st_size * 9 // 10)
    with pytest.warns(MedleyWarning, match="cut.wav"):
        assert Index(tmp_path).add(file).added == 1


@pytest.mark.parametrize(("seconds", "level", "cause"), [(0.01, 1, "too short"), (5, 0, "silent")])
def test_a_song_that_could_never_be_found_is_added_with_a_warning(tmp_path, seconds, level, cause):
    file = write_wav(tmp_path / "dud.wav", level * render(short_song(1), 0.0, seconds))
    with pytest.warns(MedleyWarning, match=f"dud.wav: is {cause}"):
        assert Index(tmp_path).add(file).added == 1


def test_melodia_is_added_later_and_kept_on_update(tmp_path):
    pytest.importorskip("essentia")
    index, songs = Index(tmp_path / "refs"), write_scores(tmp_path / "songs", [1])
    write_recording(songs / "take.wav", 2)
    index.add(songs)
    assert add(index, songs, melodia=True) == [("unchanged", "song01"), ("updated", "take")]
    assert index.add(songs, melodia=True).unchanged == 2
    assert index.add(write_recording(songs / "take.wav", 3)).updated == 1
    with index.snapshot() as snapshot:
        assert snapshot.read(snapshot.find("take"), "melodia").any()


def test_progress_counts_every_file(library, tmp_path):
    calls = []
    library.add(write_scores(tmp_path / "songs", [4]), progress=lambda *call: calls.append(call))
    assert calls[-1] == ("indexing", 4, 4)


@posix_only
def test_a_real_music_folder(tmp_path, command):
    music = tmp_path / "music"
    for seed, name in enumerate(["a/01.mid", "b/01.mid", "...And More/02.txt", ".Trash-1000/old.mid"]):
        write_score(music / name, seed)
    write_recording(music / "a/01.wav", 5)
    write_score(tmp_path / "outside/far.mid", 6)
    clutter = {
        "cover.jpg": b"\xff\xd8\xff\xe0" + bytes(99),
        "._01.mid": b"\0\5\x16\7" + bytes(99),
        "album.cue": b'FILE "01.wav" WAVE\n',
        "album.m3u": b"#EXTM3U\n01.wav\n",
        "Thumbs.db": b"\xd0\xcf\x11\xe0" + bytes(999),
        ".nomedia": b"",
    }
    for name, content in (clutter | {"page.mp3": b"<html></html>", "empty.flac": b""}).items():
        (music / "a" / name).write_bytes(content)
    links = {"a/loop": "..", "0 alias": "b", "above": "..", "self": "self", "linked": "../outside"}
    for name, target in links.items():
        (music / name).symlink_to(target)
    os.mkfifo(music / "pipe.wav")

    status, out, err = command("add", music, tmp_path / "missing.mp3", "--index", music)
    assert ids(Index(music)) == ["...And More/02", "a/01", "a/01.wav", "b/01", "linked/far"]
    assert (status, out.splitlines()[-1]) == (1, "5 added, 0 updated, 0 unchanged, 12 skipped, 3 failed")
    failed = [music / "a/empty.flac", music / "a/page.mp3", tmp_path / "missing.mp3"]
    assert [line.split(": ")[:2] for line in err.splitlines()] == [["error", str(file)] for file in failed]

    again = json.loads(command("add", music, "--index", music, "--format", "json")[1])
    assert (again["added"], again["unchanged"], again["skipped"], len(again["files"])) == (0, 5, 12, 19)


@posix_only
def test_odd_names_under_the_c_locale(tmp_path):
    names = ["café", "the\u0301", "夜に駆ける", "[red] a b", "http:x", "-n", "two\nlines", "50% 'off'?#"]
    songs, index = tmp_path / "曲", tmp_path / "r\udce9fs ?#%41"
    try:
        for seed, name in enumerate([*names, "na\udcefve"]):
            write_score(songs / f"{name}.mid", seed)
    except OSError:
        pytest.skip("this file system refuses names that are not UTF-8")
    # Python reads the C locale as UTF-8 unless told not to; both ways must name the same songs.
    lenient = {"env": os.environ | {"LANG": "C", "LC_ALL": "C"}, "encoding": "utf-8"}
    options = lenient | {"env": lenient["env"] | {"PYTHONUTF8": "0"}}

    added = run_medley("index", "add", songs, "--index", index, "--workers", 1, **options)
    assert (added.returncode, len(added.stdout.splitlines())) == (0, len(names) + 2), added.stderr
    listed = json_of(run_medley("index", "list", "--index", index, "--format", "json", **lenient))["songs"]
    assert [song["song"] for song in listed] == sorted([*names, "naïve"])
    assert all(os.path.exists(song["path"]) for song in listed)
    assert Index(index).add(songs).unchanged == len(names) + 1
    typed = ["夜に駆ける", unicodedata.normalize("NFC", names[1]), "na\udcefve"]
    assert run_medley("index", "remove", *typed, "--index", index, **options).returncode == 0
    assert len(ids(Index(index))) == len(names) - 2


def test_removing_needs_no_audio_and_goes_on_past_an_unknown_id(library, tmp_path, command):
    shutil.rmtree(tmp_path / "songs")
    by_file = tmp_path / "songs/song03.mid"
    status, out, err = command("remove", "song01", "song%", by_file, "--index", tmp_path / "refs")
    assert (status, out) == (1, "removed song01\nremoved song03\n")
    assert "holds no song 'song%'" in err
    assert [song.song for song in library.remove("song02")] == ["song02"]
    assert sql(library, "SELECT count(*) FROM arrays") == [(0,)]
    with pytest.raises(MedleyError, match="holds no song 'song02'"):
        library.remove("song02")


def test_list_and_info(library, tmp_path, command, monkeypatch):
    monkeypatch.setenv("MEDLEY_INDEX", library.paths[0])
    listed = json.loads(command("list", "--format", "json")[1])
    assert listed["schema"] == 1
    assert listed["songs"][0] == {
        "song": "song01",
        "title": "song01",
        "artist": "",
        "path": str(tmp_path / "songs/song01.mid"),
        "duration": extract(tmp_path / "songs/song01.mid").duration,
        "tags": {},
        "offset": 0.0,
        "lyrics": None,
        "work": "song01",
    }
    assert [line.split()[0] for line in command("list")[1].splitlines()] == ["song", *ids(library)]
    assert json.loads(command("info", "--format", "json")[1])["songs"] == 3
    assert ["songs", "3"] in [line.split() for line in command("info")[1].splitlines()]
    assert command("list", "--format", "json", "--output", tmp_path / "refs/medley-index.sqlite")[0] != 0
    assert library.check().ok
