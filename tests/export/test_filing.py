"""From a timeline to what is filed: several outputs, the report, tables that fit, and results in Python."""

import io
import json
import os
from dataclasses import replace

import pytest
from export_support import fragment, plain_timeline, run_here, titled_timeline
from rich.cells import cell_len

import medley
from medley import Alternative, InputError, Match, Ranking, Span, Timeline, load_timeline, save_timeline
from medley.demo import compose, write_midi
from medley.export.extensions import FORMATS
from medley.export.report.formats import report_table
from medley.export.write.table import ranking_table, timeline_table

UNSURE = fragment(60, 90, "Lodi", confidence=0.65, alternatives=(Alternative("sos", 0.2, "SOS"),))
SHOW = Timeline(
    "show.mp3",
    200.0,
    (fragment(0, 30, "Lodi", confidence=1.0), UNSURE, fragment(92, 180, "<b>Jóga")),
    pauses=(Span(180, 200),),
)


def written(path, timeline=SHOW):
    save_timeline(timeline, path)
    return path


def reported(capsys, *arguments):
    outcome = run_here(capsys, "report", *arguments, "-f", "json")
    return json.loads(outcome.out) | {"err": outcome.err}


def test_one_search_writes_every_output(demo, demo_index, demo_timeline, tmp_path, capsys):
    paths = [tmp_path / name for name in ("a.cue", "a.json", "a.txt")]
    options = [word for path in paths for word in ("-o", path)]
    outcome = run_here(capsys, "identify", demo.mix, "-i", demo_index, *options, "-f", "tracklist")
    assert outcome.status == 0 and all(str(path) in outcome.err for path in paths)
    assert len(load_timeline(paths[0]).fragments) == 4 and load_timeline(paths[1]) == demo_timeline
    assert paths[2].read_text() == medley.render_timeline(demo_timeline, "tracklist")


def test_every_command_takes_several_outputs(demo, demo_index, tmp_path, capsys):
    saved = written(tmp_path / "saved.json")
    commands = (
        ["export", saved],
        ["report", saved],
        ["match", demo.mix, "-i", demo_index],
        ["bars", demo.mix],
        ["index", "list", "-i", demo_index],
        ["index", "add", demo.songs, "-i", tmp_path / "refs"],
    )
    for number, command in enumerate(commands):
        document, table = tmp_path / f"{number}.json", tmp_path / f"{number}.txt"
        outcome = run_here(capsys, *command, "-o", document, "-o", table, "-o", "-")
        assert json.loads(document.read_text())["schema"] == 1 and table.read_text() == outcome.out != ""


def test_outputs_that_clash_are_refused_and_one_that_fails_costs_no_other(tmp_path, capsys):
    (mix := tmp_path / "mix.wav").write_text("no sound")
    saved, page, cue = (
        written(tmp_path / "t.json", plain_timeline(mix)),
        tmp_path / "a.html",
        tmp_path / "a.cue",
    )
    assert run_here(capsys, "export", saved, "-o", cue, "-o", f"{tmp_path}/./a.cue").status == 2
    assert run_here(capsys, "export", saved, "-o", cue, "-o", page, "-f", "csv").status == 2
    assert not cue.exists()
    assert run_here(capsys, "export", saved, "-o", page, "-o", cue).status == 1
    assert cue.exists() and not page.exists()


def test_a_page_without_a_timeline_says_what_to_do(tmp_path, capsys):
    run_here(capsys, "report", written(tmp_path / "t.json"), "-o", page := tmp_path / "report.html")
    assert "press Save JSON" in run_here(capsys, "export", page).err


