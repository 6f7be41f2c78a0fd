"""Set lists as people type and save them."""

import pytest

from medley import InputError
from medley.library.names.listed import Setlist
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
    "light": ("First Light", "North Quay"),
    "club": ("First Light (Club Mix)", "North Quay"),
    "radio": ("First Light - Radio Edit", "North Quay"),
    "guest": ("Second Wind (feat. Ada Vale)", "The Lanterns"),
    "wind": ("Second Wind", "The Lanterns"),
    "band": ("North Quay", "North Quay"),
    "drake": ("Madonna", "Drake"),
    "sept": ("September", "Earth, Wind & Fire"),
    "part": ("Interlude I", "Blur"),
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
        ("North Quay ft. X - First Light (Club Mix) [Label]", "club"),
        ("North Quay & Friend - First Light [Radio Mix]", "radio"),
        ("First Light - Club Mix - North Quay", "club"),
        ("North Quay - First Light (Original Mix)", "light"),
        ("North Quay - First Light BIG LABEL", "light"),
        ("North Quay - First Light (Somebody's Remix)", "club light radio"),
        ("North Quay - Frist Light (Club Mix)", "club"),
        ("The Lanterns feat. Someone, Ada Vale - Second Wind", "guest"),
        ("ABBA - Waterloo (Live)", "abba/waterloo"),
        ("Waterloo (Bananarama cover)", "live/07"),
        ("Earth, Wind and Fire - September", "sept"),
        ("North Quay - Last Dark", ""),
        ("Interlude II", ""),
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


SONGS_LISTED = ["abba/waterloo", "", "blur", "rock"]
"""The second is not indexed, and holds its place."""
NAMES = [("ABBA", "Waterloo"), ("Nobody", "Lost"), ("Blur", "Song 2"), ("Led Zeppelin", "Rock and Roll")]
MINUTES = [0, 2, 5, 9]


def lines(form):
    rows = enumerate(zip(NAMES, MINUTES, strict=True), 1)
    return "".join(
        form.format(
            n=n,
            artist=artist,
            title=title,
            m=m,
            s=60 * m + 86_000,
            late=(57 + m) % 60,
            hour=(23 + (m > 2)) % 24,
        )
        + "\n"
        for n, ((artist, title), m) in rows
    )


