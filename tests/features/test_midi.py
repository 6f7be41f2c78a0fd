"""MIDI as sequencers really write it."""

from contextlib import nullcontext

import numpy as np
import pytest
from midi_support import KIT, TUNE, exclusive, midi, notes

from medley import Index, InputError, MedleyWarning
from medley.features import extract
from medley.features.midi.notes import read_parts
from medley_index.writer import open_writer

pytest_plugins = ["index_support"]
GS_RESET, XG_ON = (
    exclusive(0x41, 0x10, 0x42, 0x12, 0x40, 0, 0x7F, 0, 0x41),
    exclusive(0x43, 0x10, 0x4C, 0, 0, 0x7E, 0),
)


@pytest.fixture
def file(tmp_path):
    def write(content):
        (path := tmp_path / "song.mid").write_bytes(content)
        return path

    return write


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        (midi(notes(TUNE), length_error=4), "wrong length"),
        (midi(b"", notes(TUNE), b"", length_error=-3), "wrong length"),
        (midi(notes(TUNE), length_error=1 << 30), "cut short"),
        (midi(notes(TUNE))[:-4], "wrong length|cut short"),
        (midi(notes(TUNE) + b"\0\xfd"), "bad event"),
        (midi(notes(TUNE[:9]) + b"\0\xf2\1\2" + notes(TUNE[9:])), "bad event"),
        (midi(notes(TUNE) + b"\0\xff\x01\x7fcut"), "bad event"),
        (midi(notes(TUNE), padding=bytes(2)), None),
        (midi(notes(TUNE)) + b"trailing junk", None),
        (midi(b"\0\xff\x59\x02\x63\x09\0\xff\x51\x01\7" + notes(TUNE)), None),
        (midi(notes(TUNE), division=0xE828), None),  # 24 frames of 40 ticks
        (midi(notes(TUNE[:10]), notes(TUNE[10:]), kind=2), None),
        (midi(notes(TUNE, channel=9)), None),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_notes_are_those_of_the_clean_file(file, content, fault):
    with pytest.warns(MedleyWarning, match=f"song.mid: .*({fault})") if fault else nullcontext():
        parts = read_parts(file(content))
    assert not any(part.is_drum for part in parts)
    assert np.concatenate([part.pitches for part in parts]).tolist() == TUNE
    assert np.concatenate([part.starts for part in parts]) == pytest.approx(
        np.arange(len(TUNE)) / 2, abs=1e-3
    )


@pytest.mark.parametrize(
    ("setup", "channel"),
    [
        (exclusive(0x41, 0x10, 0x42, 0x12, 0x40, 0x1A, 0x15, 2, 0x0F), 10),
        (exclusive(0x41, 0x10, 0x42, 0x12, 0x40, 0x13, 0x15, 1, 0x17), 2),
        (XG_ON + b"\0\xb3\0\x7f\0\xc3\0", 3),
        (XG_ON + exclusive(0x43, 0x10, 0x4C, 8, 14, 7, 2), 14),
        (b"\0\xb5\0\x78", 5),
        (XG_ON + b"\0\xb9\0\0", 9),
    ],
    ids=["gs-11", "gs-3", "xg-bank", "xg-mode", "gm2", "bank-0"],
)
def test_drums_on_any_channel_are_not_heard_as_notes(file, setup, channel):
    clean = extract(file(midi(notes(TUNE)))).chroma
    assert np.array_equal(extract(file(midi(setup, notes(TUNE), notes(KIT, channel)))).chroma, clean)


@pytest.mark.parametrize(
    ("setup", "channel"),
    [
        (exclusive(0x41, 0x10, 0x42, 0x12, 0x40, 0x10, 0x15, 0, 0x1B), 9),
        (XG_ON + b"\0\xb9\0\0", 9),
        (GS_RESET + b"\0\xb1\0\x7f", 1),
    ],
    ids=["gs", "xg", "mt-32"],
)
def test_a_tune_where_drums_might_be(file, setup, channel):
    assert [part.is_drum for part in read_parts(file(midi(setup, notes(TUNE, channel), notes([48], 0))))] == [
        False
    ] * 2


