"""MusicXML: the order of playing, pitch, words, names, and files that must be refused."""

import re
import subprocess
import sys
import zipfile

import pytest
from midi_support import TUNE, midi, notes
from notation_support import (
    CLOSE,
    OPEN,
    ending,
    metre,
    musicxml,
    mxl,
    note,
    numbers,
    printed,
    saved,
    steps,
)

from medley import InputError
from medley.features.midi.notes import is_midi, is_score, read_parts, score_tags
from medley.features.midi.words import midi_lyrics
from medley.notation.musicxml import archive

C, D, E, F, G = map(note, "CDEFG")
FIRST, SECOND = (ending(number) for number in (1, 2))


@pytest.mark.parametrize(
    ("measures", "played"),
    [
        ([C, OPEN + D, E + CLOSE, F], "CDEDEF"),
        ([C + CLOSE, D + CLOSE.replace("/>", ' times="3"/>')], "CCDDD"),
        ([C, FIRST + D + ending(1, "stop") + CLOSE, SECOND + E + ending(2, "discontinue"), F], "CDCEF"),
        ([C, ending("1, 2") + D + CLOSE, ending(3) + E], "CDCDCE"),
        ([C, FIRST + D + ending(1, "discontinue"), E + CLOSE, SECOND + F], "CDECF"),
        ([C, FIRST + D + CLOSE, SECOND + OPEN + E, F + CLOSE], "CDCEFEF"),
        ([C + CLOSE, D + '<sound fine="yes"/>', E + '<sound dacapo="yes"/>'], "CCDECD"),
        ([C, D + printed("Fine"), OPEN + E + printed("D.C. al Fine") + CLOSE], "CDEECD"),
        (
            [C, FIRST + D + CLOSE, SECOND + E + printed("Fine") + ending(2, "stop"), F + printed("D.C.")],
            "CDCEFCE",
        ),
        (
            [
                C,
                '<sound segno="s"/>' + D + '<sound tocoda="c"/>',
                E + '<sound dalsegno="s"/>',
                '<sound coda="c"/>' + F,
            ],
            "CDEDF",
        ),
        (
            [
                C,
                printed("<segno/>") + D + printed("<coda/>"),
                E,
                F + printed("D.S. al Coda"),
                printed("<coda/>") + G + CLOSE.replace("backward", "forward"),
            ],
            "CDEFDG",
        ),
        ([C + printed("D.S."), D + printed("D.C."), E + printed("D.C.")], "CDCDECDE"),
    ],
)
def test_repeats_endings_and_jumps_are_played(tmp_path, measures, played):
    path = saved(tmp_path, musicxml(*measures))
    assert steps(path) == played
    assert numbers(path) == ["CDEFG".index(step) + 1 for step in played]


def test_a_transposing_instrument_sounds_at_pitch_and_may_change(tmp_path):
    shift = (
        "<attributes><transpose><diatonic>{}</diatonic><chromatic>{}</chromatic>{}</transpose></attributes>"
    )
    tenor = shift.format(-1, -2, "<octave-change>-1</octave-change>")
    path = saved(tmp_path, musicxml(shift.format(-5, -9, "") + C, C, tenor + C, shift.format(0, 0, "") + C))
    assert read_parts(path)[0].pitches.tolist() == [51, 51, 46, 60]


def test_ties_cues_voices_and_the_tempo_after_a_jump(tmp_path):
    tied = note("C", 2, more='<tie type="start"/>') + note("C", 2, more='<tie type="stop"/>')
    cued = (
        note("D", 2, more="<cue/>") + note("E", 2) + "<backup><duration>1</duration></backup>" + note("G", 1)
    )
    (part,) = read_parts(saved(tmp_path, musicxml(tied, '<sound tempo="60"/>' + cued + CLOSE)))
    assert part.pitches.tolist() == [60, 64, 67] * 2
    assert part.starts == pytest.approx([0, 4, 5, 6, 10, 11]) and part.ends[0] == pytest.approx(2)


def test_each_pass_sings_its_verse_and_the_refrain(tmp_path):
    verse = note("C", 2, "1. Mor-", "Eve-", "Mid-") + note("D", 2, "ning", "ning", "night")
    lyrics = midi_lyrics(saved(tmp_path, musicxml(verse, note("E", 4, "falls") + CLOSE)))
    assert lyrics.text == "Morning falls Evening falls Midnight "
    assert [one.start for one in lyrics] == [0, 1, 2, 4, 5, 6, 0, 1]


