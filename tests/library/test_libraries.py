"""Real music libraries: albums in one file, playlists, moves, pruning, and other systems."""

import errno
import json
import os
import shutil
import sqlite3
import unicodedata
from contextlib import closing

import mutagen.flac
import numpy as np
import pytest
import soundfile
from export_support import titled_timeline
from index_support import ids, posix_only, run_medley, write_score, write_scores
from search_support import RATE, cut, recording, render, song

import medley
from medley import Index, LibraryError, MedleyWarning, Timeline
from medley.cli import expanded
from medley.export.page.sound import song_sounds
from medley.export.write.youtube import to_youtube
from medley.library.folders import files
from medley_index import database

pytest_plugins = ["index_support"]
SHEET = """REM GENRE Rock\r
performer "Кино"\r
TITLE "Альбом"\r
FILE "C:\\Rips\\Album.wav" WAVE\r
  TRACK 01 AUDIO\r
    TITLE "Первая песня"\r
    ISRC 000000000000\r
    INDEX 01 00:00:00\r
  TRACK 02 AUDIO\r
    TITLE "Вторая/третья"\r
    PERFORMER Guest\r
    ISRC RUA019000002\r
    INDEX 00 00:28:00\r
    INDEX 01 00:30:00\r
"""


@pytest.fixture
def album(tmp_path, no_workers):
    (tmp_path / "music").mkdir()
    soundfile.write(
        path := tmp_path / "music/album.flac",
        np.concatenate([cut(recording(n), 0, 30) for n in (101, 102)]),
        RATE,
    )
    return path


@pytest.mark.parametrize("where", ["beside", "inside"])
def test_an_album_is_indexed_as_its_tracks(album, tmp_path, where):
    if where == "beside":
        album.with_name("rip.CUE").write_bytes(SHEET.encode("cp1251"))
    else:
        (tagged := mutagen.flac.FLAC(album))["CUESHEET"] = SHEET
        tagged.save()
    index = Index(tmp_path / "refs")
    assert index.add(album.parent).added == index.add(album.parent).unchanged == 2
    first, second = index.songs()
    assert (first.song, first.artist, first.tags) == ("album/01 Первая песня", "Кино", {"album": "Альбом"})
    assert (second.title, second.artist, second.duration, second.offset) == ("Вторая/третья", "Guest", 30, 30)
    mix = np.concatenate([cut(recording(102), 8, 10), render(song(101), 4.0, 20.0, transpose=3)])
    copy, version = medley.identify(mix, index, rate=RATE).fragments
    assert (copy.song, copy.same_recording, copy.tags["isrc"], version.song) == (
        second.song,
        True,
        "RUA019000002",
        first.song,
    )
    linked = song_sounds(Timeline("mix", copy.end, (copy,)), None, lambda *_: None)[copy.song].clips[-1]
    assert (copy.song_start, copy.song_start + linked.shift) == pytest.approx((8, 38), abs=0.2)
    assert len(Index(*index.paths, shutil.copytree(index.paths[0], tmp_path / "twin")).songs()) == 2


def test_sections_are_those_of_the_track_not_the_album(album, tmp_path):
    soundfile.write(album, np.concatenate([cut(recording(101), 0, 30), render(song(103))]), RATE)
    album.with_suffix(".cue").write_text(SHEET, "utf-8")
    (index := Index(tmp_path / "refs")).add(album.parent)
    (found,) = medley.identify(render(song(103), 20, 36), index, rate=RATE, sections=True).fragments
    assert (found.title, found.section) == ("Вторая/третья", "chorus 1")


