"""Timelines that come back from a spreadsheet, Audacity, a cue sheet or an editor; and the play report."""

import csv
import io
import json
import time
from dataclasses import replace
from datetime import datetime
from itertools import pairwise

import pytest
from export_support import AWKWARD_TITLES, flattened, fragment, run_here, titled_timeline, write_steps

from medley import (
    Alternative,
    Index,
    InputError,
    MedleyWarning,
    Timeline,
    load_timeline,
    play_report,
    save_timeline,
)
from medley.export.naming import entries
from medley.export.write.table import timeline_table

TAGS = {
    "album": "Waterloo",
    "isrc": "SEAYD7401010",
    "composer": "Björn, Benny",
    "publisher": "=Union",
    "label": "Polar",
}
SOS = Alternative("abba/sos", 0.02, "SOS", "ABBA", path="/music/sos.mp3", tags={"isrc": "SEAYD7501010"})
FIRST = fragment(12.4, 1040.125, "Déjà vu; again", song="abba/007", artist="ABBA", transpose=-2.5, tags=TAGS)
TIMELINE = Timeline(
    "mix.wav",
    1290.5,
    (
        replace(FIRST, alternatives=(SOS,), path="/music/007.mp3", same_recording=True),
        fragment(1040.125, 1200, "Lodi"),
    ),
    (fragment(20, 30, "Layer"),),
)


def written(tmp_path, format, timeline=TIMELINE):
    save_timeline(timeline, path := tmp_path / f"saved.{format}", format=format)
    return path


def outline(timeline):
    return [(one.title, one.artist, round(one.start, 1), round(one.end, 1)) for one in timeline.fragments]


def test_csv_comes_back_whole(tmp_path):
    back = load_timeline(written(tmp_path, "csv"))
    bare = replace(TIMELINE.fragments[0], alternatives=(Alternative(SOS.song, 0.02),))
    assert back == replace(TIMELINE, fragments=(bare, TIMELINE.fragments[1]))


@pytest.mark.filterwarnings("ignore:.*code page was guessed")
@pytest.mark.parametrize(
    ("separator", "number", "encoding", "above"),
    [
        (";", lambda value: f"{value:.3f}".replace(".", ","), "cp1252", ""),
        (";", lambda value: f"{value:_.4f}".replace(".", ",").replace("_", "."), "utf-8-sig", "sep=;\r\n"),
        (",", lambda value: f"{value:,.4f}", "utf-8", "My set,,\r\n\r\n"),
        (",", lambda value: str(value).replace(".", ","), "mac-roman", ""),
        ("\t", str, "utf-16", ""),
    ],
    ids=["german", "grouped", "titled", "quoted-commas", "unicode-text"],
)
def test_csv_as_spreadsheets_save_it(tmp_path, separator, number, encoding, above):
    path = written(tmp_path, "csv")
    header, *lines = path.read_text("utf-8").splitlines()
    rows = csv.reader(lines, quoting=csv.QUOTE_NONNUMERIC)
    writer = csv.writer(text := io.StringIO(), delimiter=separator)
    writer.writerow(name.replace("_", " ").title() for name in header.split(","))
    writer.writerows([number(cell) if isinstance(cell, float) else cell for cell in row] for row in rows)
    path.write_bytes((above + text.getvalue() + separator * 5 + "\r\n").encode(encoding))
    back = load_timeline(path)
    assert outline(back) == outline(TIMELINE) and back.duration == TIMELINE.duration
    assert (back.fragments[0].tags, back.fragments[0].transpose, len(back.layers)) == (TAGS, -2.5, 1)


def test_a_spreadsheet_that_took_each_line_for_one_cell(tmp_path):
    path = written(tmp_path, "csv", replace(TIMELINE, layers=()))
    csv.writer(text := io.StringIO(), delimiter=";").writerows(
        [line] for line in path.read_text("utf-8").splitlines()
    )
    path.write_text(text.getvalue(), "utf-8")
    assert outline(load_timeline(path)) == outline(TIMELINE)


def test_a_number_that_became_a_date_is_named_with_its_line(tmp_path):
    path = written(tmp_path, "csv")
    path.write_text(path.read_text("utf-8").replace(",12.4,", ",12. Apr,"), "utf-8")
    with pytest.raises(InputError, match=r'line 2: "start" is "12\. Apr"'):
        load_timeline(path)


