"""Each text format and picture, read back by the reader that users will give it to."""

import csv
import html
import json
import re
from dataclasses import replace
from itertools import pairwise
from xml.etree import ElementTree

import av
import numpy as np
import pytest
from export_support import AWKWARD_TITLES, flattened, fragment, plain_timeline, titled_timeline, write_steps
from PIL import Image

from medley import MedleyWarning, Timeline, load_timeline, save_timeline
from medley.export.extensions import BINARY_FORMATS, FORMATS
from medley.export.naming import PALETTE
from medley.export.waveform import COLUMNS, WaveformMeter
from medley.export.write.table import timeline_picture, timeline_table

EMPTY = Timeline("mix.wav", 90.0, ())
FLAT_TITLES = [flattened(title) for title in AWKWARD_TITLES]


@pytest.fixture
def saved(tmp_path):
    def save(timeline, format):
        path = tmp_path / f"out.{format}"
        save_timeline(timeline, path)
        return path

    return save


def read_cue(path):
    libcue = pytest.importorskip("pylibcue")
    return list(libcue.parse_file(str(path), encoding="utf-8"))


def read_chapters(path):
    with av.open(str(path), format="ffmetadata") as container:
        return [
            (
                float(item["start"] * item["time_base"]),
                float(item["end"] * item["time_base"]),
                item["metadata"]["title"],
            )
            for item in container.chapters()
        ]


def read_vtt(path):
    with av.open(str(path)) as container:
        packets = [packet for packet in container.demux() if packet.size]
        return [(cue.pts / 1000, (cue.pts + cue.duration) / 1000, bytes(cue).decode()) for cue in packets]