def test_settings_that_another_track_sends(file):
    setup = b"\0\xc2\x49\0\xb2\x07\x20\0\xb2\x40\x7f\x8f\x00\xb2\x40\0"
    [together], [apart] = (
        read_parts(file(midi(*tracks))) for tracks in ([setup[:11] + notes(TUNE, 2)], [setup, notes(TUNE, 2)])
    )
    assert (
        (apart.program, apart.loudness[0])
        == (together.program, together.loudness[0])
        == (73, 90 / 127 * 32 / 127)
    )
    assert apart.pedalled_ends[:5] == pytest.approx([2, 2, 2, 2, 2.5])
    both = read_parts(file(midi(b"\0\xc0\5" + notes(TUNE), b"\0\xc0\6" + notes(TUNE))))
    assert [part.program for part in both] == [5, 6]


def test_a_karaoke_files_title_and_a_file_of_drums(file, tmp_path, no_workers):
    words = (
        b"@KMIDI KARAOKE FILE",
        b"@T" + "Тихий сад".encode("cp1251"),
        b"@TNorthern Wind",
        b"@TSequenced by",
    )
    index = Index(tmp_path / "refs")
    index.add(file(midi(b"".join(bytes([0, 0xFF, 1, len(text)]) + text for text in words), notes(TUNE))))
    assert (index.songs()[0].title, index.songs()[0].artist) == ("Тихий сад", "Northern Wind")
    with pytest.warns(MedleyWarning, match="drums alone"):
        assert index.add(file(midi(notes(KIT, 9)))).updated == 1


@pytest.mark.parametrize(
    ("path", "header", "names"),
    [
        ("ABBA/Chiquitita", ["ABBA"], ("Chiquitita", "")),
        ("abba/chiquitita", ["ABBA"], ("chiquitita", "")),
        ("x/Piccola Katy", ["oh.", "by pic"], ("Piccola Katy", "")),
        ("x/Music.1", ["Madonna", "Music"], ("Music", "Madonna")),
        ("x/Paranoid", ["Paranoid - Black Sabbath", "seq by J. L."], ("Paranoid", "Black Sabbath")),
        ("x/Standing Still", ["Title: Standing Still", "Artist: Jewel"], ("Standing Still", "Jewel")),
        ("x/D'amour et d'amitie", ["D'amour et d'amitié", "by Céline"], ("D'amour et d'amitié", "Céline")),
        ("x/Stand by Me", ["Stand By Me", "Ben E. King"], ("Stand By Me", "Ben E. King")),
        ("x/CHIQUI~1", ["Chiquitita", "ABBA"], ("Chiquitita", "ABBA")),
        ("x/Track 01", ["Lyrics"], ("Track 01", "")),
    ],
)
def test_a_karaoke_header_never_replaces_a_good_title(tmp_path, no_workers, path, header, names):
    texts = (b"@T" + line.encode() for line in header)
    (song := tmp_path / f"music/{path}.kar").parent.mkdir(parents=True)
    song.write_bytes(midi(b"".join(bytes([0, 0xFF, 1, len(text)]) + text for text in texts), notes(TUNE)))
    (index := Index(tmp_path / "refs")).add(tmp_path / "music")
    assert [(one.title, one.artist) for one in index.songs()] == [names]
    # An earlier version stored the header as it was.
    with open_writer(index.paths[0]) as writer, writer.database.transaction():
        writer.put_record(writer.records()[0]._replace(title=header[0], artist="".join(header[1:])))
    index.upgrade()
    assert index.songs()[0].title == names[0] and index.check().ok


@pytest.mark.parametrize(
    ("content", "cause"),
    [(midi(b""), "no notes"), (midi(notes(TUNE), division=0), "no ticks"), (midi(), "no track")],
)
def test_what_has_no_music_is_refused_in_plain_words(file, content, cause):
    with pytest.raises(InputError, match=cause):
        read_parts(file(content))
