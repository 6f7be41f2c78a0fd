"""MIDI markers, and the pieces of a MIDI medley. symusic reads them back, as another program would."""

import struct
from dataclasses import replace
from pathlib import Path

import pytest
import symusic
from export_support import fragment, plain_timeline, run_here, write_steps
from midi_support import midi

from medley import InputError, MedleyWarning, OutputError, Timeline, render_timeline, save_timeline, split_mix
from medley.features.midi.events import read_events
from medley.features.midi.notes import karaoke_tags

pytestmark = pytest.mark.filterwarnings("error::medley.MedleyWarning")
BEAT = 480
GS_RESET = bytes.fromhex("f0 0a 41 10 42 12 40 00 7f 00 41 f7")
GS_REVERB = bytes.fromhex("f0 0a 41 10 42 12 40 01 30 04 0b f7")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def track(*events):
    """Each event is its beat, and its bytes or their hex digits."""
    content, now = b"", 0
    for beat, event in sorted(events, key=lambda one: one[0]):
        wait, now = round(beat * BEAT) - now, round(beat * BEAT)
        content += bytes([wait >> 14 | 0x80, wait >> 7 & 0x7F | 0x80, wait & 0x7F])
        content += bytes.fromhex(event) if isinstance(event, str) else event
    return content


def meta(kind, body):
    return bytes([0xFF, kind, len(body)]) + body


def tempo(seconds):
    return meta(0x51, round(seconds * 1e6).to_bytes(3))


def note(start, end, pitch, channel=0):
    return (start, bytes([0x90 | channel, pitch, 90])), (end, bytes([0x80 | channel, pitch, 0]))


def scale(beats):
    return [event for beat in range(beats) for event in note(beat, beat + 1, 60 + beat % 12)]


def listed(content):
    """Return the track, the tick and the bytes of each event but the tracks' ends."""
    events, found = read_events(content if isinstance(content, bytes) else Path(content).read_bytes()), []
    assert not events.faults
    for row in events.rows:
        tick, number, status, first, second = row[:5].tolist()
        if status >= 0xF0:
            body = events.body(row)
            event = meta(first, body) if status == 0xFF else bytes([status, len(body)]) + body
        else:
            event = bytes([status, first, second][: 2 if status & 0xE0 == 0xC0 else 3])
        if event != meta(0x2F, b""):
            found.append((number, tick, event))
    return found


def markers(content):
    return [
        (number, tick, event[3:].decode())
        for number, tick, event in listed(content)
        if event[:2] == b"\xff\6"
    ]


def timeline_of(content, *edges, titles=("One", "Två 歌")):
    Path("medley.mid").write_bytes(content)
    rows = tuple(fragment(*span, title) for *span, title in zip(edges, edges[1:], titles, strict=False))
    return Timeline("medley.mid", edges[-1], rows)


def in_riff(content):
    return (
        b"RIFF"
        + struct.pack("<I", len(content) + 12)
        + b"RMIDdata"
        + struct.pack("<I", len(content))
        + content
    )


# Eight beats of half a second, and then twelve of a second.
CONDUCTOR = [(0, GS_RESET), (4, meta(6, b"Verse")), (8, tempo(1))]
TYPE_1 = midi(track(*CONDUCTOR), track(*scale(20)))


@pytest.mark.parametrize(
    ("content", "second"),
    [
        (TYPE_1, (0, 14 * BEAT)),
        (in_riff(TYPE_1), (0, 14 * BEAT)),
        (midi(track(*CONDUCTOR, *scale(20)), kind=0), (0, 14 * BEAT)),
        (midi(track(*CONDUCTOR[:2], *scale(8)), track((0, tempo(1)), *scale(12)), kind=2), (1, 6 * BEAT)),
        (midi(track(*CONDUCTOR, *scale(40)), division=(256 - 25) << 8 | 40), (0, 10_000)),
        (midi(track(*CONDUCTOR, *scale(60)), division=(256 - 29) << 8 | 40), (0, 11_988)),
    ],
    ids=["type 1", "riff", "type 0", "type 2", "25 frames", "29.97 frames"],
)
def test_markers_go_into_a_copy_and_never_pile_up(content, second):
    timeline = timeline_of(content, 0, 10, 16)
    save_timeline(timeline, "copy.midi")
    copy, added = (
        Path("copy.midi").read_bytes(),
        [(0, 0, meta(6, b"One")), (*second, meta(6, "Två 歌".encode()))],
    )
    assert [one for one in listed(copy) if one in added] == added
    assert [one for one in listed(copy) if one not in added] == listed(content)
    assert copy[:14] == content[content.index(b"MThd") :][:14]
    assert render_timeline(timeline, "midi", audio=copy) == copy
    corrected = replace(timeline, fragments=(fragment(0, 16, "Three"),))
    assert sorted(name for *_, name in markers(render_timeline(corrected, "midi", audio=copy))) == [
        "Three",
        "Verse",
    ]


