"""The bars of a timeline's rows, and `bars` on a score."""

import io

import numpy as np
import pytest
from midi_support import TUNE, midi, notes
from notation_support import CLOSE, abc, book_tune, metre, musicxml, note, saved, tune_bars

import medley
from medley import Fragment, Index, Timeline, structure
from medley.features.midi.bars import written_beats
from medley.library.bars import with_bars
from medley_index.writer import open_writer

pytest_plugins = ["index_support"]


def measures(seed):
    return ["".join(note(step, 1) for step in bar) for bar in tune_bars(seed)]


def signature(beats):
    return bytes([0, 0xFF, 0x58, 4, beats, 2, 24, 8])


@pytest.fixture
def songs(tmp_path, no_workers):
    """In "air", bars 1 to 8 are repeated after an upbeat. A bar lasts 2 s there, and 1.5 s in "waltz"."""
    (folder := tmp_path / "songs").mkdir()
    bars = measures(1)
    opening = '<barline location="left"><repeat direction="forward"/></barline>'
    air = [note("G", 1), opening + bars[0], *bars[1:7], bars[7] + CLOSE, *bars[8:]]
    saved(folder, musicxml(*air, first=0, head="<movement-title>An Air</movement-title>"), "air.xml")
    saved(folder, midi(signature(3) + notes(TUNE)), "waltz.mid")
    (index := Index(tmp_path / "refs")).add(folder)
    return index


def song_bars(index, song, start, end, jumps=()):
    row = Fragment(song, "", "", 0, 9, start, end, 0, 1, 1, 1, jumps=jumps)
    with index.snapshot() as snapshot:
        (row,) = with_bars(Timeline("samples", 9, (), layers=(row,)), np.zeros(9), snapshot).layers
    assert row.bars is None
    return row.song_bars


def test_a_row_has_the_written_bars_that_it_plays(songs, tmp_path):
    expected = {
        ("air", 0, 8.5): (1, 4),
        ("air", 2.2, 8.9): (2, 4),
        ("air", 16.5, 24.5): (1, 4),
        ("air", 12.5, 20.5): (1, 8),
        ("air", 32.5, 48.5): (9, 16),
        ("air", 2.6, 2.9): (2, 2),
        ("air", 34.5, 8.5, ((38.5, 4.5),)): (3, 11),
        ("air", None, None): None,
        ("waltz", 3, 9): (3, 6),
        ("unknown", 3, 9): None,
    }
    for file in (tmp_path / "songs").iterdir():
        file.unlink()
    assert {place: song_bars(songs, *place) for place in expected} == expected


def test_a_search_of_a_part_counts_bars_from_the_start_of_the_mix(songs, tmp_path):
    mix = saved(tmp_path, musicxml(*measures(2)[:6], *measures(1)[4:]))
    with songs.snapshot() as snapshot:
        (row,) = with_bars(medley.identify(mix, songs, start=12), mix, snapshot).fragments
    assert (row.title, row.bars, row.song_bars) == ("An Air", (7, 18), (5, 16))


def test_an_older_index_reads_bars_from_an_unchanged_file_until_it_is_upgraded(songs, tmp_path):
    with open_writer(str(tmp_path / "refs")) as writer, writer.database.transaction():
        record = writer.by_id("waltz")
        writer.put_record(record._replace(arrays=record.arrays.replace(" bars", "")))
        writer.database.run("DELETE FROM arrays WHERE key = ? AND name = 'bars'", [record.key])
    content = (path := tmp_path / "songs/waltz.mid").read_bytes()
    path.write_bytes(midi(notes(TUNE)))
    assert song_bars(songs, "waltz", 3, 9) is None
    path.write_bytes(content)
    assert song_bars(songs, "waltz", 3, 9) == (3, 6)
    songs.upgrade()
    path.unlink()
    assert song_bars(songs, "waltz", 3, 9) == (3, 6) and not songs.check().damage
    assert songs.songs()[0].title == "An Air"


def test_bars_follow_changes_of_metre_and_tempo(tmp_path):
    waltz = ["".join(note(step, 1) for step in bar[:3]) for bar in tune_bars(3, 4)]
    waltz[0] = metre(3) + waltz[0]
    slow = '<sound tempo="60"/>' + waltz[0]
    score = musicxml(note("G", 1), *measures(2)[:3], *waltz, slow, waltz[1], first=0)
    found = structure.bars(io.BytesIO(score.encode()))
    assert found.bars == (0.5, 2.5, 4.5, 6.5, 8, 9.5, 11, 12.5, 15.5)
    assert structure.chords(score.encode()).bars == found.bars


def test_a_midi_file_has_the_bars_of_its_time_signatures(tmp_path):
    path = saved(tmp_path, midi(signature(4) + notes(TUNE[:8]) + signature(3) + notes(TUNE)))
    found = structure.bars(path)
    assert found.bar_length == 1.5 and found.bars == (0, 2, *np.arange(4, 19, 1.5))


def test_silent_bars_are_left_out_and_the_others_keep_their_times(tmp_path):
    music = "|".join(bar[:2] for bar in tune_bars(4, 8))
    found = structure.bars(saved(tmp_path, abc(f"Z2|{music}|Z5|z {music[1:]}|")))
    assert found.bars == (*range(2, 10), *range(15, 23))


def test_bars_that_the_notes_do_not_keep_are_found_by_listening(tmp_path):
    free = saved(tmp_path, midi(signature(4) + notes(TUNE * 2), division=410))
    assert written_beats(free) is None and written_beats(saved(tmp_path, midi(notes(TUNE)), "bare")) is None
    assert structure.bars(free).bar_length != 2


def test_an_unknown_tune_without_chords_is_music_and_no_pause(songs, tmp_path):
    timeline = medley.identify(saved(tmp_path, book_tune(77), "air.abc"), songs)
    assert [gap.kind for gap in timeline.unidentified] == ["music"]