def test_a_cue_sheet_keeps_ids_and_rights_unless_a_title_was_changed(tmp_path):
    path = written(tmp_path, "cue")
    back = load_timeline(path)
    assert outline(back) == outline(TIMELINE) and back.duration == TIMELINE.duration
    assert (back.fragments[0].song, back.fragments[0].tags) == ("abba/007", TAGS)
    path.write_text(path.read_text("utf-8").replace('  TITLE "Déjà vu; again"', '  TITLE "Eagle"'), "utf-8")
    changed = load_timeline(path).fragments[0]
    assert (changed.song, changed.title, changed.tags) == ("ABBA - Eagle", "Eagle", {})


def test_a_cue_sheet_without_a_length_takes_its_recordings(tmp_path):
    (path := tmp_path / "set.cue").write_text(
        'FILE "mix.wav" WAVE\nTRACK 01 AUDIO\nTITLE One\nINDEX 01 00:02:00\n'
    )
    with pytest.raises(InputError, match="where its last track ends"):
        load_timeline(path)
    write_steps(tmp_path / "mix.wav", 9)
    assert outline(load_timeline(path)) == [("One", "", 2, 9)]


def test_labels_as_audacity_saves_them(tmp_path):
    path = written(tmp_path, "audacity")
    assert outline(load_timeline(path)) == outline(TIMELINE)
    path.write_bytes(
        "1,500000\t1,500000\tA - Один\r\n\\\t100,0\t900,0\r\n9,000000\t12,250000\tTwo\r\n".encode()
    )
    assert outline(load_timeline(path)) == [("Один", "A", 1.5, 9), ("Two", "", 9, 12.2)]


@pytest.mark.parametrize("format", ["csv", "cue", "audacity"])
def test_awkward_titles_come_back(tmp_path, format):
    titles = [*AWKWARD_TITLES, "'=quoted"]
    expected = {
        "csv": titles,
        "audacity": map(flattened, titles),
        "cue": (flattened(one).replace('"', "'") for one in titles),
    }
    back = load_timeline(written(tmp_path, format, titled_timeline(titles)))
    assert [one.title for one in back.fragments] == list(expected[format])


def with_song(tmp_path, **changes):
    document = json.loads((path := written(tmp_path, "json")).read_text("utf-8"))
    document["fragments"][0].update(changes)
    path.write_text(json.dumps(document))
    return path


def test_a_changed_song_brings_its_title_and_tags(tmp_path, index):
    taken = load_timeline(with_song(tmp_path, song="abba/sos")).fragments[0]
    assert (taken.title, taken.path, taken.tags, taken.same_recording) == ("SOS", SOS.path, SOS.tags, None)
    other = load_timeline(with_song(tmp_path, song="lodi")).fragments[0]
    assert (other.title, other.artist, other.tags) == ("Lodi", "", {})
    assert load_timeline(with_song(tmp_path, song="lodi", title="Typed")).fragments[0].title == "Typed"
    assert load_timeline(with_song(tmp_path, title="Typed")).fragments[0].tags == TAGS
    assert (
        load_timeline(with_song(tmp_path, song="103"), index=index).fragments[0].path == index.songs()[2].path
    )
    assert load_timeline(with_song(tmp_path, song="lodi", found=None)).fragments[0].title == "Lodi"
    with pytest.warns(MedleyWarning, match="named by its id"):
        unknown = load_timeline(with_song(tmp_path, song="rock/Queen - Innuendo")).fragments[0]
    assert (unknown.title, unknown.artist, unknown.path) == ("Innuendo", "Queen", None)

    path = written(tmp_path, "csv")
    path.write_text(path.read_text("utf-8").replace('"abba/007"', '"lodi"', 1), "utf-8")
    assert load_timeline(path).fragments[0].title == "Lodi"


def test_labels_find_their_songs_in_an_index(tmp_path, index):
    (path := tmp_path / "labels.txt").write_text("0\t5\t104\n")
    assert load_timeline(path, index=Index(*index.paths)).fragments[0].path == index.songs()[3].path