def read_csv(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def lines(path):
    return path.read_text(encoding="utf-8").splitlines()


def test_json_keeps_every_title_exactly(saved):
    timeline = titled_timeline([*AWKWARD_TITLES, "not utf-8 \udcff", "\x9b31m"])
    path = saved(timeline, "json")
    assert load_timeline(path) == timeline
    assert "上を向いて歩こう" in path.read_text(encoding="utf-8")
    assert "\x9b" not in path.read_text(encoding="utf-8")


def test_csv_keeps_numbers_as_numbers(saved):
    first, second = read_csv(saved(plain_timeline(), "csv"))
    assert (first["song"], first["artist"], first["source"]) == ("abba/waterloo", "ABBA", "mix.wav")
    assert (first["start"], first["transpose"], first["tempo_ratio"]) == ("12.4", "-2.0", "1.12")
    assert (first["alternatives"], second["alternatives"]) == ("abba/sos (0.02)", "")


def test_csv_text_never_runs_as_a_formula(saved):
    formulas = ["=1+2", "+1", "-1", "@SUM(A1)", "\t=1", " =1"]
    rows = read_csv(saved(titled_timeline(formulas, source="=mix.wav"), "csv"))
    assert [row["title"] for row in rows] == [f"'{title}" for title in formulas]
    assert all(row["song"][0] == row["source"][0] == "'" for row in rows)
    rows = read_csv(saved(titled_timeline(), "csv"))
    assert [row["title"].removeprefix("'") for row in rows] == AWKWARD_TITLES


def test_cue_starts_at_zero_and_counts_75_frames_a_second(saved):
    tracks = read_cue(saved(plain_timeline(), "cue"))
    assert [(tuple(track.start), track.cdtext.title, track.cdtext.performer) for track in tracks] == [
        ((0, 0, 0), "Unidentified", None),
        ((0, 12, 30), "Waterloo", "ABBA"),
        ((0, 40, 15), "Lodi", None),
        ((1, 15, 0), "Unidentified", None),
    ]
    assert tracks[0].filename == "mix.wav"


def test_cue_titles(saved):
    tracks = read_cue(saved(titled_timeline(), "cue"))
    assert [track.cdtext.title.strip() for track in tracks] == [
        title.replace('"', "'") for title in FLAT_TITLES
    ]


def test_cue_minutes_pass_99_and_frames_carry(saved):
    timeline = Timeline("mix.mp3", 9000.0, (fragment(0.4, 7259.999, "A"), fragment(7259.999, 9000, "B")))
    path = saved(timeline, "cue")
    assert re.findall(r"INDEX 01 (.*)", path.read_text()) == ["00:00:00", "121:00:00"]
    assert 'FILE "mix.mp3" MP3' in lines(path)


def test_cue_joins_tracks_past_99_and_loses_no_song(saved):
    titles = [f"Song {number}" for number in range(120)]
    with pytest.warns(MedleyWarning, match="holds 99 tracks, not 120"):
        tracks = read_cue(saved(titled_timeline(titles), "cue"))
    assert len(tracks) == 99
    assert " / ".join(track.cdtext.title for track in tracks).split(" / ") == titles


def test_cue_gives_up_gaps_before_songs(saved):
    fragments = tuple(fragment(60 * n, 60 * n + 12, f"Song {n}") for n in range(60))
    with pytest.warns(MedleyWarning, match="not 120"):
        tracks = read_cue(saved(Timeline("mix.wav", 3600.0, fragments), "cue"))
    starts = {track.cdtext.title: tuple(track.start) for track in tracks}
    assert all(starts[f"Song {n}"] == (n, 0, 0) for n in range(60))


def test_cue_names_the_mix_as_seen_from_the_sheet(tmp_path):
    mix = write_steps(tmp_path / "mix.wav", 1)
    save_timeline(plain_timeline(mix), tmp_path / "sheets" / "mix.cue")
    assert (tmp_path / "sheets" / read_cue(tmp_path / "sheets" / "mix.cue")[0].filename).samefile(mix)


def test_cue_says_when_it_cannot_spell_the_file(saved):
    with pytest.warns(MedleyWarning, match="cannot spell"):
        assert len(read_cue(saved(plain_timeline('12" mix.wav'), "cue"))) == 4


def test_ffmetadata_chapters_cover_the_mix(saved):
    assert read_chapters(saved(plain_timeline(), "ffmetadata")) == [
        (0, 12.4, "Unidentified"),
        (12.4, 40.2, "ABBA - Waterloo"),
        (40.2, 75, "Lodi"),
        (75, 90, "Unidentified"),
    ]


def test_ffmetadata_titles(saved):
    titles = [*AWKWARD_TITLES, "a\\\nb", "x\n[CHAPTER]\nSTART=1", "last"]
    path = saved(titled_timeline(titles), "ffmetadata")
    assert [title.rstrip(" ") for _, _, title in read_chapters(path)] == titles
    assert "title=ends in a backslash\\\\ " in lines(path)


def test_vtt_times_and_titles(saved):
    assert read_vtt(saved(plain_timeline(), "vtt")) == [(12.4, 40.2, "ABBA - Waterloo"), (40.2, 75, "Lodi")]
    cues = read_vtt(saved(titled_timeline(seconds=1000), "vtt"))
    assert [html.unescape(text) for _, _, text in cues] == FLAT_TITLES
    assert not any("<" in text or "-->" in text for _, _, text in cues)
    assert cues[-1][:2] == (8000, 9000)


def test_lab_is_read_by_mir_eval(saved):
    from mir_eval.io import load_labeled_intervals

    intervals, labels = load_labeled_intervals(saved(plain_timeline(), "lab"))
    assert (intervals.tolist(), labels) == ([[12.4, 40.2], [40.2, 75]], ["ABBA - Waterloo", "Lodi"])
    with open(saved(titled_timeline(), "lab"), encoding="utf-8") as file:
        assert load_labeled_intervals(file)[1] == FLAT_TITLES
    assert load_labeled_intervals(saved(EMPTY, "lab"))[1] == []


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_jams_validates(saved):
    import jams

    def annotation(timeline):
        with open(saved(timeline, "jams"), encoding="utf-8") as file:
            return jams.load(file, validate=True).annotations["segment_open", 0]

    found = annotation(plain_timeline())
    assert [tuple(item) for item in found.data] == [
        (12.4, 27.8, "ABBA - Waterloo", 0.97),
        (40.2, 34.8, "Lodi", 0.9),
    ]
    assert found.sandbox.fragments[0]["transpose"] == -2
    assert [item.value for item in annotation(titled_timeline()).data] == AWKWARD_TITLES
    assert len(annotation(EMPTY).data) == 0


def test_audacity_has_three_fields_a_line(saved):
    rows = [line.split("\t") for line in lines(saved(titled_timeline(), "audacity"))]
    assert [(float(start), float(end), title) for start, end, title in rows] == [
        (20 * n, 20 * n + 20, title) for n, title in enumerate(FLAT_TITLES)
    ]


def test_youtube_lines(saved):
    expected = ["0:00 Unidentified", "0:12 ABBA - Waterloo", "0:40 Lodi", "1:15 Unidentified"]
    assert lines(saved(plain_timeline(), "youtube")) == expected
    found = lines(saved(titled_timeline([*AWKWARD_TITLES, "4:33"], seconds=400), "youtube"))
    assert len(found) == 10
    assert found[-1].startswith("1:00:00 4")
    assert not any(re.search(r"[<>]|\d:\d\d", line.partition(" ")[2]) for line in found)


@pytest.mark.filterwarnings("ignore::medley.MedleyWarning")
@pytest.mark.parametrize("seed", range(20))
def test_youtube_chapters_are_never_short_and_name_every_song(saved, seed):
    random = np.random.default_rng(seed)
    edges = np.cumsum(random.uniform(0.2, 16, 20))
    fragments = [fragment(*span, f"S{n}.") for n, span in enumerate(pairwise(edges)) if random.random() < 0.7]
    path = saved(Timeline("mix.wav", edges[-1] + random.uniform(0, 12), tuple(fragments)), "youtube")
    starts = [int(line[0]) * 60 + int(line[2:4]) for line in lines(path)]
    assert starts[0] == 0
    assert min(np.diff(starts)) >= 10
    assert re.findall(r"S\d+\.", path.read_text()) == [item.title for item in fragments]


def test_youtube_says_what_it_did(saved):
    timeline = Timeline(
        "mix.wav", 49.6, (fragment(4, 20, "A"), fragment(20, 40, "B"), fragment(40, 49.6, "C"))
    )
    with pytest.warns(MedleyWarning) as caught:
        assert lines(saved(timeline, "youtube")) == ["0:00 A", "0:20 B / C"]
    assert "4 passages were joined into 2" in str(caught[0].message)
    assert "needs 3 chapters" in str(caught[1].message)


def test_an_empty_timeline_is_read_as_one(saved):
    assert json.loads(saved(EMPTY, "json").read_text())["unidentified"] == [
        {"start": 0, "end": 90, "alternatives": [], "kind": "music", "confirmed": False}
    ]
    assert read_csv(saved(EMPTY, "csv")) == []
    assert lines(saved(EMPTY, "csv"))[0].startswith("song,title,artist,start,end,")
    assert read_chapters(saved(EMPTY, "ffmetadata")) == [(0, 90, "Unidentified")]
    assert read_vtt(saved(EMPTY, "vtt")) == []
    assert lines(saved(EMPTY, "audacity")) == []
    assert lines(saved(EMPTY, "table")) == ["mix.wav: 1:30, no indexed song found"]
    with pytest.warns(MedleyWarning, match="needs 3 chapters"):
        assert lines(saved(EMPTY, "youtube")) == ["0:00 Unidentified"]
    assert [track.cdtext.title for track in read_cue(saved(EMPTY, "cue"))] == ["Unidentified"]


@pytest.mark.filterwarnings("ignore::medley.MedleyWarning")
@pytest.mark.parametrize("format", [name for name in FORMATS if name not in BINARY_FORMATS])
def test_escapes_and_bytes_that_are_not_utf8_reach_no_format(saved, format):
    timeline = titled_timeline(["a\x1b[31m\x00b", "caf\udce9", "c\rd"], source="mix\udcff\x1b.wav")
    text = saved(timeline, format).read_bytes().decode()
    assert "caf" in text
    assert not re.search("[\x00\x1b]|\r(?!\n)", text)
    assert saved(Timeline("", 0.0, ()), format).exists()


def test_table():
    assert timeline_table(plain_timeline()).splitlines() == [
        "mix.wav: 1:30, 2 fragments of 2 songs, 70% identified",
        "...........1=======================2=============================.............",
        "",
        "#   Start     End  Song               In song  Key  Tempo  Confidence",
        "   0:00.0  0:12.4  (unidentified)",
        "1  0:12.4  0:40.2  ABBA - Waterloo  1:01-1:32   -2  1.12x        0.97",
        "2  0:40.2  1:15.0  Lodi             0:05-0:40    0  1.00x        0.90",
        "   1:15.0  1:30.0  (unidentified)",
    ]


def test_table_shows_titles_as_they_are_and_fits_the_terminal():
    from rich.cells import cell_len

    assert all(title in timeline_table(titled_timeline()) for title in FLAT_TITLES)
    narrow = timeline_table(titled_timeline(["長い" * 40, "short"]), width=72).splitlines()
    assert max(map(cell_len, narrow)) == 72 and "".join(narrow).count("長") == 40


def test_table_tells_apart_songs_of_one_name_and_shows_sections():
    fragments = fragment(0, 10, "01", song="a/01", section="chorus 2"), fragment(10, 20, "01", song="b/01")
    table = timeline_table(Timeline("mix.wav", 20.0, fragments))
    assert "01 (a/01)  chorus 2" in table
    assert "01 (b/01)" in table


def test_picture_keeps_its_width_with_more_fragments_than_characters():
    assert set(map(len, timeline_picture(titled_timeline(list(map(str, range(900)))), 60).splitlines())) == {
        60
    }


def test_svg_keeps_titles_as_text(saved):
    with pytest.warns(MedleyWarning, match="no waveform"):
        root = ElementTree.parse(saved(titled_timeline(), "svg")).getroot()
    assert set(FLAT_TITLES) <= {element.text for element in root.iter("{http://www.w3.org/2000/svg}text")}


def test_png_draws_each_fragment_in_its_place_under_the_waveform(saved, tmp_path):
    timeline = plain_timeline(write_steps(tmp_path / "mix.wav", 90))
    pixels = np.asarray(Image.open(saved(timeline, "png")).convert("RGB"))
    first, second = ((pixels == list(bytes.fromhex(colour[1:]))).all(axis=2) for colour in PALETTE[:2])
    across = [np.flatnonzero(mask.any(axis=0)) for mask in (first, second)]
    assert across[1].min() - across[0].max() in range(-2, 6)
    assert len(across[0]) / len(across[1]) == pytest.approx(27.8 / 34.8, abs=0.02)
    assert (first.any(axis=1) & second.any(axis=1)).any()  # only the waveform has both in one row
    assert Image.open(saved(replace(timeline, fragments=()), "png")).width == pixels.shape[1]


def test_waveform_is_the_same_for_any_block_size():
    samples = np.random.default_rng(0).uniform(-1, 1, COLUMNS * 50).astype(np.float32)
    samples[: len(samples) // 2] *= 0.1
    meter = WaveformMeter(duration=45.0, rate=1000)
    for block in np.split(samples, [7, 20, 5000, 5050, 33333]):
        meter.add(block)
    columns = samples.reshape(COLUMNS, 50)
    assert meter.waveform().peak == pytest.approx(np.abs(columns).max(axis=1), abs=1e-3)
    assert meter.waveform().rms == pytest.approx(np.sqrt((columns**2).mean(axis=1)), abs=1e-3)
