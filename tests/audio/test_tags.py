"""Tags: read as a player shows them, kept in the index, and carried into split files."""

import shutil
import sqlite3
import struct
from contextlib import closing

import av
import mutagen
import numpy as np
import pytest
from export_support import fragment, run_here, write_steps
from mutagen.apev2 import APEv2

import medley
from medley import Index, Timeline
from medley.audio import load
from medley.audio.container import file_tags
from medley_index.records import COLUMNS, row_checksum

pytest_plugins = ["index_support"]
RIGHTS = {
    "album": "Début",
    "isrc": "GBBTF9300012",
    "composer": "Björk",
    "publisher": "Famous",
    "label": "Indian",
}


@pytest.fixture(scope="module")
def mix(tmp_path_factory):
    return write_steps(tmp_path_factory.mktemp("mix") / "mix.wav", 12)


def split(mix, folder, format, **options):
    timeline = Timeline(
        str(mix), 12.0, (fragment(2.5, 7, "Один", artist="Björk", tags=RIGHTS), fragment(7.4, 9, "Two"))
    )
    return medley.split_mix(timeline, folder, format=format, **options)


@pytest.mark.parametrize("format", ["flac", "wav", "mp3", "m4a", "opus"])
def test_split_files_carry_the_rights_and_an_index_reads_them(mix, tmp_path, format, no_workers):
    path, _ = split(mix, tmp_path, format)
    samples = load(path, 8000)
    assert path.suffix == f".{format}" and len(samples) / 8000 == pytest.approx(4.5, abs=0.07)
    assert np.abs(np.fft.rfft(samples[4400:11600], 8000)).argmax() == 260
    (index := Index(tmp_path / "refs")).add(path)
    [song] = index.songs()
    assert (song.title, song.artist, song.tags) == ("Один", "Björk", RIGHTS)
    assert mutagen.File(path).tags


@pytest.mark.parametrize("format", ["mp3", "m4a", "opus"])
def test_a_lossy_file_takes_any_rate_and_channels(tmp_path, format):
    with av.open(mix := tmp_path / "wide.flac", "w") as output:
        stream = output.add_stream("flac", rate=176400, layout="5.1")
        frame = av.AudioFrame.from_ndarray(
            np.full((1, 6 * 176400), 999, np.int16), format="s16", layout="5.1"
        )
        frame.rate, frame.pts = 176400, 0
        output.mux([*stream.encode(frame), *stream.encode(None)])
    [path] = medley.split_mix(Timeline(str(mix), 1.0, (fragment(0, 1),)), tmp_path, format=format)
    assert len(load(path, 8000)) / 8000 == pytest.approx(1, abs=0.07)


def test_keep_all_loses_no_sample_and_else_the_loss_is_told(mix, tmp_path, capsys):
    paths = split(mix, tmp_path / "all", "flac", keep_all=True)
    assert [path.stem for path in paths] == [
        "01 Unidentified",
        "02 Björk - Один",
        "03 Two",
        "04 Unidentified",
    ]
    assert np.array_equal(np.concatenate([load(path, 16000) for path in paths]), load(mix, 16000))
    (labels := tmp_path / "labels.txt").write_text("2\t5\tOnly\n")
    command = ["split", mix, "--timeline", labels, "--output-dir"]
    assert "0:09.0 of 0:12 (75%)" in run_here(capsys, *command, tmp_path / "some").err
    outcome = run_here(capsys, *command, tmp_path / "rest", "--keep-all")
    assert (outcome.err, sum(len(load(path, 16000)) for path in outcome.out.splitlines())) == ("", 12 * 16000)


def test_an_older_index_gets_its_tags_without_listening(mix, tmp_path, no_workers, monkeypatch):
    path, other = split(mix, tmp_path, "flac")
    (index := Index(tmp_path / "refs")).add(path, other)
    with closing(sqlite3.connect(tmp_path / "refs/medley-index.sqlite")) as database, database:
        for row in database.execute(f"SELECT {COLUMNS} FROM songs").fetchall():
            database.execute("UPDATE songs SET checksum = ? WHERE song = ?", [row_checksum(row[:-4]), row[0]])
        for change in (
            *(f"ALTER TABLE songs DROP {column}" for column in ("tags", "part", "work", "heard")),
            "DROP INDEX songs_by_size",
        ):
            database.execute(change)
        database.execute("PRAGMA user_version = 2")
    shutil.copy(path, other)  # another recording now, whose tags are not the song's
    assert index.songs()[0].tags == {} and index.check().ok
    monkeypatch.setattr("medley.features.analyse", None)
    report = index.upgrade()
    assert (report.tagged, report.listened, [one.tags for one in index.songs()]) == (1, 0, [RIGHTS, {}])
    assert index.check().ok
    assert medley.identify(path, index).fragments[0].tags == RIGHTS


@pytest.fixture(scope="module")
def bare_mp3(mix, tmp_path_factory):
    path, _ = split(mix, tmp_path_factory.mktemp("mp3"), "mp3")
    mutagen.File(path).delete()
    return path.read_bytes()


def id3v2(encoding=b"\0", version=3, **frames):
    body = b"".join(
        key.encode() + struct.pack(">IH", len(text) + 1, 0) + encoding + text for key, text in frames.items()
    )
    return b"ID3" + bytes([version, 0, 0, *(len(body) >> shift & 127 for shift in (21, 14, 7, 0))]) + body


def names_of(path, content):
    path.write_bytes(content)
    tags = file_tags(str(path))
    return tags.title, tags.artist


@pytest.mark.parametrize(
    ("code_page", "title", "artist", "name"),
    [
        ("cp1251", "Тихий сад", "Северный ветер", "01"),
        ("cp1251", "Да", "Би-2", "Би-2 - Да"),
        ("koi8-r", "Группа крови", "Кино", "Кино/05"),
        ("gbk", "安静的果园", "北方信号", "01"),
        ("big5", "月亮", "鄧麗君", "鄧麗君 - 月亮"),
        ("cp932", "静かな果樹園", "北信号", "01"),
        ("cp949", "사랑해요", "아이유", "01"),
        ("cp1250", "Żółta łódź", "Čechomor", "Żółta łódź"),
        ("utf-8", "Déjà 夜", "Å", "01"),
        ("cp1252", "Déjà vu à Paris", "Sigur Rós", "Музыка/01"),
        ("cp1252", "Não ação", "Mötley Crüe", "01"),
    ],
)
def test_a_legacy_code_page(tmp_path, bare_mp3, code_page, title, artist, name):
    (path := tmp_path / f"{name}.mp3").parent.mkdir(exist_ok=True)
    tag = id3v2(TIT2=title.encode(code_page), TPE1=artist.encode(code_page))
    assert names_of(path, tag + bare_mp3) == (title, artist)


def test_several_artists_and_the_tags_behind_an_empty_one(tmp_path, bare_mp3):
    path, empty = tmp_path / "song.mp3", id3v2(TSSE=b"encoder") + bare_mp3
    assert names_of(path, id3v2(b"\3", 4, TIT2=b"Duet", TPE1=b"One\0Two") + bare_mp3) == ("Duet", "One, Two")
    first_version = b"TAG" + b"Title".ljust(30, b"\0") + b"Artist".ljust(30) + bytes(64) + b"\xff"
    assert names_of(path, empty + first_version) == ("Title", "Artist")
    path.write_bytes(empty)
    (ape := APEv2()).update(Title="Ape", Artist=["A", "B"])
    ape.save(path)
    assert names_of(path, path.read_bytes()) == ("Ape", "A, B")
