"""What is known besides the sound: a list of the songs in any order, and a theme."""

from itertools import product

import numpy as np
import pytest
from export_support import run_here
from search_support import cut, edges_of, recording, render, retagged, song, songs_of, timeline_of

from medley import MedleyWarning
from medley.library import Record
from medley.models.runtime import load
from medley.search.decode.order.pairing import pairing_chances
from medley.search.score.theme import THEME, theme_of


@pytest.fixture(scope="module")
def pieces():
    """The second has only its bass and drums, too little to be found alone."""
    return [
        render(song(101), 8, 24, transpose=4, sound="brass"),
        render(song(102), 20, 30, transpose=-3, sound="lounge", parts=["bass", "drums"]),
        render(song(103), 8, 24, transpose=3, sound="ballad"),
    ]


def test_the_entry_that_is_left_goes_to_the_time_that_is_left(pieces, index):
    assert songs_of(timeline_of(pieces, index).fragments) == ["101", "103"]
    timeline = timeline_of(pieces, index, setlist=["103", "101", "102"], any_order=True)
    assert songs_of(timeline.fragments) == ["101", "102", "103"]
    assert edges_of(timeline.fragments) == pytest.approx([0, 16, 16, 26, 26, 42], abs=1.5)
    assert [(entry.status, entry.in_order) for entry in timeline.setlist] == [("placed", True)] * 3


def test_entries_that_sound_no_likelier_than_each_other_are_not_guessed(pieces, index):
    mix = [pieces[0], render(song(900), 8, 22, sound="dance"), pieces[2]]
    with pytest.warns(MedleyWarning):
        timeline = timeline_of(mix, index, setlist=["A Stranger", "105", "103", "106", "101"], any_order=True)
    assert songs_of(timeline.fragments) == ["101", "103"]
    assert [entry.status for entry in timeline.setlist].count("unplaced") == 2


@pytest.mark.filterwarnings("ignore::medley.MedleyWarning")
@pytest.mark.parametrize("lines", [["102", "101"], ["108", "102", "107", "101"], ["A Stranger"]], ids=str)
def test_reprises_and_unlisted_songs_keep_their_rows(index, lines):
    copies = [cut(recording(seed), 5, 12) for seed in (101, 102, 103, 101)]
    found = timeline_of(copies, index, setlist=lines, any_order=True).fragments
    assert songs_of(found) == ["101", "102", "103", "101"]
    assert edges_of(found) == pytest.approx([0, 12, 12, 24, 24, 36, 36, 48], abs=0.5)


def test_any_order_needs_a_list(pieces, index, demo, capsys):
    with pytest.raises(ValueError, match="any_order needs a setlist"):
        timeline_of(pieces, index, any_order=True)
    done = run_here(capsys, "identify", demo.mix, "-i", index.paths[0], "--any-order")
    assert done.status == 2 and "--setlist FILE" in done.err


@pytest.mark.parametrize("seed", range(4))
def test_pairing_chances_are_near_those_of_summing_every_pairing(seed):
    odds, exact, total = np.random.default_rng(seed).normal(0.5, 1.5, (3, 4)), np.zeros((3, 4)), 0.0
    for pairing in product([None, 0, 1, 2, 3], repeat=3):
        pairs = [(item, entry) for item, entry in enumerate(pairing) if entry is not None]
        if len({entry for _, entry in pairs}) == len(pairs):
            total += (weight := np.exp(sum(odds[pair] for pair in pairs)))
            for pair in pairs:
                exact[pair] += weight
    assert pairing_chances(odds) == pytest.approx(exact / total, abs=0.1)


def test_a_certain_pair_leaves_its_entry_to_no_other_item():
    assert pairing_chances(np.array([[900.0, 0], [5, 5]])) == pytest.approx(np.eye(2), abs=0.01)


def library(**artists):
    blank = Record("", "", "", "", "", 0.0, "audio", 0, "", "")
    names = [artist for artist, count in artists.items() for _ in range(count)]
    return [blank._replace(song=str(at), title=f"song {at}", artist=name) for at, name in enumerate(names)]


def test_a_theme_is_a_rare_tag_that_most_sure_songs_share():
    songs = library(abba=20, queen=20, various=960)
    abba, queen, various = songs[:20], songs[20:40], songs[40:]
    theme = theme_of([*abba[:3], queen[0]], songs)
    assert theme.songs == abba and theme.chance > 0.95 and theme.score == pytest.approx(np.log(40), abs=0.1)
    assert theme_of([*abba[:2], *various[:6]], songs).chance < 0.5
    assert theme_of(various[:6], songs).score < 0.05
    assert theme_of([abba[0], queen[0]], songs) is None
    assert theme_of([abba[0], abba[1]._replace(title=abba[0].title)], songs) is None


def test_only_the_songs_of_the_theme_gain(pieces, index, tmp_path, monkeypatch):
    # Eight songs are too few for a tag to be rare.
    monkeypatch.setattr("medley.search.score.theme.THEMED_SHARE", 0.9)
    monkeypatch.setitem(load("confidence"), THEME, 12.0)
    acts = {
        name: dict.fromkeys(["101", "103", third], "ABBA")
        for name, third in (("own", "102"), ("apart", "999"))
    }
    own, apart = (
        timeline_of(pieces, retagged(index, tmp_path / name, artist=artists)).fragments
        for name, artists in acts.items()
    )
    assert [(row.song, THEME in row.scores) for row in own] == [("101", False), ("102", True), ("103", False)]
    assert "102" not in songs_of(apart)