def test_a_copy_keeps_other_chunks_and_a_sequencer_may_drop_ours():
    lyrics = b"XFKM\0\0\0\4" + b"\0\xff\x2f\0"
    timeline = timeline_of(TYPE_1 + lyrics, 0, 10, 16)
    copy = render_timeline(timeline, "midi")
    assert lyrics in copy
    read = symusic.Score.from_midi(copy).to("second")
    assert [(one.time, one.text) for one in read.markers] == [(0, "One"), (2, "Verse"), (10, "Två 歌")]
    assert markers(render_timeline(timeline, "midi", audio=copy[: copy.index(lyrics)])) == markers(copy)


def test_a_recording_gets_markers_alone():
    timeline = replace(plain_timeline(), layers=(fragment(50, 60, "Beat\n\x1b"),))
    read = symusic.Score.from_midi(render_timeline(timeline, "midi")).to("second")
    assert not read.note_num()
    assert [(round(one.time, 3), one.text) for one in read.markers] == [
        (0, "(unidentified)"),
        (12.4, "ABBA - Waterloo"),
        (40.2, "Lodi"),
        (50, "+ Beat \ufffd"),
        (75, "(unidentified)"),
    ]
    week = Timeline("stream", 700_000.0, (fragment(600_000, 700_000),))
    assert markers(render_timeline(week, "midi"))[-1] == (0, 600_000_000, "Song")


def test_the_medley_is_never_replaced(capsys):
    save_timeline(timeline := timeline_of(TYPE_1, 0, 10, 16), "medley.json")
    save_timeline(timeline, "labels.txt", format="audacity")
    with pytest.raises(OutputError, match="is an input"):
        save_timeline(timeline, "medley.mid")
    assert "is an input" in run_here(capsys, "export", "medley.json", "-f", "midi", "--output-dir", ".").err
    assert "holds notes" in run_here(capsys, "export", "labels.txt", "-o", "medley.mid").err
    assert Path("medley.mid").read_bytes() == TYPE_1
    assert [run_here(capsys, "export", "labels.txt", "-o", "alone.mid").status for _ in range(2)] == [0, 0]
    assert run_here(capsys, "export", "labels.txt", "--audio", "medley.mid", "-o", "copy.mid").status == 0
    assert len(markers("copy.mid")) == 3


def test_a_medley_that_is_gone_short_or_damaged_gets_a_warning():
    for timeline, message in (
        (lambda: plain_timeline("gone.mid"), "markers alone"),
        (lambda: timeline_of(TYPE_1, 0, 20, 30), "before the row at 0:20"),
        (lambda: timeline_of(TYPE_1[:-30], 0, 5, 9), "damaged MIDI file"),
    ):
        with pytest.warns(MedleyWarning, match=message):
            assert markers(render_timeline(timeline(), "midi"))


def at_start(path):
    """Return the events of the first tick in the order in which they play, without the texts."""
    return [
        event.hex(" ")
        for _, tick, event in listed(path)
        if not tick and event[:2] not in (b"\xff\1", b"\xff\3")
    ]


@pytest.mark.parametrize("kind", [0, 1])
def test_a_piece_starts_with_the_settings_of_its_place(kind):
    conductor = [*CONDUCTOR, (0, "ff 58 04 04 02 18 08"), (6, "ff 58 04 03 02 18 08"), (6, "ff 59 02 02 00")]
    player = [(0, GS_REVERB), (0, "c0 01"), (0, "b0 07 64"), (1, "b0 00 08"), (1, "c0 18"), (2, "b0 00 00")]
    player += [(3, f"b0 {one}") for one in ("65 00", "64 00", "06 0c", "64 01", "06 42", "65 7f", "64 7f")]
    player += [
        (4, "b0 01 7f"),
        (5, "b0 79 00"),
        (6, "b0 07 50"),
        (7, "e0 00 50"),
        (7, "b0 7b 00"),
        (16, "c0 05"),
    ]
    tracks = (
        [track(*conductor), track(*player, *scale(20))] if kind else [track(*conductor, *player, *scale(20))]
    )
    first, second = split_mix(timeline_of(midi(*tracks, kind=kind), 0, 10, 16), "parts", album="Live")
    assert (first.name, second.name) == ("01 One.mid", "02 Två 歌.mid")
    events = at_start(second)
    assert events[:2] == [GS_RESET.hex(" "), GS_REVERB.hex(" ")]
    assert [one for one in events if one[:2] == "ff"] == [
        "ff 58 04 03 02 18 08",
        "ff 59 02 02 00",
        tempo(1).hex(" "),
    ]
    assert [one for one in events if one[0] != "f"] == [
        *("b0 00 08", "c0 18", "b0 00 00", "b0 65 00", "b0 64 00", "b0 06 0c", "b0 64 01", "b0 06 42"),
        *("b0 65 7f", "b0 64 7f", "b0 07 50", "e0 00 50", "90 3e 5a"),
    ]
    assert listed(second)[0] == (0, 0, meta(3, "Två 歌".encode()))
    assert (0, 0, meta(1, b"album: Live")) in listed(second)
    played = [
        (one.time, one.pitch) for part in symusic.Score(second).to("second").tracks for one in part.notes
    ]
    assert sorted(played) == [(beat - 14, 60 + beat % 12) for beat in range(14, 20)]
    assert markers(first) == [(0, 4 * BEAT, "Verse")] and not markers(second)


