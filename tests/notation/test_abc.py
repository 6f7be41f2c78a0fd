"""ABC: one tune, and a book as songs and as a mix."""

import numpy as np
import pytest
from index_support import ids
from notation_support import abc, book_tune, numbers, saved, steps, tune_bars

import medley
from medley import Index, InputError, MedleyWarning
from medley.export.page import sound
from medley.features.midi.notes import read_parts, score_tags
from medley.features.midi.words import midi_lyrics
from medley.library import recipe
from medley.library.words import lyrics_of
from medley.results import Span
from medley_index.writer import open_writer

pytest_plugins = ["index_support"]
BROKEN = "X:9\nT:Broken\nCDEF|\n\n"


@pytest.mark.parametrize(
    ("music", "head", "played"),
    [
        ("|:C2|1D2:|2E2||F2|]", "", "CDCEF"),
        ("C2::D2:|\n|:E2|[1,2F2:|[3G2|]", "", "CCDDEFEFEG"),
        ("C2||D2|E2:|", "", "CDEDE"),
        ("C2|[1D2:|[2E2|F2|G2:|", "", "CDCEFGFG"),
        ("C2|D2!fine!|E2!D.C.!|]", "", "CDECD"),
        ('C2|"^Fine"D2||E2|]"^D.C. al Fine"', "", "CDECD"),
        ('C2S|D2O|E2|"^D.S. al Coda"F2||\nOG2|]', "", "CDEFDG"),
        ("C2|!segno!D2|!coda!E2!D.S.!||!coda!F2|]", "", "CDEDF"),
        ("P:A\nC2:|\nP:B\nD2|]", "P:(AB)2A\n", "CCDCCDCC"),
    ],
)
def test_repeats_parts_and_jumps_are_played(tmp_path, music, head, played):
    path = saved(tmp_path, abc(music, head))
    assert steps(path) == played
    assert numbers(path) == ["CDEFG".index(step) + 1 for step in played]


def test_upbeats_get_no_number_and_long_rests_are_counted(tmp_path):
    assert numbers(saved(tmp_path, abc("G|C2|D:|\n|:E|F2|Z2|G:|"))) == [1, 2, 1, 2, *[3, 4, 5, 6] * 2]


def test_keys_accidentals_tempos_and_voices(tmp_path):
    music = "[V:a]^CC|[K:D][Q:1/2=30]F2|\n[V:b]z2|C2|"
    first, second = read_parts(
        saved(tmp_path, abc(music, "Q:1/4=120\nV:a\nV:b name=Clarinet transpose=-2\n"))
    )
    assert first.pitches.tolist() == [61, 61, 66] and first.ends == pytest.approx([0.5, 1, 3])
    assert second.pitches.tolist() == [58] and second.starts == pytest.approx([1])


def test_chord_symbols_give_harmony(tmp_path):
    _, *backing = read_parts(saved(tmp_path, abc('"Am"E2|"Fine"E2|')))
    assert {pitch % 12 for part in backing for pitch in part.pitches} == {9, 0, 4}


def test_words_follow_the_notes_and_the_passes(tmp_path):
    music = '|:z C|D E|1F2:|2G2|]\nw:Fr\\"uh-ling_ one\nw:Herbst | * * * two\nW:and a last verse'
    lyrics = midi_lyrics(saved(tmp_path, abc(music)))
    assert lyrics.text == "Frühling one Herbst two \nand a last verse"
    assert [one.start for one in lyrics] == [0.5, 1, 2, 3.5, 5, 5]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_tune_is_read_as_editors_save_it(tmp_path, encoding, line_end):
    text = "% a comment\n\n" + abc("C2|D2| % more").replace("Tune", "Bourrée") + "\nA closing remark.\n"
    path = saved(tmp_path, text.replace("\n", line_end).encode(encoding))
    assert (score_tags(path).title, steps(path)) == ("Bourrée", "CD")