def test_the_report_says_what_to_check(tmp_path, capsys):
    report = reported(capsys, path := written(tmp_path / "show.json"))
    assert {song["song"]: song["confidence"] for song in report["songs"]} == {"lodi": 0.65, "<b>jóga": 0.9}
    assert report["unidentified_seconds"] == 32
    assert report["to_check"] == [
        {"source": "show.mp3", "start": 30, "end": 60, "reason": "unidentified"},
        {"source": "show.mp3", "start": 60, "end": 90, "reason": "unsure of Lodi (0.65); or SOS (0.20)"},
    ]
    for format in ("table", "html"):
        text = run_here(capsys, "report", path, "-f", format).out
        assert all(part in text for part in ("0:32 unidentified", "1:00-1:30", "unsure of Lodi", "0.65"))
    assert "&lt;b&gt;Jóga" in text and "<b>" not in text
    assert "2 places to check" in run_here(capsys, "report", path, "-f", "csv").err
    part = replace(SHOW, fragments=SHOW.fragments[:1], searched=Span(0, 60), dismissed=(Span(30, 60),))
    assert [(one.start, one.reason) for one in medley.play_report([part]).to_check] == [(60, "not searched")]


@pytest.mark.parametrize(
    ("name", "confirmed"), [("show.corrected.json", False), ("checked.csv", True), ("edited.json", False)]
)
def test_a_timeline_beside_its_corrected_copy_counts_once(tmp_path, capsys, name, confirmed):
    rows = (SHOW.fragments[0], fragment(60, 90, "SOS", confirmed=confirmed), SHOW.fragments[2])
    paths = [written(tmp_path / "show.json"), written(tmp_path / name, replace(SHOW, fragments=rows))]
    os.utime(paths[name != "edited.json"], (0, 0))
    for order in (paths, paths[::-1]):
        report = reported(capsys, *order)
        assert [song["plays"] for song in report["songs"]] == [1, 1, 1] and "left out" in report["err"]
    assert len(reported(capsys, *paths, "--began", "21:00")["log"]) == 3
    assert len(reported(capsys, *paths, "--began", "21:00", "--began", "23:00")["log"]) == 6


@pytest.mark.parametrize(
    "other",
    [
        replace(SHOW, fragments=(SHOW.fragments[0], fragment(35, 190, "Eagle", confirmed=True))),
        replace(SHOW, fragments=(SHOW.fragments[0], fragment(30, 31, "Sting"))),
        replace(SHOW, source="tuesday/b.mp3", fragments=SHOW.fragments[::2]),
    ],
)
def test_another_show_counts_though_it_shares_a_name_a_length_or_songs(tmp_path, capsys, other):
    report = reported(capsys, written(tmp_path / "a.json"), written(tmp_path / "b.json", other))
    assert sum(song["plays"] for song in report["songs"]) == 5 and not report["err"]


@pytest.mark.parametrize(
    "title", ["I Still Haven't Found What I'm Looking For (Live)", "long " * 30 + "end", "長い" * 30]
)
def test_tables_fit_80_columns_with_the_title_whole(title):
    artist, tags = (
        "The Royal Philharmonic Orchestra",
        dict.fromkeys(medley.results.TAG_NAMES, "Some Long Name Here"),
    )
    row = fragment(
        3600,
        3700,
        title,
        song="a/b/" * 9,
        artist=artist,
        tags=tags,
        same_recording=True,
        section="chorus 2",
        confidence=0.7,
    )
    timeline = Timeline("a/long/path/" * 9 + "mix.mp3", 7200.0, (row,))
    ranking = Ranking(timeline.source, 30.0, (Match(row.song, title, artist, 50.0, 0.9, -2.0, True),))
    report = medley.play_report([timeline])
    for table in (
        timeline_table(timeline, width=80),
        ranking_table(ranking, width=80),
        report_table(replace(report, to_check=()), width=80),
    ):
        assert max(map(cell_len, table.splitlines())) <= 80
        assert title in table if len(title) < 60 and title.isascii() else table.count(title[:2]) >= 30
    assert max(map(cell_len, report_table(report, width=80).splitlines())) <= 80


