"""Sheets as people save them, and matching by sound."""

import numpy as np
import pytest

from medley import InputError
from medley.lyrics.files import read_sheet
from medley.lyrics.matching import Songbook, align, are_same_words
from medley.lyrics.sheets import parse_sheet
from medley.lyrics.sounds import spell

VERSE, CHORUS = ["Down by the mill", "Water stands still"], ["Carry me home", "Over the foam"]


def lines(text):
    return parse_sheet(text).lyrics.text.splitlines()


@pytest.mark.parametrize(
    "text",
    [
        "Down by the mill\nWater stands still\n\nCarry me home\nOver the foam",
        "[Verse 1: Ann & Bo]\nDown by the mill\nWater stands still\n[Chorus]\n\n"
        "Carry me home\nOver the foam\n[Outro]",
        "VERSE 1:\n1. Down by the mill\nWater stands still\n(Instrumental)\n"
        "Chorus: Carry me home\nOver the foam",
        "Capo 2\nIntro: G D/F# Em\nG      Cadd9   D7sus4\nDown by the mill\n| Am | N.C. | Bb-F |\n"
        "Water stands still\ne|--0--2--|\n[ch]Am[/ch]\n[tab]Carry me home[/tab]\nF#m7b5 (x2)\nOver the foam",
        "{title: Mill}\n# by ear\n{c: slowly}\n[G]Down by the m[C/E]ill\nWater stands [D7]still\n"
        "{sot}\nriff\n{eot}\n{soc}\n[G]Carry me home\nOver the foam\n{eoc}",
        "Words and music by A. Miller\n作詞\uff1a山田\nDown by the mill\nWater stands still\nCarry me home\n"
        "Over the foam\n\nSongwriters: Miller\n© 1999 Mill Music\nhttps://example.org/mill\n12Embed",
        "<i>Down by the mill</i><br>Water&nbsp;stands still<br/>Carry me home<BR>Over the foam",
    ],
)
def test_only_the_sung_words_are_kept(text):
    assert lines(text) == VERSE + CHORUS


@pytest.mark.parametrize(
    "line",
    [
        "A day in the sun",
        "Am I blue",
        "Break my heart",
        "La la la",
        "Chorus girls dance",
        "Time: it never waits",
        "Written by the hand of fate",
        "#1 in my heart",
        "I said it 3 times",
    ],
)
def test_a_line_that_looks_like_a_mark_is_kept(line):
    assert lines(f"{line}\nOver the foam") == [line, "Over the foam"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Carry me home x2\nOver the foam (3x)", CHORUS[:1] * 2 + CHORUS[1:] * 3),
        ("Carry me home\nOver the foam\n[\u00d72]", CHORUS * 2),
        ("[Chorus x2]\nCarry me home\nOver the foam", CHORUS * 2),
        ("Chorus:\nCarry me home\nOver the foam\n\nDown by the mill\n\n[Chorus]\n\nWater stands still",
         CHORUS + VERSE[:1] + CHORUS + VERSE[1:]),
        ("[Chorus]\nCarry me home\n\n(Repeat chorus x2)\nDown by the mill", CHORUS[:1] * 3 + VERSE[:1]),
        ("{soc}\nCarry me home\n{eoc}\nDown by the mill\n{chorus}", CHORUS[:1] + VERSE[:1] + CHORUS[:1]),
        ("君の名は\u00d72\n愛してる\uff08\u00d72\uff09", ["君の名は"] * 2 + ["愛してる"] * 2),
        ("by John Smith\nStandard tuning\nAm x2 F G\nGuitar solo\n"
         "Final Chorus\nCarry me home (2 times)", CHORUS[:1] * 2),
        ("Carry me home x99", CHORUS[:1] * 4),
    ],
)  # fmt: skip
def test_repeats_are_written_out(text, expected):
    assert lines(text) == expected