def test_a_tune_cannot_include_another_file(tmp_path):
    other = saved(tmp_path, "G2|\n", "other.abh")
    assert steps(saved(tmp_path, abc(f"C2|\n%%abc-include {other}\nI:abc-include {other}\nD2|"))) == "CD"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (abc("P:A\nC2|", "P:((((A99)99)99)99)99\n"), "50,000 bars"),
        (abc("C2|Z999999999999|"), "50,000 bars"),
        (abc("C999999999|"), "impossible length"),
        (abc("z2|"), "no notes"),
    ],
)
def test_a_bad_tune_is_refused_in_one_line(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"^\S+bad\.abc: [^\n]*{cause}[^\n]*$"):
        read_parts(saved(tmp_path, text, "bad.abc"))


@pytest.fixture
def book(tmp_path, no_workers):
    """An index of a book with three good tunes, in a folder that also holds other XML."""
    (songs := tmp_path / "songs").mkdir()
    saved(songs, "<?xml version='1.0'?><album/>", "album.xml")
    saved(songs, book_tune(1) + BROKEN + book_tune(2) + book_tune(3), "book.abc")
    with pytest.warns(MedleyWarning, match=r"book\.abc, tune 9: has no K: line"):
        report = (index := Index(tmp_path / "refs")).add(songs)
    assert (report.added, report.skipped, report.failed, report.skipped_kinds) == (3, 1, 0, {})
    return index


def chroma_and_words(index):
    with index.snapshot() as songs:
        return [(songs.read(one, "chroma").tobytes(), lyrics_of(one, songs.read).text) for one in songs.songs]


def test_each_tune_of_a_book_is_a_song(book, tmp_path):
    assert ids(book) == ["book/01 Air 1", "book/02 Air 2", "book/03 Air 3"]
    assert [(one.title, one.tags["composer"]) for one in book.songs()][1] == ("Air 2", "Anon")
    assert chroma_and_words(book)[2][1] == "words of air 3 "
    assert book.add(tmp_path / "songs").unchanged == 3
    book.remove("book/01 Air 1")
    saved(tmp_path / "songs", book_tune(4) + book_tune(2) + book_tune(3), "book.abc")
    book.add(tmp_path / "songs")
    assert {one.song: one.title for one in book.songs()} == {
        f"book/0{n} Air {n}": f"Air {n}" for n in (2, 3, 4)
    }


def test_a_repair_and_an_upgrade_read_the_right_tune(book, tmp_path):
    before, songs = chroma_and_words(book), book.songs()
    with open_writer(str(tmp_path / "refs")) as writer, writer.database.transaction():
        second, third = writer.by_id("book/02 Air 2"), writer.by_id("book/03 Air 3")
        writer.database.run("UPDATE arrays SET data = x'00' WHERE key = ? AND name = 'chroma'", [second.key])
        writer.put_record(third._replace(recipe=f"chroma-1-old+{recipe.current_recipe().derivation}"))
    assert [one.repaired for one in book.check(repair=True).damage] == [True]
    assert book.upgrade().listened == 1
    assert chroma_and_words(book) == before and book.songs() == songs


def test_the_page_plays_the_right_tune(book, monkeypatch):
    opened, play = [], sound.open_playback
    monkeypatch.setattr(sound, "open_playback", lambda path, rate: opened.append(path) or play(path, rate))
    second = book.songs()[1]
    (clip,) = sound.encoded_passages(second.path, [Span(0, 1)], second.offset)
    assert steps(opened[0]) == "".join(tune_bars(2)) and np.isclose(clip.end, 1)


def test_a_book_as_a_mix_is_a_medley_of_its_tunes(book):
    with pytest.warns(MedleyWarning, match="its 2 tunes are read as one medley"):
        timeline = medley.identify((book_tune(1, seed=3) + book_tune(2, seed=1)).encode(), book)
    assert [row.title for row in timeline.fragments] == ["Air 3", "Air 1"]
    assert {one.song for one in medley.play_report([timeline]).songs} == {"book/03 Air 3", "book/01 Air 1"}