def test_every_index_command_takes_songs(demo, tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("COLUMNS", "36")
    expected = {
        "check": "5 checked",
        "list": "northern-signal",
        "info": "songs         5",
        "add": "5 unchanged",
        "upgrade": "5 unchanged",
        "prune": "0 dropped",
        "remove quiet-orchard": "removed quiet-orchard",
    }
    for command, line in expected.items():
        outcome = run_here(capsys, "index", *command.split(), "--songs", demo.songs)
        assert outcome.status == 0 and line in outcome.out
        assert command != "list" or max(map(len, outcome.out.splitlines())) <= 36
    assert "5 added" in run_here(capsys, "index", "add", "--songs", demo.songs, "-i", tmp_path / "refs").out
    assert run_here(capsys, "index", "add", demo.mix, "--songs", demo.songs).status == 2


def test_bytes_and_open_files_are_sources(demo, demo_index, demo_timeline, tmp_path):
    content = demo.mix.read_bytes()
    assert medley.identify(content, demo_index) == replace(demo_timeline, source="bytes")
    with demo.mix.open("rb") as file:
        assert medley.identify(file, demo_index) == demo_timeline and not file.closed
    score = write_midi(tmp_path / "tune.mid", compose(1))
    assert (
        medley.match(io.BytesIO(score.read_bytes()), demo_index).matches
        == medley.match(score, demo_index).matches
    )
    assert medley.structure.bars(bytearray(content)).bars == medley.structure.bars(demo.mix).bars
    assert len(medley.split_mix(demo_timeline, tmp_path, audio=content)) == 4
    save_timeline(demo_timeline, text := io.StringIO(), format="json", audio=file)
    assert load_timeline(text.getvalue()) == demo_timeline
    assert len(medley.identify(content, demo_index, setlist=b"quiet orchard").setlist) == 1
    assert (
        load_timeline(text.getvalue().encode())
        == load_timeline(io.StringIO(text.getvalue()))
        == demo_timeline
    )


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (b"no sound " * 30_000, "bytes: "),
        (b"", "nothing to read"),
        (io.StringIO("a"), "open as text"),
        ("a" * 99_999, "too long for a path"),
    ],
    ids=["junk", "empty", "text", "content"],
)
def test_a_wrong_source_gets_a_short_error(demo_index, source, cause):
    with pytest.raises(InputError, match=cause) as raised:
        medley.identify(source, demo_index)
    assert len(str(raised.value)) < 150


@pytest.mark.filterwarnings("ignore::medley.MedleyWarning")
@pytest.mark.parametrize("format", FORMATS)
def test_every_format_renders_a_row_that_was_only_named(format):
    named = {"title": "Lodi", "start": 1, "end": 20, "confirmed": True, "path": "/lodi.mp3"}
    timeline = load_timeline(json.dumps({"duration": 20, "fragments": [named]}).encode())
    content = medley.render_timeline(timeline, format)
    assert {"png": b"\x89PNG", "midi": b"Lodi"}.get(format, "Lodi") in content
    if format in ("json", "csv", "html"):
        assert load_timeline(content.encode()).fragments[0].tempo_ratio is None


def test_a_label_shows_no_invented_key_but_keeps_its_released_numbers():
    timeline = load_timeline(b"0\t20\tLodi\n")
    assert timeline.fragments[0].tempo_ratio == 1 and "1.00x" not in medley.render_timeline(timeline)


def test_results_show_themselves_briefly():
    timeline = titled_timeline(source="<i>mix.wav")
    assert repr(timeline) == "<Timeline of '<i>mix.wav': 3:00, 9 fragments of 9 songs, 100% identified>"
    assert repr(plain_timeline().fragments[0]) == "<Fragment 0:12-0:40 'ABBA - Waterloo', confidence 0.97>"
    ranking = Ranking("a.mp3", 9.0, (Match("lodi", "<i>Lodi", "", 9.0, 0.5, 0.0),))
    assert repr(ranking) == "<Ranking of 'a.mp3': 'lodi' first of 1, confidence 0.50>"
    for html in (timeline._repr_html_(), ranking._repr_html_()):
        assert "<table>" in html and "&lt;i&gt;" in html and "<i>" not in html and "</script>" not in html