UNTIMED = {
    "notes": "Waterloo\nBand introductions\nLost\n(tuning)\nSong 2\n-----\n"
    "Encore break\nRock and Roll\nNote: it rained",
    "page": "Home\nSetlist\nEdit setlist\nTour: Last Tour\n"
    + lines("{title}\n({artist} cover)\nPlay Video")
    + "I was there\n3 people were there\nSongs on Albums\nWaterloo\nSong 2",
    "buttons on the line": lines("{title} Play Video"),
    "one line": "Set 1: Waterloo*, Lost[1] > Song 2 [2]\nE: Rock and Roll\u2020\n"
    "\n[1] Unfinished.\n* With Ada\n",
    "no heading": "Waterloo, Lost, Song 2 -> Rock and Roll",
    "under a heading": "Set One\nWaterloo\u00b9 / Lost / Song 2\nEncore:\nRock and Roll",
    "taper": "Our Band, 5 May\nSBD > Reel > FLAC\n"
    + lines("d1t0{n} - {title} [0{n}:00]").replace("04:", "00:").replace("02:", "00:"),
    "lengths": "Waterloo 3:05\nLost 2:45\nSong 2 2:02\nRock and Roll 3:40",
    "numbers on one line": lines("{n}. {title}").replace("\n", " "),
    "artists below": "Waterloo\nABBA\nLost\nSong 2/Rock and Roll\nLed Zeppelin",
    "bullets": lines("* {title}"),
    "Mixxx": '"#","Played","Title","Artist","Duration"\n' + lines('"{n}","1","{title}","{artist}","3:0{n}"'),
    "semicolons": "My gig\nArtist;Song;Notes\n" + lines("{artist};{title};Waterloo") + ";Total;4",
    "rekordbox text": "#\tArtwork\tTrack Title\tArtist\tTime\n" + lines("{n}\t\t{title}\t{artist}\t0{n}:00"),
    "Markdown": "| Title | Artist |\n|---|---|\n" + lines("| {title} | {artist} |"),
    "PLS": "[playlist]\n" + lines("File{n}=C:\\Music\\{artist} - {title}.mp3\nLength{n}=9") + "Version=2",
    "collection": '<?xml version="1.0"?><NML><COLLECTION>'
    + lines('<ENTRY TITLE="{title}" ARTIST="{artist} & Co"/>')
    + "</COLLECTION></NML>",
    "rekordbox XML": '<DJ_PLAYLISTS Version="1"><COLLECTION><TRACK TrackID="9" Name="Hello, Goodbye"/>'
    + lines('<TRACK TrackID="{n}" Name="{title}" Artist="{artist}"/>')
    + '</COLLECTION><PLAYLISTS><NODE Name="ROOT"><NODE Name="Gig">'
    + lines('<TRACK Key="{n}"/>')
    + "</NODE></NODE></PLAYLISTS></DJ_PLAYLISTS>",
    "XSPF": '<playlist xmlns="http://xspf.org/ns/0/"><trackList>'
    + lines("<track><title>{title}</title><creator>{artist}</creator></track>")
    + "</trackList></playlist>",
    "saved page": "<html><title>Waterloo</title><script>go()</script><h1>Our gig</h1><ol>"
    + lines("<li><a>{title}</a><div>Play Video</div>"),
}
TIMED = {
    "times before": "Thanks for watching\n" + lines("00:0{m}:00\n{title}"),
    "times after": lines("{title}\n{artist}\n{m}:00"),
    "description": "Follow us - and subscribe\n" + lines("0{n} - 0{m}:00 - {artist} - {title}") + "Bye",
    "times on one line": lines("{m}:00 {title}").replace("\n", " "),
    "wiki": lines("# [0{m}] {artist} - {title} [Label]"),
    "track list page": lines(
        "{title} Artwork\n0{n}\n0{m}:00\n{artist} - {title} LABEL\n17\nuser\n(7.4k)\nSave 20"
    ),
    "VirtualDJ": "VirtualDJ History - 2026/03/02\n" + lines("{hour:02}:{late:02} : {artist} - {title}"),
    "VirtualDJ M3U": lines(
        "#EXTVDJ:<lastplaytime>{s}</lastplaytime><artist>{artist}</artist><title>{title}</title>\nD:\\{n}.mp3"
    ),
    "Serato": '"name","artist","start time","deck"\n"Friday","","3/2/2026, 8:50:00 PM CET",""\n'
    + lines('"{title}","{artist}","9:0{m}:00 PM CET","1"'),
    "Serato text": f"{'name':20}{'artist':20}start time\n{'-' * 50}\n{'02/03/2026':40}23:50:00\n"
    + lines("{title:20}{artist:20}{hour:02}:{late:02}:00"),
    "latest first": "Time,Artist,Title\n" + "\n".join(lines("9:0{m} AM,{artist},{title}").split("\n")[::-1]),
    "Traktor HTML": "<html><table><tr><th>Num.<th>Title<th>Artist<th>Start Time"
    + lines("<tr><td>{n}</td><td>{title}</td><td>{artist}</td><td>2026/3/2 21:0{m}:00</td></tr>"),
    "Traktor history": "<NML><COLLECTION>"
    + "".join(
        lines(
            '<ENTRY TITLE="{title}" ARTIST="{artist}"><LOCATION VOLUME="C:" DIR="/:M/:" FILE="{n}"/></ENTRY>'
        ).split("\n")[::-1]
    )
    + '</COLLECTION><NODE NAME="HISTORY"><PLAYLIST>'
    + lines(
        '<ENTRY><PRIMARYKEY KEY="C:/:M/:1"/><EXTENDEDDATA PLAYEDPUBLIC="0"/></ENTRY>'
        '<ENTRY><PRIMARYKEY KEY="C:/:M/:{n}"/><EXTENDEDDATA PLAYEDPUBLIC="1" STARTTIME="{s}"/></ENTRY>'
    )
    + "</PLAYLIST></NODE></NML>",
    "cue": lines('TRACK 0{n} AUDIO\nTITLE "{title}"\nINDEX 01 0{m}:00:00'),
    "rekordbox cue": 'REM RECORDED_BY "rekordbox-dj"\n'
    + lines('TRACK 0{n} AUDIO\nTITLE "{title}"\nINDEX 01 00:0{m}:00'),
}