def test_the_report_sums_over_timelines_of_any_format(tmp_path, capsys):
    paths = [written(tmp_path, format) for format in ("json", "csv", "audacity", "cue")]
    songs = json.loads(run_here(capsys, "report", *paths, "--format", "json").out)["songs"]
    assert [(one["song"], one["plays"]) for one in songs] == [("abba/007", 4), ("lodi", 4), ("layer", 2)]
    assert songs[0]["tags"] == TAGS and songs[0]["seconds"] == pytest.approx(4 * 1027.725, abs=0.02)
    assert songs[0]["recording_seconds"] == pytest.approx(3 * 1027.725, abs=0.02)
    row = next(csv.DictReader(io.StringIO(run_here(capsys, "report", *paths, "-f", "csv").out)))
    assert (row["isrc"], row["publisher"], row["plays"]) == (TAGS["isrc"], "'=Union", "4")
    partly = run_here(capsys, "report", paths[0], tmp_path / "missing.json")
    assert partly.status == 1 and "17:08" in partly.out and "missing.json" in partly.err


def test_the_log_goes_by_the_clock(tmp_path, capsys, monkeypatch):
    path = written(tmp_path, "json")
    log = json.loads(run_here(capsys, "report", path, "--began", "2026-12-31 23:50", "-f", "json").out)["log"]
    assert [row["began"] for row in log] == [
        "2026-12-31T23:50:12",
        "2026-12-31T23:50:20",
        "2027-01-01T00:07:20",
    ]
    assert "21:17:20  21:20:00" in run_here(capsys, "report", path, "--began", "21:00").out
    assert run_here(capsys, "report", path, "--began", "tonight").status == 2
    assert run_here(capsys, "report", path, "--began", "1:00", "--began", "2:00").status == 2
    if hasattr(time, "tzset"):
        with monkeypatch.context() as berlin:
            berlin.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
            time.tzset()
            ended = play_report([TIMELINE], began=[datetime(2026, 3, 29, 1, 50)]).log[-1].ended
        time.tzset()
        assert ended == datetime(2026, 3, 29, 3, 10)


def test_the_tracklist_and_the_playlist(tmp_path):
    assert (
        written(tmp_path, "tracklist").read_text("utf-8")
        == "1. 0:00 ID\n2. 0:12 ABBA - Déjà vu; again\nw/ 0:20 Layer\n3. 17:20 Lodi\n4. 20:00 ID\n"
    )
    odd = replace(TIMELINE, layers=(fragment(20, 30, "Two\nlines", path="/music/a\nb.mp3"),))
    with pytest.warns(MedleyWarning, match="1 song"):
        lines = written(tmp_path, "m3u", odd).read_text("utf-8").splitlines()
    assert [line for line in lines if not line.startswith("#")] == [
        "/music/007.mp3",
        "file:///music/a%0Ab.mp3",
    ]


def test_a_long_set_reads_well_in_80_columns():
    artist = "The Royal Philharmonic Orchestra and Choir"
    rows = [
        fragment(180 * n, 180 * (n + 1), f"The title of song {n}", artist=artist, same_recording=True)
        for n in range(40)
    ]
    rows[3] = replace(rows[3], song_start=49.0, song_end=48.0)
    timeline = Timeline("set.mp3", 7200.0, tuple(rows))
    lines = timeline_table(timeline, width=80).splitlines()
    assert max(map(len, lines)) <= 80 and all(
        row.title in line for row, line in zip(rows, lines[-40:], strict=True)
    )
    assert " ".join(lines[1 : lines.index("")]).replace("=", " ").split() == [str(n) for n in range(1, 41)]
    assert "0:49 looped" in timeline_table(timeline)


def test_neighbours_never_share_a_colour():
    songs = [*range(10), 0, 10, 0, 0, 20, 10, *range(11, 30), 1]
    colours = [one.colour for one in entries(titled_timeline([f"Song {n}" for n in songs]))]
    assert all(one != other for one, other in pairwise(colours))
    assert colours[0] == colours[10] == colours[12]


def test_a_track_without_a_title_is_unidentified(tmp_path):
    tracks = "TRACK 01 AUDIO\nINDEX 01 00:00:00\nTRACK 02 AUDIO\nTITLE Two\nINDEX 01 00:04:00\n"
    (path := tmp_path / "set.cue").write_text(f'FILE "mix.wav" WAVE\n{tracks}')
    write_steps(tmp_path / "mix.wav", 9)
    assert outline(load_timeline(path)) == [("Two", "", 4, 9)]


@pytest.mark.parametrize("format", ["json", "csv", "cue", "audacity"])
def test_a_timeline_of_years_comes_back(tmp_path, format):
    late = 5 * 365 * 86_400
    timeline = Timeline("-", late + 300.0, (fragment(10, 200, "One"), fragment(late, late + 200, "Two")))
    assert outline(load_timeline(written(tmp_path, format, timeline))) == outline(timeline)
