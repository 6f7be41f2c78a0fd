"""`Index.where`, `Index.without` and `--where`."""

import json

import pytest
from export_support import run_here
from search_support import RATE, identify, index_of, recording, render, retagged, song

from medley import Index, LibraryError
from medley.demo import write_wav
from medley.library import tables


@pytest.fixture(scope="module")
def tagged(index, tmp_path_factory):
    return retagged(
        index,
        tmp_path_factory.mktemp("tagged") / "refs",
        artist={"101": "ABBA", "102": "Björk feat. Abba", "103": "Abbacadabra", "104": "!!!", "106": "Queen"},
        name={"105": "Pop/abba/105", "106": "ABBA/106"},
        tags={"101": json.dumps({"album": "Arrival"}), "107": json.dumps({"composer": "Lennon/McCartney"})},
    )


@pytest.mark.parametrize(
    ("tags", "songs"),
    [
        ({"artist": "abba"}, "101 102 105"),
        ({"artist": "BJORK"}, "102"),
        ({"artist": "!!!"}, "104"),
        ({"artist": ["Queen", "Abbacadabra"]}, "103 106"),
        ({"artist": "ABBA", "album": "arrival"}, "101"),
        ({"composer": "McCartney"}, "107"),
        ({"folder": "abba"}, "105 106"),
        ({"album": "Arr"}, ""),
    ],
    ids=str,
)
def test_a_tag_matches_whole_names_in_any_spelling(tagged, tags, songs):
    assert [one.song for one in tagged.where(**tags).songs()] == songs.split()
    assert tagged.info().songs == 8


def test_views_narrow_each_other_and_keep_to_their_own_shards(tagged, tmp_path):
    other = index_of(tmp_path / "other", {101: recording(109)[: 9 * RATE]})
    first = tagged.songs()[0].path
    assert [one.song for one in tagged.where(artist="abba").where(artist="björk").songs()] == ["102"]
    assert len(Index(tagged.where(artist="abba").without(first), other).songs()) == 3
    # The second song named 101 keeps the id that it has beside the first.
    assert [one.song for one in Index(tagged.where(artist="queen"), other).songs()] == ["106", "other/101"]


def test_a_part_of_a_large_index_is_searched_like_an_index_of_it_alone(
    tagged, tmp_path, set_options, monkeypatch
):
    set_options(shortlist={"from_hours": 0, "neighbours": 1})
    monkeypatch.setattr(tables, "FEWEST_SONGS", 2)
    large, alone = retagged(tagged, tmp_path / "large"), retagged(tagged, tmp_path / "alone")
    large.upgrade()
    alone.remove("103", "104", "106", "107", "108")
    pieces = [render(song(seed), 8, 24, transpose=3, sound="brass") for seed in (102, 104, 105)]
    with large.where(artist="abba").snapshot() as songs:
        assert [len(table.keys) for table in songs.shards[0].tables("windows")] == [3]
    found, wanted = (
        [(row.song, row.start, row.end, row.qmax, row.scores) for row in identify(pieces, one)]
        for one in (large.where(artist="abba"), alone)
    )
    assert [song for song, *_ in found] == ["102", "105"] and found == wanted


def test_a_wish_that_no_song_meets_is_an_error(tagged):
    with pytest.raises(
        LibraryError, match="refs: no song has the artist 'Blur' or 'Oasis' and the album 'x'"
    ):
        identify([recording(101)], tagged.where(artist=["Blur", "Oasis"], album="x"))


def test_the_commands_take_it(tagged, tmp_path, capsys):
    clip = write_wav(tmp_path / "clip.wav", recording(104)[: 9 * RATE], RATE)
    flags = "-i", tagged.paths[0], "--where", "Artist=queen", "--where", "artist=bjork", "-f", "json"
    assert json.loads(run_here(capsys, "identify", clip, *flags).out)["fragments"] == []
    assert {one["song"] for one in json.loads(run_here(capsys, "match", clip, *flags).out)["matches"]} <= {
        "102",
        "106",
    }
    assert [one["song"] for one in json.loads(run_here(capsys, "index", "list", *flags).out)["songs"]] == [
        "102",
        "106",
    ]


@pytest.mark.parametrize(
    ("where", "cause"),
    [("ABBA", "names no tag"), ("genre=pop", "no tag 'genre'; choose from"), ("artist= ", "is empty")],
)
def test_a_bad_condition_is_refused(tagged, demo, capsys, where, cause):
    done = run_here(capsys, "identify", demo.mix, "-i", tagged.paths[0], "--where", where)
    assert done.status == 2 and f"--where {where}".strip() in done.err and cause in " ".join(done.err.split())