def test_an_album_follows_its_sheet_and_is_repaired_and_moved_whole(album, tmp_path):
    index, sheet = Index(tmp_path / "refs"), album.with_suffix(".cue")
    index.add(album.parent)
    sheet.write_text(SHEET, "utf-8")
    assert index.add(sheet).updated == 2
    tracks = ids(index)
    sheet.write_text(SHEET.replace("Guest", "Гость"), "utf-16")
    index.add(album.parent)
    assert ids(index) == tracks and index.songs()[1].artist == "Гость"
    with closing(sqlite3.connect(tmp_path / "refs/medley-index.sqlite")) as raw, raw:
        raw.execute(
            "UPDATE arrays SET checksum = 0 WHERE name = 'chroma' AND key = (SELECT max(key) FROM songs)"
        )
    assert index.check(repair=True).ok and index.songs()[1].offset == 30
    moved = album.parent.rename(tmp_path / "moved")
    assert index.add(moved).unchanged == 2 and ids(index) == tracks
    assert len(index.remove(moved / "album.flac")) == 2
    (moved / "album.cue").write_text(SHEET.replace("00:30:00", "soon"), "utf-8")
    with pytest.warns(MedleyWarning, match="album.cue: line 14"):
        assert index.add(moved).added == 1


def test_a_playlist_stands_for_its_local_files(tmp_path, no_workers):
    for number, name in enumerate(("déjà.mid", "two words.mid")):
        write_score(tmp_path / "music" / name, number)
    lines = [
        "#EXTM3U",
        "music\\déjà.mid",
        (tmp_path / "music/two words.mid").as_uri(),
        "http://radio.invalid/a",
        "gone.mp3",
        "\\",
    ]
    (tmp_path / "list.m3u").write_bytes("\r\n".join(lines).encode("cp1252"))
    report = (index := Index(tmp_path / "refs")).add(tmp_path / "list.m3u")
    assert ids(index) == ["déjà", "two words"]
    assert [one.note.split(";")[0] for one in report.failures] == [
        "is an address, not a file",
        "no such file or directory",
        "is a whole drive, not a file",
    ]


def test_a_move_keeps_the_id_and_a_second_copy_is_a_song(tmp_path, no_workers):
    write_score(tmp_path / "music/Björk/12 Jóga.mid", 1)
    write_score(tmp_path / "music/Björk/11 Hunter.mid", 2)
    (index := Index(tmp_path / "refs")).add(tmp_path / "music")
    before = ids(index)
    assert [one.title for one in index.songs()] == ["11 Hunter", "Jóga"]
    renamed = (tmp_path / "music/Björk").rename(
        tmp_path / "music" / unicodedata.normalize("NFD", "Björk (1997)")
    )
    hunter = (renamed / "11 Hunter.mid").rename(renamed / "Björk - Hunter.mid")
    shutil.copy(hunter, renamed / "copy.mid")
    report = index.add(tmp_path / "music")
    assert (report.unchanged, report.added, report.failed) == (2, 1, 0) and set(before) < set(ids(index))
    moved = next(one for one in index.songs() if one.song == before[0])
    assert (moved.path, moved.title, moved.artist) == (str(hunter), "Hunter", "Björk")
    assert index.prune() == ()


def test_prune_drops_what_is_gone_but_not_a_whole_drive(tmp_path, command, no_workers):
    for number, folder in enumerate(("disk/music/a", "disk/music/b", "home")):
        write_scores(tmp_path / folder, (2 * number, 2 * number + 1))
    (index := Index(tmp_path / "refs")).add(tmp_path / "disk/music", tmp_path / "home")
    shutil.rmtree(tmp_path / "disk/music/a")
    (tmp_path / "disk/music").rename(tmp_path / "unplugged")
    status, _, error = command("prune", "--index", index.paths[0])
    assert status == 1 and "not mounted" in error and len(index.songs()) == 6
    assert len(index.prune(dry_run=True, force=True)) == 4
    (tmp_path / "unplugged").rename(tmp_path / "disk/music")
    status, output, _ = command("prune", "--index", index.paths[0], "--format", "json")
    assert [one["song"] for one in json.loads(output)["songs"]] == ["a/song00", "a/song01"]
    assert len(index.remove(tmp_path / "home")) == len(index.remove("b")) == 2


