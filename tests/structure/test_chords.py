"""Chords and keys of composed songs, their spelling, and the chart."""

from dataclasses import replace

import mir_eval
import numpy as np
import pytest

from medley import structure
from medley.demo import compose, render, write_midi
from medley.demo.compose import Chord as Played
from medley.export.write.chord_chart import chord_chart
from medley.results import Span
from medley.structure import Chord, ChordChanges
from medley.structure.chord_names import NO_CHORD, QUALITIES, chord_label, key_name

RATE = 16000
NOTES = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")


def played(progression, rounds=4):
    """A bar of two seconds for each chord, and no tune."""
    chords = []
    for bar, label in enumerate(progression.split() * rounds):
        root, quality = label.split(":")
        notes = tuple(
            (mir_eval.chord.pitch_class_to_semitone(root) + interval) % 12 for interval in QUALITIES[quality]
        )
        chords.append(Played(2.0 * bar, 2.0 * bar + 2, notes))
    return replace(compose(1, tempo=120), tune=(), chords=tuple(chords))


def label_at(found, time):
    return next(chord.label for chord in found.chords if chord.start <= time < chord.end)


def right_share(song, found):
    wanted = [
        NOTES[one.pitch_classes[0]]
        + (":min" if (one.pitch_classes[1] - one.pitch_classes[0]) % 12 == 3 else "")
        for one in song.chords
    ]
    named = [label_at(found, (one.start + one.end) / 2) for one in song.chords]
    return mir_eval.chord.majmin(wanted, named).mean()


@pytest.mark.parametrize(("seed", "sound"), [(3, "pop"), (11, "ballad")])
def test_the_chords_under_a_tune_are_named_and_cover_the_song(seed, sound):
    song = compose(seed)
    found = structure.chords(render(song, sound=sound, rate=RATE), rate=RATE)
    assert right_share(song, found) >= 0.95
    assert [0, *(one.end for one in found.chords)] == [*(one.start for one in found.chords), found.duration]
    assert np.isin([one.start for one in found.chords], found.chord_changes).mean() > 0.85


def test_a_midi_file_gets_names_too(tmp_path):
    assert right_share(compose(3), structure.chords(write_midi(tmp_path / "song.mid", compose(3)))) >= 0.95


@pytest.mark.parametrize(
    ("progression", "key"),
    [
        ("A:min D:min E:7 A:min", "A minor"),
        ("Eb:maj7 F:min7 Bb:7 Eb:maj", "Eb major"),
        ("E:maj G#:min B:7 E:maj", "E major"),
    ],
)
def test_sevenths_and_the_key_are_named_in_its_spelling(progression, key):
    found = structure.chords(render(played(progression), 0, 32, rate=RATE), rate=RATE)
    assert [label_at(found, time) for time in (9, 11, 13, 15)] == progression.split()
    assert found.key == key


def test_one_held_chord_has_its_name():
    times = np.arange(5 * RATE) / RATE
    notes = (440 * 2 ** ((pitch - 69) / 12) for pitch in (45, 57, 60, 64))
    samples = sum(
        np.sin(2 * np.pi * hertz * partial * times) / partial**2 for hertz in notes for partial in (1, 2, 3)
    )
    found = structure.chords(samples / 10, rate=RATE)
    assert ([one.label for one in found.chords], found.key, found.reason) == (["A:min"], "A minor", None)


def test_drums_alone_are_no_chord():
    song = compose(3)
    parts = [render(song, 0, 10, parts=["drums"], rate=RATE), render(song, 10, 30, rate=RATE)]
    found = structure.chords(np.concatenate(parts), rate=RATE)
    assert found.chords[0].label == "N"
    assert found.chords[0].end == pytest.approx(10, abs=0.6)


def test_every_name_is_read_back_by_mir_eval():
    for key in range(24):
        assert mir_eval.key.split_key_string(key_name(key)) == (key % 12, "minor" if key >= 12 else "major")
        for chord in range(NO_CHORD):
            root, notes, _ = mir_eval.chord.encode(chord_label(chord, key))
            assert (root, tuple(np.flatnonzero(notes))) == (chord // 5, list(QUALITIES.values())[chord % 5])


def test_the_chart_has_a_cell_for_each_bar_and_breaks_at_a_silence():
    edges = (0, 3.9, 5, 6, 10, 30, 32)
    names = ("A:min", "F:maj7", "G:7", "C:maj", "N", "F#:min7")
    result = ChordChanges(
        duration=32,
        chords=tuple(map(Chord, edges, edges[1:], names)),
        bars=(0, 2, 4, 6, 8, 30),
        silences=(Span(10, 30),),
    )
    assert chord_chart(result).splitlines() == [
        "0:00.0  | Am   | Am | Fmaj7 G7 | C |",
        "0:08.0  | C    |",
        "0:30.0  | F#m7 |",
    ]
