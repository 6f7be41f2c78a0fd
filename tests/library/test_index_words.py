"""Where a song's words come from, and how the index keeps them."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest
import soundfile
from export_support import run_here
from index_support import flip_a_bit, write_recording, write_score
from midi_support import TUNE, midi, notes
from mutagen import flac, id3, wave
from words_support import GARDEN, LANTERNS, LYRICS, write_sheets

import medley
from medley import Index, LibraryError, MedleyWarning
from medley.library.words import lyrics_of

pytest_plugins = ["index_support"]
pytestmark = pytest.mark.usefixtures("no_workers")


def words_of(index, song):
    with index.snapshot() as songs:
        return lyrics_of(songs.find(song), songs.read)


def origins(index):
    return {song.song: song.lyrics for song in index.songs()}


@pytest.fixture
def no_analysis(monkeypatch):
    return lambda: monkeypatch.setattr("medley.library.words.analyse_file", None)


def test_a_sheet_beside_a_song_comes_changes_and_goes_without_an_analysis(library, tmp_path, no_analysis):
    no_analysis()
    sheet, songs = tmp_path / "songs" / "Song01.TXT", tmp_path / "songs"
    for text in ("[Chorus]\nDown by the mill", "Carry me home"):
        sheet.write_text(text)
        report = library.add(songs)
        assert (report.updated, report.unchanged, report.skipped) == (1, 2, 1)
        assert words_of(library, "song01").text == text.splitlines()[-1] + "\n"
    assert origins(library) == {"song01": "text", "song02": None, "song03": None}
    assert library.add(songs).unchanged == 3
    (songs / "song01.lrc").write_text("[00:12.5]Over the foam")
    library.add(songs.rename(tmp_path / "moved"))
    assert list(words_of(library, "song01")) == [("Over the foam\n", 12.5)]
    for name in ("Song01.TXT", "song01.lrc"):
        (tmp_path / "moved" / name).unlink()
    assert library.add(tmp_path / "moved").updated == 1
    assert origins(library)["song01"] is None
    assert library.check().ok


def test_a_song_of_an_older_index_gains_its_words(library, tmp_path, no_analysis):
    from medley_index.writer import open_writer

    with open_writer(library.paths[0]) as writer, writer.database.transaction():
        for record in writer.records():
            writer.put_record(record._replace(arrays=record.arrays.replace(" words_stamp", "")))
    no_analysis()
    (tmp_path / "songs" / "song02.txt").write_text("Down by the mill")
    report = library.add(tmp_path / "songs")
    assert (report.updated, report.unchanged, origins(library)["song02"]) == (1, 2, "text")


@pytest.mark.filterwarnings("ignore::medley.MedleyWarning")
@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_released_index_takes_sheets(tmp_path, version):
    index = Index(shutil.copytree(Path(__file__).parents[1] / "data" / f"index-v{version}", tmp_path / "old"))
    before = origins(index)
    index.add(lyrics=write_sheets(tmp_path / "sheets"))
    assert origins(index) == dict.fromkeys(before) | dict.fromkeys(LYRICS, "text")
    assert not index.upgrade().failures
    assert (index.check().ok, index.info().sheet_songs) == (True, 3)


def test_a_damaged_sheet_costs_a_warning_and_not_the_song(tmp_path):
    write_score(tmp_path / "a.mid", 1)
    (tmp_path / "a.txt").write_bytes(b"{\\rtf1 Down by the mill}")
    with pytest.warns(MedleyWarning, match=r"a\.txt: is not plain text"):
        assert Index(tmp_path / "refs").add(tmp_path / "a.mid").added == 1


def test_words_in_tags(tmp_path):
    frames = {
        "plain": id3.USLT(lang="eng", text="[Verse]\rDown by the mill"),
        "timed": id3.SYLT(lang="eng", format=2, type=1, text=[("Down by", 1500), ("the mill", 62_000)]),
    }
    for seed, (name, frame) in enumerate(frames.items()):
        file = wave.WAVE(write_recording(tmp_path / f"{name}.wav", seed))
        file.add_tags()
        file.tags.add(frame)
        file.save()
    soundfile.write(tmp_path / "vorbis.flac", *soundfile.read(tmp_path / "plain.wav"))
    file = flac.FLAC(tmp_path / "vorbis.flac")
    file.update({"LYRICS": "[00:03.00]Carry me home", "LYRICIST": "Ann"})
    file.save()
    (index := Index(tmp_path / "refs")).add(tmp_path)
    assert list(words_of(index, "plain")) == [("Down by the mill\n", None)]
    assert list(words_of(index, "timed")) == [("Down by\n", 1.5), ("the mill\n", 62)]
    assert list(words_of(index, "vorbis")) == [("Carry me home\n", 3)]


@pytest.mark.parametrize(
    ("kind", "syllables", "encoding", "text"),
    [
        (5, ["Car", "ry ", "me ", "home\r"], "ascii", "Carry me home\n"),
        (1, ["/Près", " du", " mou", "lin"], "cp1252", "\nPrès du moulin"),
        (5, ["あ", "さ", "の", "光\n"], "cp932", "あさの光\n"),
    ],
)
def test_words_in_midi_events(tmp_path, kind, syllables, encoding, text):
    tempo, heading = b"\0\xff\x51\x03\x0f\x42\x40", b"\0\xff\x01\x06@TMill"
    bodies = (one.encode(encoding) for one in syllables * 4)
    events = b"".join(bytes([0x83, 0x60, 0xFF, kind, len(body)]) + body for body in bodies)
    (tmp_path / "a.kar").write_bytes(midi(tempo + heading + events, notes(TUNE)))
    (index := Index(tmp_path / "refs")).add(tmp_path / "a.kar")
    lyrics = words_of(index, "a")
    assert (lyrics.text, [one.start for one in lyrics]) == (text * 4, list(range(1, 17)))


def test_sheets_are_songs_only_if_asked(capsys, tmp_path):
    sheets, index = write_sheets(tmp_path / "sheets"), Index(tmp_path / "refs")
    write_score(sheets / f"{GARDEN}.mid", 1)
    (sheets / "empty.txt").write_text("[Instrumental]")
    (sheets / "named.cho").write_text("{title: The Mill}\n{artist: Ann}\n[G]Down by the mill")
    outcome = run_here(capsys, "index", "add", "--lyrics", sheets, "-i", tmp_path / "refs")
    assert outcome.out.splitlines()[-1] == "4 added, 0 updated, 0 unchanged, 1 skipped, 1 failed"
    assert "empty.txt: holds no words" in outcome.err
    assert ("named", "The Mill", "Ann") in [(one.song, one.title, one.artist) for one in index.songs()]
    assert '"lyrics": "text"' in run_here(capsys, "index", "list", "-i", tmp_path / "refs", "-f", "json").out
    with pytest.raises(LibraryError, match="only lyric sheets; search it with --words"):
        medley.identify(sheets / f"{GARDEN}.mid", index)
    assert Index(tmp_path / "other").add(sheets).added == 1
    (sheets / f"{LANTERNS}.txt").unlink()
    assert [one.song for one in index.prune()] == [LANTERNS]
    assert [one.song for one in index.remove("named")] == ["named"]


@pytest.mark.filterwarnings("ignore::medley.MedleyWarning")
def test_without_words_a_sheet_disturbs_neither_a_list_nor_a_page(demo, demo_index, demo_timeline, tmp_path):
    song = demo_timeline.fragments[0].song
    (tmp_path / "sheet.lrc").write_text(f"[ti:{song}]\n[03:00]Down by the mill")
    (sheets := Index(tmp_path / "refs")).add(lyrics=tmp_path / "sheet.lrc")
    timeline = medley.identify(demo.mix, both := Index(demo_index, sheets), setlist=["sheet"], end=20)
    assert timeline.setlist[0].status == "not indexed"
    corrected = replace(timeline, fragments=(replace(timeline.fragments[0], song="sheet"),))
    medley.save_timeline(corrected, tmp_path / "page.html", index=both)
    assert "is a lyric sheet" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_shell_may_expand_the_sheets(capsys, tmp_path):
    sheets = sorted(write_sheets(tmp_path / "sheets").iterdir())
    outcome = run_here(capsys, "index", "add", "-i", tmp_path / "refs", "--lyrics", *sheets)
    assert (outcome.status, len(Index(tmp_path / "refs").songs())) == (0, 3)
    assert run_here(capsys, "index", "add", "-i", tmp_path / "refs").status == 2


def test_a_folder_of_songs_may_have_lone_sheets(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    write_score(write_sheets(tmp_path / "songs") / f"{GARDEN}.mid", 1)
    info = Index.of_folder(tmp_path / "songs", sheets=True).info()
    assert (info.songs, info.lyrics_songs, info.sheet_songs) == (3, 3, 2)


@pytest.mark.parametrize("song", ["song01", LANTERNS])
def test_damaged_words_are_repaired(library, tmp_path, song):
    (tmp_path / "songs" / "song01.txt").write_text(LYRICS[GARDEN])
    library.add(tmp_path / "songs", lyrics=write_sheets(tmp_path / "sheets"))
    before = words_of(library, song)
    flip_a_bit(library, song, "lyrics")
    assert [(one.song, one.repaired) for one in library.check(repair=True).damage] == [(song, True)]
    assert words_of(library, song) == before
