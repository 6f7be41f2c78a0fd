"""`medley evaluate`: the paper's figures, the names that people type, and folders as people keep them."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from export_support import fragment, plain_timeline, run_here

from medley import InputError, MedleyWarning, Span, Timeline, evaluate, save_timeline

pytestmark = pytest.mark.filterwarnings("error::medley.MedleyWarning")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def truth_json(*rows, duration=90):
    fragments = [dict(zip(("song", "start", "end"), row, strict=True)) for row in rows]
    return json.dumps({"duration": duration, "fragments": fragments}).encode()


def found(*rows, layers=()):
    return Timeline("mix.wav", 90.0, rows, layers)


def write(path, content):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


PLAIN_TRUTH = truth_json((None, 0, 12.4), ("abba/waterloo", 12.4, 40.2), ("lodi", 40.2, 75))


def test_the_figures_of_a_case_worked_by_hand():
    truth = truth_json(("a", 0, 30), ("b", 20, 50), (None, 50, 70), ("a", 70, 80))
    timeline = found(fragment(0, 40, "A"), fragment(55, 60, "C"), layers=(fragment(35, 50, "B"),))
    result = evaluate(truth, timeline)
    assert [(one.song, one.seconds, one.f) for one in result.pairs[0].songs] == [
        ("a", 40, 0.75),
        ("b", 30, 2 / 3),
    ]
    figures = result.song_f, result.precision, result.recall, result.unknown_claimed
    assert figures == pytest.approx(((0.75 + 2 / 3) / 2, 45 / 60, 45 / 70, 5 / 30))


def test_the_figures_are_those_of_painting_each_song_step_by_step():
    random, scores, totals = np.random.default_rng(0), [], np.zeros(3)
    for mix in range(6):
        masks = np.zeros((2, 4, 1800), bool)
        for mask, path in zip(masks, (f"truth/{mix}.truth.json", f"found/{mix}.json"), strict=True):
            starts = random.uniform(0, 85, 6)
            rows = [(int(random.integers(4)), start, start + random.uniform(1, 20)) for start in starts]
            write(path, truth_json(*((f"song{song}", start, end) for song, start, end in rows)))
            for song, start, end in rows:
                mask[song, round(start / 0.05) : round(end / 0.05)] = True
        by_song = [2 * (a & b).sum() / (a.sum() + b.sum()) for a, b in zip(*masks, strict=True) if a.any()]
        scores.append(np.mean(by_song))
        totals += masks.all(axis=0).sum(), masks[1].sum(), masks[0].sum()
    result = evaluate("truth", "found")
    assert [one.song_f for one in result.pairs] == pytest.approx(scores)
    assert (result.song_f, result.precision, result.recall) == pytest.approx(
        (np.mean(scores), *totals[0] / totals[1:])
    )


@pytest.mark.parametrize("format", ["json", "csv", "cue", "audacity", "lab"])
def test_each_format_serves_as_either_side(format):
    save_timeline(plain_timeline(), "saved.txt", format=format)
    for sides in (("saved.txt", plain_timeline()), (PLAIN_TRUTH, "saved.txt"), ("saved.txt", "saved.txt")):
        result = evaluate(*sides)
        assert (result.song_f, result.precision, result.recall) == (1, 1, 1)


CUE = (
    'PERFORMER "DJ Nobody"\nFILE "gone.wav" WAVE\nTRACK 01 AUDIO\nTITLE "?"\nINDEX 01 00:00:00\n'
    'TRACK 02 AUDIO\nTITLE "Waterloo"\nINDEX 01 00:10:00\n'
    'TRACK 03 AUDIO\nTITLE "Déjà Vu"\nINDEX 01 00:40:00\n'
)


@pytest.mark.parametrize(
    "truth",
    [
        "10\t40\tWaterloo\n40\t90\tDéjà Vu\n",
        "0 10 unknown\n10 40 abba \u2013 WATERLOO\n40 90 02. Deja vu (live)\n",
        "10\t10\tWaterloo - ABBA\n40\t40\tAC/DC - Déjà vu!\n",
        "10\t20\tWaterloo\n20\t30\tABBA - Waterloo\n30\t40\twaterloo\n40\t90\tdeja-vu\n",
        "Start;End;Song;Artist\n0:10;0:40;Waterloo;Abba\n0:40;1:30;Déjà Vu;\n",
        "start,end,song\n10,40,abba/waterloo\n40,90,7\n",
        CUE,
        CUE.encode("utf-16"),
    ],
)
def test_truth_typed_by_hand(truth):
    timeline = found(
        fragment(10, 40, "Waterloo", song="abba/waterloo", artist="ABBA"),
        fragment(40, 90, "Déjà Vu", song="7"),
    )
    result = evaluate(truth, timeline)
    assert (result.song_f, result.precision, len(result.pairs[0].songs)) == (1, 1, 2)


@pytest.mark.parametrize(
    "truth",
    [
        "0\t90\tLionel Richie - Hello Again (Part 1)\n",
        "0\t90\tHelo Again (Part 1)\n",
        "0\t90\tHello Again (Part 2)\n",
        truth_json(("Hello Again (Part 1)", 0, 90)),
    ],
)
def test_a_name_that_nearly_fits_is_another_song_and_gets_a_warning(truth):
    with pytest.warns(MedleyWarning, match="count as two songs"):
        assert (
            evaluate(truth, found(fragment(0, 90, "Hello Again (Part 1)", song="1", artist="Adele"))).song_f
            == 0
        )


def test_songs_that_share_a_title_stay_apart():
    rows = (
        fragment(0, 40, "Hello", song="1", artist="Adele"),
        fragment(40, 90, "Hello", song="2", artist="Richie"),
    )
    assert evaluate("0\t40\tAdele - Hello\n40\t90\tRichie - Hello\n", found(*rows)).song_f == 1
    assert evaluate("0\t40\tRichie - Hello\n40\t90\tAdele - Hello\n", found(*rows)).song_f == 0
    twins = found(*(replace(row, artist="Adele") for row in rows))
    save_timeline(twins, "labels.txt", format="audacity")
    assert [one.f for one in evaluate("labels.txt", twins).pairs[0].songs] == [1, 1]


def test_a_version_of_the_true_work_is_right():
    cover, original = fragment(0, 40, "Cover", work="w"), fragment(40, 90, "Original", work="w")
    assert evaluate(truth_json(("w", 0, 90)), found(cover, original)).song_f == 1
    assert evaluate("0\t90\tOriginal\n", found(cover, original)).song_f == 1
    assert evaluate(found(fragment(0, 90, "Third", work="w")), found(cover, original)).song_f == 1
    assert (
        evaluate(found(fragment(0, 40, "Third", work="cover")), found(replace(cover, work=None))).song_f == 1
    )
    assert evaluate(truth_json(("cover", 0, 40), ("original", 40, 90)), found(cover, original)).song_f == 1
    assert len(evaluate(found(cover, original), found(cover)).pairs[0].songs) == 1
    assert evaluate(found(fragment(0, 90, "Third", work="v")), found(cover, original)).song_f == 0


@pytest.mark.parametrize("format", ["json", "csv", "cue", "audacity"])
def test_a_timeline_with_no_rows_scores_nothing(format):
    save_timeline(found(), "empty.txt", format=format)
    result = evaluate(PLAIN_TRUTH, "empty.txt")
    assert (result.song_f, result.precision, result.recall) == (0, 0, 0)


def test_a_truth_with_no_song_counts_only_for_the_precision():
    for name, truth in (("a", PLAIN_TRUTH), ("b", truth_json((None, 0, 90)))):
        write(f"truth/{name}.json", truth)
        save_timeline(plain_timeline(), f"found/{name}.json")
    with pytest.warns(MedleyWarning, match="b.json: names no song"):
        result = evaluate("truth", "found")
    assert (result.song_f, result.precision, result.recall) == (1, 0.5, 1)
    assert (result.pairs[1].song_f, result.pairs[1].recall) == (None, None)


@pytest.mark.parametrize(
    ("change", "message"), [({"duration": 200.0}, "of one mix"), ({"searched": Span(0, 80)}, "was searched")]
)
def test_a_timeline_of_another_stretch_gets_a_warning(change, message):
    with pytest.warns(MedleyWarning, match=message):
        evaluate(PLAIN_TRUTH, replace(plain_timeline(), **change))


def test_folders_pair_by_name_and_pass_over_other_files(capsys):
    for name in ("01.truth.json", "Two.json", "lone.truth.json"):
        write(f"truth/{name}", PLAIN_TRUTH)
    for name in ("01.json", "two.wav.cue", "spare.csv"):
        save_timeline(plain_timeline(), f"found/{name}")
    for name in ("truth/01.json", "found/01.csv", "found/two.txt"):  # a worse source, or a table
        save_timeline(found(), name)
    for name in ("truth/01.wav", "truth/README.txt", "found/README.txt", "found/._01.json", "found/run.json"):
        write(name, '{"seed": 7}')
    outcome = run_here(capsys, "evaluate", "truth", "found", "--format", "json")
    document = json.loads(outcome.out)
    assert [(one["name"], one["song_f"]) for one in document["pairs"]] == [("01", 1), ("Two", 1)]
    assert (document["song_f"], document["precision"], document["recall"], outcome.status) == (1, 1, 1, 0)
    assert [Path(one).name for one in document["unpaired"]] == ["lone.truth.json", "spare.csv"]
    assert outcome.err.count("so no figure counts it") == len(outcome.err.splitlines()) == 2
    assert [one.name for one in evaluate("truth", "found/01.json").pairs] == ["01"]


def test_one_folder_may_hold_both_sides():
    write("both/a.truth.json", truth_json(("lodi", 0, 75)))
    with pytest.warns(MedleyWarning, match="against itself"):
        assert evaluate("both", "both").song_f == 1
    with pytest.raises(InputError, match="no timeline pairs"):
        evaluate("both/a.truth.json", "both")
    for name in ("a.json", "b.json"):
        save_timeline(plain_timeline(), f"both/{name}")
    with pytest.warns(MedleyWarning, match="b.json: has no truth"):
        [pair] = evaluate("both", "both").pairs
    assert pair.recall == pytest.approx(34.8 / 75)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"Dear diary", "is no timeline"),
        (PLAIN_TRUTH[:-9], "is not valid JSON"),
        (b'{"fragments": 3}', 'has no list of "fragments"'),
        (b'{"fragments": [3]}', "fragment 1 is not an object"),
        (truth_json((None, 0, 5), ("a", 9, 5)), "fragment 2: starts at 9 and ends at 5"),
        (b"start,end,title\n0,soon,Lodi\n", 'line 2: "end"'),
        (PLAIN_TRUTH * 2, "holds several timelines"),
    ],
)
def test_a_bad_file_gets_one_line(capsys, content, message):
    write("bad.json", content)
    write("good.json", PLAIN_TRUTH)
    for files in (("bad.json", "good.json"), ("good.json", "bad.json")):
        outcome = run_here(capsys, "evaluate", *files)
        assert (outcome.status, outcome.out, outcome.err.count("\n")) == (1, "", 1)
        assert outcome.err.startswith(f"error: bad.json: {message}")


def test_a_damaged_timeline_is_not_replaced_by_its_cue_sheet():
    write("truth/a.json", PLAIN_TRUTH)
    write("found/a.json", PLAIN_TRUTH[:-9])
    save_timeline(plain_timeline(), "found/a.cue")
    with pytest.raises(InputError, match=r"a\.json: is not valid JSON"):
        evaluate("truth", "found")
    with pytest.raises(InputError, match="missing: cannot be read"):
        evaluate("truth", "missing")


def test_the_table_and_the_csv_and_no_input_is_replaced(capsys):
    truth = write("truth/=1.json", truth_json(("lodi", 40.2, 75), ("gone", 75, 90)))
    save_timeline(plain_timeline(), "found/=1.json")
    assert run_here(capsys, "evaluate", "truth", "found").out.splitlines() == [
        "Song  Time      F  Precision  Recall",
        "lodi  0:35  1.000      1.000   1.000",
        "gone  0:15  0.000      0.000   0.000",
        "",
        "1 pair: song_f 0.500, precision 0.556, recall 0.699, unknown_claimed 0.692",
    ]
    rows = csv.DictReader(run_here(capsys, "evaluate", "truth", "found", "-f", "csv").out.splitlines())
    assert [(row["kind"], row["name"], row["song_f"]) for row in rows] == [
        ("pair", "'=1", "0.5"),
        ("overall", "", "0.5"),
    ]
    before = Path(truth).read_bytes()
    assert "is an input" in run_here(capsys, "evaluate", "truth", "found", "-o", truth).err
    assert Path(truth).read_bytes() == before