@posix_only
@pytest.mark.parametrize("way", ["empty mount point", "removed mount point", "linked folder", "linked file"])
def test_prune_spares_an_absent_drive_below_the_added_folder(tmp_path, no_workers, monkeypatch, way):
    music = write_scores(tmp_path / "music", (1, 2))
    write_scores(tmp_path / "media/other", (9,))
    drive = write_scores(music / "usb" if "mount" in way else tmp_path / "media/usb", (3,))
    if way == "linked folder":
        (music / "usb").symlink_to(drive)
    elif way == "linked file":
        (music / "song03.mid").symlink_to(drive / "song03.mid")
    with monkeypatch.context() as mounted:
        mounted.setattr(os.path, "ismount", lambda path: way == "removed mount point" and path == str(drive))
        (index := Index(tmp_path / "refs")).add(music)
    (music / "song01.mid").unlink()
    drive.rename(tmp_path / "unplugged")
    if way == "empty mount point":
        drive.mkdir()
    with pytest.raises(LibraryError, match=r"usb: is missing or empty.*--force to drop its 1 song too"):
        index.prune()
    assert len(index.prune(dry_run=True, force=True)) == 2
    (tmp_path / "unplugged").rename(drive)
    assert [one.song for one in index.prune()] == ["song01"]


def test_skipped_files_that_look_like_music_are_counted_by_kind(tmp_path, command, no_workers):
    music = write_scores(tmp_path / "music", (1,))
    others = {"a.mscz": "PK\3\4", "b.mscx": "<?xml?><museScore>", "c.LY": "{ c d }", "d.xml": "<?xml?><feed>"}
    for name, text in (others | {"notes.txt": "hello", "._e.ly": "x"}).items():
        (music / name).write_text(text)
    status, output, _ = command("add", music, "--index", tmp_path / "refs")
    assert status == 0 and output.splitlines()[-2].startswith("skipped 2 MuseScore scores, 1 LilyPond score;")
    _, output, _ = command("add", music, "--index", tmp_path / "refs", "--format", "json")
    assert json.loads(output)["skipped_kinds"] == {"MuseScore score": 2, "LilyPond score": 1}


def test_a_jingle_gets_no_warning_and_is_found(tmp_path, no_workers, recwarn):
    soundfile.write(tmp_path / "jingle.wav", jingle := cut(recording(101), 20, 2), RATE)
    (index := Index(tmp_path / "refs")).add(tmp_path / "jingle.wav")
    assert not [one for one in recwarn if one.category is MedleyWarning]
    mix = np.concatenate([cut(recording(102), 0, 6), jingle, cut(recording(103), 0, 6)])
    [found] = medley.identify(mix, index, rate=RATE).fragments
    assert (found.song, found.start) == ("jingle", pytest.approx(6, abs=0.5))


def test_a_locked_index_says_what_it_waits_for(library, monkeypatch):
    monkeypatch.setattr(database, "LOCK_SILENCE_SECONDS", 0.1)
    monkeypatch.setattr(database, "LOCK_PATIENCE_SECONDS", 0.6)
    with closing(sqlite3.connect(f"{library.paths[0]}/medley-index.sqlite")) as other:
        other.execute("BEGIN EXCLUSIVE")
        with (
            pytest.warns(MedleyWarning, match="waiting .* another program") as told,
            pytest.raises(LibraryError, match="locked"),
        ):
            library.songs()
        assert len(told) == 1

        def no_locks(*_):
            raise OSError(errno.ENOLCK, "No locks available")

        monkeypatch.setattr(pytest.importorskip("fcntl"), "lockf", no_locks)
        with pytest.raises(LibraryError, match="has no locks"):
            library.songs()


@posix_only
def test_as_on_windows(tmp_path, monkeypatch, no_workers):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(files, "HAS_CHANGE_TIME", False)
    path = write_score(tmp_path / "[live] 上を.mid", 1)
    assert expanded(["add", "[live]*.mid", "*.none"]) == ["add", path.name, "*.none"]
    Index("refs").add(path)
    times = path.stat()
    path.write_bytes(path.read_bytes().replace(b"\xff\x51\x03", b"\xff\x01\x03"))
    os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))
    assert Index("refs").add(path).updated == 1
    listed = run_medley(
        "index", "list", "-i", "refs", env=os.environ | {"PYTHONIOENCODING": "cp1252"}, encoding="utf-8"
    )
    assert "上を" in listed.stdout


def test_youtubes_limit_is_in_bytes():
    with pytest.warns(MedleyWarning, match="5,000 bytes"):
        assert len(to_youtube(titled_timeline(["歌" * 60] * 30))) < 5000
