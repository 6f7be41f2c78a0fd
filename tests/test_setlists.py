"""Set lists as people type and save them."""

import pytest

from medley.library.setlist import Setlist
from medley_index.records import Record

SONGS = {
    "abba/waterloo": ("Waterloo", "ABBA"),
    "stones/03": ("(I Can't Get No) Satisfaction - 2002 Remaster", "The Rolling Stones"),
    "joga": ("Jóga", "Björk"),
    "99": ("99 Problems", "Jay-Z"),
    "kino": ("Группа крови", "Кино"),
    "rock": ("Rock & Roll", "Led Zeppelin"),
    "blur": ("Song 2", "Blur"),
    "hello": ("Hello, Goodbye", "The Beatles"),
    "smells": ("Smells Like Teen Spirit", "Nirvana"),
    "live/07": ("Waterloo (Live)", "Bananarama"),
}
RECORDS = [
    Record(song, song, *names, f"/music/{song}.mp3", 200, "audio", 1, "", "") for song, names in SONGS.items()
]


def songs_in(content, name="set.txt"):
    listed = Setlist(name, content if isinstance(content, bytes) else content.encode()).among(RECORDS)
    return [" ".join(record.song for record in entry.songs) for entry in listed]


@pytest.mark.parametrize(
    ("typed", "song"),
    [
        ("live/07", "live/07"),
        ("  WATERLOO ", "abba/waterloo"),
        ("01. ABBA \u2013 Waterloo (2:45)", "abba/waterloo"),
        ("[1:02:03] Waterloo by Bananarama", "live/07"),
        ("- satisfaction", "stones/03"),
        ("I can\u2019t get no satisfaction", "stones/03"),
        ("bjork - joga", "joga"),
        ("99 problems", "99"),
        ("7 99 Problems", "99"),
        ("rock n roll", "rock"),
        ("Rock and Roll (key of A)", "rock"),
        ("Our Band - Hello Goodbye", "hello"),
        ('3;"Hello, Goodbye";The Beatles', "hello"),
        ("Smells liek teen spirt", "smells"),
        ("Smells like teen", "smells"),
        ("Song 3", ""),
        ("Water", ""),
        ("Nirvana - Lithium", ""),
    ],
)
def test_titles_match_as_people_type_them(typed, song):
    assert songs_in(typed) == [song]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1251", "koi8-r"])
def test_any_encoding_and_line_end(encoding):
    text = "Set 1:\r\n\r\nWaterloo\rгруппа крови\r\n# a note\nEncore\nSong 2 > Rock & Roll\r\n"  # noqa: RUF001
    assert songs_in(text.encode(encoding)) == ["abba/waterloo", "kino", "blur", "rock"]


def test_a_playlist_and_a_cue_sheet():
    playlist = "#EXTM3U\n#EXTINF:1,?\n../music/blur.mp3\n"
    playlist += "#EXTINF:1,Jay-Z - 99 Problems\nD:\\x.mp3\nC:\\M\\02 J\u00f3ga.flac\n"
    assert songs_in(playlist, "/lists/set.m3u") == ["blur", "99", "joga"]
    sheet = 'TITLE "Gig"\nFILE "a.wav" WAVE\n TRACK 01 AUDIO\n TITLE "Waterloo"\n PERFORMER "Us"\n'
    sheet += " track 2 audio\n title Song 2\n"
    assert songs_in(sheet) == ["abba/waterloo", "blur"]