def test_settings_from_other_tracks_arrive_in_order_and_a_reset_voids_older_ones():
    player = track((0, meta(3, b"Piano")), (0, "b0 0a 10"), (12, "b0 07 20"), (14, "c0 07"), *scale(20))
    mixer = track((8, GS_RESET), (9, "b0 07 7f"), (9, "c0 01"), (9, "b0 5b 30"))
    _, second = split_mix(timeline_of(midi(player, mixer), 0, 7, 10), "parts")
    assert at_start(second) == [GS_RESET.hex(" "), "b0 07 20", "c0 07", "b0 5b 30"]
    assert {(1, 0, meta(3, b"Piano")), (1, 1, bytes.fromhex("90 3e 5a"))} <= set(listed(second))


def test_no_note_hangs_and_a_long_one_is_struck_again():
    held = [
        *note(0, 20, 48),
        *note(6, 8.1, 50),
        *note(7, 8, 52),
        *note(7.9, 9, 53),
        *note(7, 12, 49, channel=9),
    ]
    content = midi(track(*held, (1, "b0 40 7f"), (2, "90 20 5a")), kind=0)
    first, second = split_mix(timeline_of(content, 0, 4, 8), "parts")

    def notes(path):
        return sorted(
            (one.pitch, one.time, one.end) for part in symusic.Score(path).tracks for one in part.notes
        )

    assert [(pitch, end) for pitch, _, end in notes(first)] == [
        (one, 8 * BEAT) for one in (32, 48, 49, 50, 52, 53)
    ]
    assert notes(second) == [(48, 0, 8 * BEAT), (53, 0, BEAT)]
    for path in (first, second):
        commands = [event[0] & 0xF0 for *_, event in listed(path)]
        assert commands.count(0x80) == commands.count(0x90)
        assert [event.hex(" ") for *_, event in listed(path) if event[0] == 0xB0] == ["b0 40 7f", "b0 40 00"]


def test_a_karaoke_piece_has_its_own_words_and_title():
    words = [(0, meta(1, text)) for text in (b"@LENGL", b"@TThe Medley")]
    words += [(beat, meta(kind, b"la%d" % beat)) for beat in (1, 8, 9) for kind in (1, 5)]
    content = midi(track((0, meta(1, b"@KMIDI KARAOKE FILE"))), track(*words), track(*scale(16)))
    _, second = split_mix(timeline_of(content, 0, 4, 8, titles=("One", "Two")), "parts", artist="Band")
    sung = [
        (tick, event[1], event[3:])
        for _, tick, event in listed(second)
        if event[:2] in (b"\xff\1", b"\xff\5")
    ]
    assert [one for one in sung if one[2][:1] != b"@"] == [
        (tick, kind, text) for tick, text in ((0, b"la8"), (BEAT, b"la9")) for kind in (1, 5)
    ]
    assert (karaoke_tags(second).title, karaoke_tags(second).artist) == ("Two", "Band")


@pytest.mark.parametrize(
    "content",
    [
        in_riff(TYPE_1),
        midi(track(*scale(8)), track((0, tempo(1)), *scale(12)), kind=2),
        midi(track(*scale(20)), division=(256 - 24) << 8 | 20),
    ],
    ids=["riff", "type 2", "smpte"],
)
def test_keep_all_holds_every_note_once(capsys, content):
    timeline_of(content, 0, 16)
    Path("labels.txt").write_text("2\t4\tOne\n4\t10\tTwo\n")
    outcome = run_here(
        capsys, "split", "medley.mid", "--timeline", "labels.txt", "--output-dir", "a", "--keep-all"
    )
    strikes = [[event for *_, event in listed(path) if event[0] == 0x90] for path in outcome.out.splitlines()]
    assert (outcome.err, len(strikes), len(strikes[2])) == ("", 4, 6)
    assert [one for part in strikes for one in part] == [
        event for *_, event in listed(content) if event[0] == 0x90
    ]


def test_what_a_midi_file_cannot_do_is_refused_before_anything_is_written():
    timeline = timeline_of(TYPE_1, 0, 10, 16)
    with pytest.raises(OutputError, match="cannot be cut into flac"):
        split_mix(timeline, "parts", format="flac")
    with pytest.raises(OutputError, match="is no MIDI file"):
        split_mix(timeline, "parts", audio=write_steps("mix.wav", 1), format="midi")
    with pytest.raises(InputError, match="before fragment 2"):
        split_mix(replace(timeline, fragments=(fragment(0, 5), fragment(20, 30))), "parts")
    assert not Path("parts").exists()
    picture = b"GIF89a\1\0\1\0\x80\0\0\0\0\0\0\0\0,\0\0\0\0\1\0\1\0\0\2\2D\1\0;"
    with pytest.warns(MedleyWarning, match="holds no picture"):
        assert len(split_mix(timeline, "parts", audio=TYPE_1, cover=picture)) == 2
    with pytest.raises(OutputError, match="exists already"):
        split_mix(timeline, "parts")