def test_an_lrc_file_has_times_and_names():
    sheet = parse_sheet(
        "[ti:The Mill]\n[ar:Ann]\n[offset:+500]\n[00:01.00]Lyrics by Ann\n[00:20.50][01:10.5]Carry me home\n"
        "[00:20.50]Trag mich heim\n[00:30]\n[00:10:50] <00:10.50>Down <00:11.50>by\n"
    )
    assert (sheet.title, sheet.artist) == ("The Mill", "Ann")
    assert list(sheet.lyrics) == [
        ("Down ", 10),
        ("by\n", 11),
        ("Carry me home\n", 20),
        ("Carry me home\n", 70),
        ("Trag mich heim\n", 20),
    ]


def test_lrc_lines_with_an_end_a_mark_or_an_untimed_translation():
    text = "[00:20][01:20]Carry me home[00:24]\nTrag mich heim\n[00:30]Chorus: Over the foam\nÜbers Meer"
    assert list(parse_sheet(text).lyrics) == [
        ("Carry me home\n", 20),
        ("Over the foam\n", 30),
        ("Carry me home\n", 80),
    ]


@pytest.mark.parametrize("odd", ["C13-" * 500 + "x", "{c" + " " * 5000 + "x", "&#" + "1" * 5000 + ";x"])
def test_an_odd_line_is_just_a_line(odd):
    assert lines(f"{odd}\nOver the foam")[1:] == ["Over the foam"]


def test_kanji_beside_kana_are_japanese():
    assert spell("電車", beside="です").letters.tolist() == spell("でんしゃ").letters.tolist()


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Près du moulin, l'été s'en va", "cp1252"),
        ("Près du moulin, l'été s'en va", "utf-16"),
        ("Près du moulin, l'été s'en va", "utf-8-sig"),
        ("У старой мельницы стоит вода и тихо светит нам звезда", "cp1251"),  # noqa: RUF001
        ("朝の光が窓を照らして 小さな猫が庭で遊んでいる", "cp932"),
        ("朝の光が窓を照らして 小さな猫が庭で遊んでいる", "euc-jp"),
    ],
)
def test_any_encoding(tmp_path, text, encoding):
    (tmp_path / "a.txt").write_bytes(f"[Chorus]\r\n{text}\r\n".encode(encoding))
    assert read_sheet(str(tmp_path / "a.txt")).lyrics.text == f"{text}\n"


@pytest.mark.parametrize("content", [bytes(range(256)) * 4, b"{\\rtf1 Down by the mill}", b"la " * 400_000])
def test_what_is_no_sheet_is_refused_by_name(tmp_path, content):
    (tmp_path / "a.txt").write_bytes(content)
    with pytest.raises(InputError, match=r"a\.txt: is (not plain text|too large)"):
        read_sheet(str(tmp_path / "a.txt"))


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("Knight of the photo-graph!", "night of the fotograf ♪"),
        ("runnin' to the sea", "Running too the see"),
        ("朝の光が窓を照らして", "あさの ひかりが マドを てらして"),
        ("窓を", "mado o"),
        ("他在那里", "她再哪里"),
        ("Мама, прости", "mama prosti"),
    ],
)
def test_words_that_sound_alike_are_spelled_alike(one, other):
    assert spell(one).letters.tolist() == spell(other).letters.tolist() != []


def test_a_misheard_passage_is_located():
    text = "down by the mill the water stands still carry me home over the foam and into the night"
    written = spell(text)
    hit = align(spell("oh yeah Harry me hone, over the phone").letters, written.letters)
    assert (
        text[written.characters(hit.written.start, hit.written.stop, len(text))]
        == "carry me home over the foam "
    )


def test_rare_words_outweigh_common_ones():
    rng = np.random.default_rng(0)
    common = spell("I love you baby all night long").letters
    songs = [np.r_[rng.integers(24, size=300), common].astype(np.uint8) for _ in range(300)]
    songs.append(spell("a purple zeppelin drifts").letters)
    query = spell("I love you baby all night long, a purple zeppelin drifts").letters
    assert [song for song, _, _ in Songbook(songs).best([query], 1)] == [300]
    assert Songbook(songs).best([spell("♪").letters], 5) == []


def test_two_sheets_of_one_song_have_the_same_words():
    one, other = (spell(" ".join(some)).letters for some in (VERSE + CHORUS, CHORUS * 2))
    assert are_same_words(one, other)
    assert not are_same_words(spell(" ".join(VERSE)).letters, other)
