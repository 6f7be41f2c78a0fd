"""What is one row, and what is one play: edits, duplicates, loops, restarts and breaks."""

from datetime import datetime

import numpy as np
import pytest
from search_support import (
    RATE,
    cut,
    edges_of,
    identify,
    index_of,
    recording,
    render,
    song,
    songs_of,
    timeline_of,
)

import medley
from medley import Fragment, Timeline

ALBUM = np.concatenate([recording(101)[: 36 * RATE], recording(102)[: 36 * RATE]])
EDIT = np.concatenate([cut(ALBUM, 4, 20), cut(ALBUM, 44, 22)])
JINGLE = cut(recording(105), 10, 7)[::-1]


@pytest.fixture(scope="module")
def releases(tmp_path_factory):
    noise = np.random.default_rng(0).normal(0, 0.003, (2, len(recording(103))))
    twins = {f"twin {name}": recording(103) + own for name, own in zip("ab", noise, strict=True)}
    return index_of(
        tmp_path_factory.mktemp("releases"), {"album": ALBUM, "edit": EDIT, "jingle": JINGLE, **twins}
    )


@pytest.mark.parametrize("from_hours", [0, 30], ids=["large index", "small index"])
@pytest.mark.parametrize(("played", "other"), [("edit", "album"), ("album", "edit")])
def test_a_release_is_one_row_of_the_release_with_fewest_jumps(
    releases, played, other, from_hours, set_options
):
    set_options(shortlist={"from_hours": from_hours})
    [row] = identify([{"edit": EDIT, "album": ALBUM}[played]], releases)
    assert (row.song, row.jumps) == (played, ())
    assert (row.alternatives[0].song, row.alternatives[0].same_work) == (other, True)


@pytest.mark.parametrize("is_copy", [True, False])
def test_identical_songs_never_split_a_row(releases, index, is_copy):
    starts = (30, 4, 18, 9, 25, 2)
    pieces = [
        cut(recording(103), at, 6) if is_copy else render(song(103), at, at + 6, transpose=4, sound="lounge")
        for at in starts
    ]
    rows = identify(pieces, releases)
    assert edges_of(rows) == pytest.approx(edges_of(identify(pieces, index)), abs=1)
    assert set(songs_of(rows)) in ({"twin a"}, {"twin b"})


@pytest.mark.parametrize(("seed", "start", "seconds"), [(101, 0, 1.9), (104, 20, 2.0), (107, 21.1, 1.6)])
def test_a_bar_that_loops_is_one_row(index, seed, start, seconds):
    bar = cut(recording(seed), start, seconds)
    timeline = medley.identify(np.tile(bar, 40), index, rate=RATE)
    assert songs_of(timeline.fragments) == [str(seed)]
    assert timeline.unidentified == ()


@pytest.mark.parametrize("rest", [0, 1.5])
@pytest.mark.parametrize("options", [{}, {"whole_songs": True}, {"setlist": ["106"]}], ids=str)
@pytest.mark.parametrize("is_copy", [True, False])
def test_a_song_played_twice_is_two_rows(index, is_copy, options, rest):
    play = recording(106) if is_copy else render(song(106), transpose=2, sound="brass")
    rows, length = (
        identify([play, np.zeros(round((rest + 0.05) * RATE)), play], index, **options),
        len(play) / RATE,
    )
    assert songs_of(rows) == ["106", "106"]
    if is_copy or rest:  # a version of a song whose halves are alike could start again at either
        assert edges_of(rows) == pytest.approx([0, length, length + rest, 2 * length + rest], abs=3)


def test_a_report_counts_plays_and_not_rows(releases, tmp_path):
    pieces = [cut(ALBUM, 26, 8), np.zeros(6 * RATE), cut(ALBUM, 40, 3), JINGLE, JINGLE, cut(ALBUM, 43, 28)]
    medley.save_timeline(timeline_of(pieces, releases), tmp_path / "radio.json")
    report = medley.play_report([medley.load_timeline(tmp_path / "radio.json")], began=[datetime(2026, 1, 1)])
    assert {one.song: one.plays for one in report.songs} == {"album": 1, "jingle": 2}
    assert [play.seconds for play in report.log] == pytest.approx([39, 7, 7], abs=1)
    assert (report.log[0].ended - report.log[0].began).seconds == pytest.approx(59, abs=1)


@pytest.mark.parametrize(
    ("start", "song_start", "plays"),
    [(70, 60, 1), (70, 70, 1), (70, 0, 2), (70, 150, 2), (900, 60, 2)],
    ids=["resumes", "has run on", "starts again", "another passage", "much later"],
)
def test_a_song_goes_on_only_from_where_it_was(start, song_start, plays):
    rows = [
        Fragment("a", "A", "", at, at + 60, place, place + 60, 0, 1, 9, 1)
        for at, place in ((0, 0), (start, song_start))
    ]
    assert medley.play_report([Timeline("mix", 1000, tuple(rows))]).songs[0].plays == plays


def test_another_tempo_is_another_row(index):
    rows = identify(
        [
            render(song(103), 0, 16, transpose=2, sound="brass", tempo_ratio=0.8),
            render(song(103), 24, 48, transpose=2, sound="brass", tempo_ratio=1.4),
        ],
        index,
    )
    assert [row.tempo_ratio for row in rows] == pytest.approx([0.8, 1.4], abs=0.06)


def test_two_releases_of_a_short_song_are_one_work(tmp_path):
    short = cut(recording(104), 8, 16)
    index = index_of(tmp_path, {"a": short, "b": cut(short, 0.1, 15.8), "other": recording(101)})
    [row] = identify([short], index)
    assert row.alternatives[0].same_work


def test_of_two_identical_songs_one_has_all_plays(releases):
    pieces = [piece for at in (2, 10, 18) for piece in (cut(recording(103), at, 6), JINGLE)]
    assert set(songs_of(identify(pieces, releases))) == {"twin a", "jingle"}
