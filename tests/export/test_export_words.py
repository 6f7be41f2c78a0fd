"""Rows that only words name, and the words themselves, in every format."""

import csv
import io
from dataclasses import replace

import pytest
from export_support import fragment, write_steps

from medley import Alternative, Timeline, load_timeline, play_report, save_timeline, split_mix
from medley.export.extensions import FORMATS
from medley.export.write.explanation import explanation

pytest_plugins = ["browser_support"]
HEARD = '=1+2 <img src=x onerror="alert(1)"></script> \x1b[31m"la"'
UNKNOWN = dict.fromkeys(("song_start", "transpose", "tempo_ratio", "qmax"))


@pytest.fixture(scope="module")
def timeline(tmp_path_factory):
    mix = write_steps(tmp_path_factory.mktemp("sound") / "mix.wav", 40)
    other = Alternative("other", 0.1, "Other", "", 1.0, 9.0, **UNKNOWN)
    plain = fragment(
        0, 12, "Mill", evidence=("words",), words=HEARD, alternatives=(other,), song_end=None, **UNKNOWN
    )
    timed = replace(
        plain, start=26.0, end=40.0, song_start=60.0, song_end=74.0, alternatives=(), path=str(mix)
    )
    return Timeline(str(mix), 40.0, (plain, fragment(12, 26, "Lodi", evidence=("notes",)), timed))


@pytest.mark.parametrize("format", FORMATS)
def test_every_format_takes_them(timeline, tmp_path, format):
    save_timeline(timeline, tmp_path / "out", format=format)
    content = (tmp_path / "out").read_bytes()
    assert content
    unwanted = {"png": [], "html": [b"<img src=x"]}.get(format, [b"\x1b", b"None"])
    assert not [one for one in unwanted if one in content]


@pytest.mark.parametrize("name", ["out.json", "out.csv"])
def test_what_is_unknown_stays_unknown(timeline, tmp_path, name):
    save_timeline(timeline, tmp_path / name)
    rows = load_timeline(tmp_path / name).fragments
    assert [replace(row, alternatives=()) for row in rows] == [
        replace(row, alternatives=()) for row in timeline.fragments
    ]
    assert rows[0].words.startswith("=1+2 <img")


def test_a_spreadsheet_does_not_run_the_words(timeline, tmp_path):
    save_timeline(timeline, tmp_path / "out.csv")
    row = next(csv.DictReader(io.StringIO((tmp_path / "out.csv").read_text(encoding="utf-8-sig"))))
    assert (row["words"][:5], row["evidence"], row["qmax"]) == ("'=1+2", "words", "")


def test_the_other_commands_take_them(timeline, tmp_path):
    assert "heard      =1+2 <img" in explanation(timeline)
    assert "\x1b" not in explanation(timeline)
    assert [(song.song, song.plays) for song in play_report([timeline]).songs] == [("mill", 2), ("lodi", 1)]
    assert len(split_mix(timeline, tmp_path)) == 3


def test_the_page_shows_the_words_as_text_and_edits_the_row(visit, timeline, tmp_path):
    save_timeline(timeline, tmp_path / "page.html")
    page = visit(tmp_path / "page.html")
    assert page.locator("#rows td.key").all_text_contents() == ["", "0", ""]
    page.locator("#rows td.song").first.click()
    assert '=1+2 <img src=x onerror="alert(1)"></script>' in page.inner_text(".heard")
    page.fill("#edit-end", "0:10")
    page.press("#edit-end", "Enter")
    page.wait_for_selector("text=1 edit")
    with page.expect_download() as download:
        page.click("#save")
    row = load_timeline(download.value.path()).fragments[0]
    assert (row.end, row.song_end, row.transpose, row.words) == (10, None, None, HEARD)
    assert row.alternatives == timeline.fragments[0].alternatives