@pytest.mark.parametrize("kind", [*UNTIMED, *TIMED])
def test_lists_as_people_paste_them_and_programs_write_them(kind):
    listed = Setlist("set", (UNTIMED | TIMED)[kind].encode("utf-16")).among(RECORDS)
    assert [" ".join(record.song for record in entry.songs) for entry in listed] == SONGS_LISTED
    assert [entry.start for entry in listed] == [60 * m if kind in TIMED else None for m in MINUTES]


def test_a_comma_in_a_name_parts_no_songs():
    line = "Hello, Goodbye, Earth, Wind & Fire - September, Lost (slow, then fast) > Song 2"
    assert songs_in(line) == ["hello", "sept", "", "blur"]
    assert songs_in("Waterloo, ABBA\nLost, Nobody, 1999") == ["abba/waterloo", ""]


def test_a_long_line_loses_no_song():
    assert songs_in("Set 1: " + "Waterloo, Song 2, " * 60) == ["abba/waterloo", "blur"] * 60


def test_an_artist_is_no_title_where_the_list_puts_artists_first():
    assert songs_in("Blur - Song 2\nMadonna - Vogue") == ["blur", ""]
    assert songs_in("Song 2 - Blur\nMadonna - Our Band") == ["blur", "drake"]
    assert songs_in("Title,Artist\nVogue,Madonna") == [""]


def test_a_column_of_versions_chooses_the_song():
    assert songs_in("Track Title\tArtist\tMix Name\nFirst Light\tNorth Quay\tClub Mix") == ["club"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('<?xml version="1.0"?>\n<plist><dict/></plist>', "XML of a kind that is not read"),
        ('<NML VERSION="19"><COLLECTION><ENTRY TITLE="Wat', "damaged XML"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><NML/>', "entities"),
        ('{"tracks": [\n{"title": "Waterloo"}]}', "is JSON"),
        (
            '<DJ_PLAYLISTS><NODE Name="A"><TRACK/></NODE><NODE Name="B"><TRACK/></NODE></DJ_PLAYLISTS>',
            "2 playlists",
        ),
        ("name,artist\n", "has 0 entries"),
    ],
)
def test_a_format_that_is_not_read_gets_one_line(tmp_path, content, cause):
    (path := tmp_path / "history").write_text(content)
    with pytest.raises(InputError, match=f"history: .*{cause}") as refusal:
        Setlist.of(path)
    assert "\n" not in str(refusal.value)


def test_numbers_are_titles_where_they_name_songs():
    assert songs_in("99\nWaterloo") == ["99", "abba/waterloo"]
    assert songs_in("505\nWaterloo") == ["", "abba/waterloo"]
    assert songs_in("97\nWaterloo\n98\nSong 2\n99\nLost") == ["abba/waterloo", "blur", ""]


def test_songs_that_lack_the_others_marks_are_kept():
    assert songs_in("1. Waterloo\n2. Song 2\nEncore\nLost\nJoga") == ["abba/waterloo", "blur", "", "joga"]
    assert songs_in("ABBA - Waterloo\nLost\nGone\nAway\nBlur - Song 2") == [
        "abba/waterloo",
        "",
        "",
        "",
        "blur",
    ]