def test_chord_symbols_sound_until_the_next(tmp_path):
    symbol = "<harmony><root><root-step>{}</root-step></root><kind>{}</kind></harmony>"
    measures = symbol.format("A", "minor") + C, note("C", 2) + symbol.format("G", "dominant") + note("D", 2)
    tune, chords = read_parts(saved(tmp_path, musicxml(*measures)))
    heard = [
        set(chords.pitches[(chords.starts <= time) & (chords.ends > time)] % 12) for time in (1, 2.5, 3.5)
    ]
    assert len(tune.pitches) == 3 and heard == [{9, 0, 4}, {9, 0, 4}, {7, 11, 2, 5}]


@pytest.mark.parametrize(
    ("declared", "encoding", "title"),
    [
        ("UTF-8", "utf-8-sig", "Frühling"),
        ("UTF-16", "utf-16", "Frühling"),
        ("UTF-16", "utf-16-be", "Frühling"),
        ("UTF-16", "utf-8", "Frühling"),
        ("ISO-8859-1", "latin-1", "Frühling"),
        ("UTF-8", "cp1252", "Frühling"),
        ("Shift_JIS", "shift_jis", "さくら"),
    ],
)
def test_names_are_read_in_any_encoding(tmp_path, declared, encoding, title):
    head = (
        f"<work><work-title>Songs</work-title></work><movement-title>{title}</movement-title>"
        '<identification><creator type="composer">A. Writer</creator></identification>'
    )
    text = f'<?xml version="1.0" encoding="{declared}"?>\r\n' + musicxml(C, head=head)
    tags = score_tags(saved(tmp_path, text.encode(encoding)))
    assert (tags.title, tags.rights) == (title, {"composer": "A. Writer", "album": "Songs"})


def test_content_tells_a_score_whatever_its_name(tmp_path):
    timewise = re.sub(
        r"<measure (.*?)>(.*?)</measure>", r'<measure \1><part id="P1">\2</part></measure>', musicxml(C, D)
    )
    timewise = timewise.replace('</part-list><part id="P1">', "</part-list>").replace(
        "</part></score", "</score"
    )
    for content in (
        mxl(musicxml(C, D)),
        timewise.replace("partwise", "timewise"),
        musicxml(C, D, doctype=""),
    ):
        path = saved(tmp_path, content, "score.wav")
        assert is_score(path) and not is_midi(path) and steps(path) == "CD"
    for other in ("<feed><score-partwise/></feed>", "X: marks the spot\nK: ok", b"PK\3\4", b"\0" * 99):
        assert not is_score(saved(tmp_path, other))


def with_entities(declarations):
    head = "<movement-title>&a;</movement-title>"
    return musicxml(C, head=head, doctype=f"<!DOCTYPE score-partwise [{declarations}]>")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (with_entities('<!ENTITY a SYSTEM "secret.txt">'), "outside entity"),
        (with_entities('<!ENTITY % a SYSTEM "secret.txt"> %a;'), "outside entity"),
        (mxl(with_entities('<!ENTITY a SYSTEM "secret.txt">')), "outside entity"),
        (with_entities('<!ENTITY b "ha"><!ENTITY a "&b;&b;">'), "expand hugely"),
        (mxl(musicxml(C) + " " * 200_000), "unpacks to"),
        (mxl(musicxml(C), zipfile.ZIP_BZIP2), "deflate"),
        (mxl(musicxml(C))[:200], "damaged archive"),
        (musicxml(C)[:-30], "damaged XML"),
        (musicxml(C + CLOSE.replace("/>", ' times="99999999999999"/>')), "limit of 50,000 bars"),
        (musicxml(*[C + printed("D.S.")] * 201), "signs for jumps"),
        (musicxml(note("C", 10**9)), "for days|cannot be read"),
        (musicxml(note("H")), "part 1 cannot be read"),
        (musicxml(metre(10**9)), "no notes"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_bad_score_is_refused_in_one_line(tmp_path, monkeypatch, content, cause):
    monkeypatch.setattr(archive, "MAX_XML_BYTES", 100_000)
    with pytest.raises(InputError, match=rf"^\S+bad\.mxl: [^\n]*({cause})[^\n]*$"):
        read_parts(saved(tmp_path, content, "bad.mxl"))


def test_the_doctype_is_not_read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path, '<!ENTITY a "secret">', "partwise.dtd")
    assert (
        score_tags(saved(tmp_path, musicxml(C, head="<movement-title>Air&a;</movement-title>"))).title
        == "Air"
    )


def test_a_midi_file_does_not_import_music21(tmp_path):
    code = "import sys, medley.features.midi.notes as n; n.is_score(sys.argv[1]); n.read_score(sys.argv[1])"
    check = f"{code}; sys.exit('music21' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check, saved(tmp_path, midi(notes(TUNE)))]).returncode == 0
