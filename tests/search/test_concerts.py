"""`--whole-songs` and `--setlist`."""

import json

import numpy as np
import pytest
from export_support import run_here
from search_support import RATE, cut, edges_of, recording, render, song, songs_of, speech, timeline_of

import medley
from medley import MedleyWarning
from medley.demo import write_wav


def performance(seed, sound, ending=10):
    """Two rounds of the song, with an intro, a solo and perhaps an ending that the indexed one lacks."""
    played, own = (render(song(one), sound=sound, transpose=2) for one in (seed, seed + 700))
    return np.concatenate(
        [own[: 14 * RATE], played, own[14 * RATE : 44 * RATE], played, own[len(own) - ending * RATE :]]
    )


@pytest.fixture(scope="module")
def concert(tmp_path_factory):
    """A song, a stranger, and two songs with no pause between. The file, and each piece's start and end."""
    talk = [
        (samples := speech(np.random.default_rng(seed))[: 12 * RATE]) * 0.03 / samples.std()
        for seed in range(3)
    ]
    pieces = [talk[0], performance(101, "brass"), talk[1], performance(900, "lounge"), talk[2]]
    pieces += [performance(104, "ballad", ending=0), performance(106, "dance")]
    ends = np.cumsum([0, *map(len, pieces)]) / RATE
    return write_wav(
        tmp_path_factory.mktemp("gig") / "gig.wav", np.concatenate(pieces).clip(-1, 1), RATE
    ), ends


def test_each_performance_is_one_row_from_pause_to_pause(concert, index):
    path, ends = concert
    found = medley.identify(path, index, whole_songs=True).fragments
    assert songs_of(found) == ["101", "104", "106"]
    assert edges_of(found) == pytest.approx(ends[[1, 2, 5, 6, 6, 7]].tolist(), abs=3)
    assert min(fragment.confidence for fragment in found) > 0.9


def test_the_table_suggests_the_option_only_for_a_concert(concert, index, demo, demo_index, capsys):
    assert "--whole-songs" in run_here(capsys, "identify", concert[0], "-i", index.paths[0]).out
    assert "--whole-songs" not in run_here(capsys, "identify", demo.mix, "-i", demo_index).out


@pytest.fixture(scope="module")
def pieces():
    """The second has only its bass and drums, too little to be found alone."""
    return [
        render(song(101), 8, 24, transpose=4, sound="brass"),
        render(song(102), 20, 28, transpose=-3, sound="lounge", parts=["bass", "drums"]),
        render(song(900), 8, 22, sound="dance"),
        render(song(103), 8, 24, transpose=3, sound="ballad"),
    ]


@pytest.mark.filterwarnings("ignore::medley.MedleyWarning")
def test_a_listed_song_needs_far_less_evidence(pieces, index):
    assert songs_of(timeline_of(pieces, index).fragments) == ["101", "103"]
    timeline = timeline_of(pieces, index, setlist=["101", "102", "A Stranger", "103"])
    assert edges_of(timeline.fragments) == pytest.approx([0, 16, 16, 24, 38, 54], abs=1.5)
    assert [entry.status for entry in timeline.setlist] == ["placed", "placed", "not indexed", "placed"]


def test_a_wrong_and_a_missing_entry_do_not_derail_the_rest(index):
    pieces = [render(song(seed), 8, 24, transpose=3, sound="brass") for seed in (101, 104, 105, 107)]
    with pytest.warns(MedleyWarning, match="entry 2 of the set list, '108', was not found in the mix"):
        timeline = timeline_of(pieces, index, setlist=["101", "108", "104", "107"])
    assert songs_of(timeline.fragments) == ["101", "104", "105", "107"]
    assert edges_of(timeline.fragments) == pytest.approx([0, 16, 16, 32, 32, 48, 48, 64], abs=1.5)


@pytest.mark.filterwarnings("ignore::medley.MedleyWarning")
@pytest.mark.parametrize(
    "lines",
    [
        ["101", "Happy birthday, Ada", "Our new drummer", "102", "103"],
        ["0:00 101", "0:05 102", "0:30 103"],
    ],
    ids=["notes", "wrong times"],
)
def test_a_list_leaves_exact_copies_their_time(index, lines):
    pieces = [cut(recording(seed), 5, 12) for seed in (101, 102, 103)]
    assert timeline_of(pieces, index, setlist=lines).fragments == timeline_of(pieces, index).fragments


@pytest.mark.filterwarnings("ignore::medley.MedleyWarning")
@pytest.mark.parametrize("start", [112, 124])
def test_a_time_says_which_of_two_plays_is_the_entry(index, start):
    """The times count from the file's start, and the search starts at 100 s."""
    faint = [
        render(song(102), 20, 32, transpose=key, sound="lounge", parts=["bass", "drums"]) for key in (-3, 3)
    ]
    pieces = [np.zeros(100 * RATE), render(song(101), 8, 20), *faint, render(song(901), 8, 20)]
    lines = [
        f"{at // 60}:{at % 60:02} {name}" for at, name in [(100, "101"), (start, "102"), (start + 12, "Gone")]
    ]
    entry = timeline_of(pieces, index, setlist=lines, start=100).setlist[1]
    assert entry.start == pytest.approx(start, abs=2)


@pytest.mark.parametrize("order", [[3, 2, 1, 0], [1, 0, 3, 2], [3, 1, 2, 0], [2, 3, 0, 1]], ids=str)
def test_a_list_in_the_wrong_order_invents_no_play(index, order):
    songs = ["101", "104", "105", "107"]
    pieces = [
        render(song(seed), 8, 24, transpose=3, sound="brass") for seed in (101, 900, 104, 105, 901, 107)
    ]
    with pytest.warns(MedleyWarning, match="the set list is in the wrong order") as caught:
        timeline = timeline_of(pieces, index, setlist=[songs[place] for place in order])
    assert (len(caught), songs_of(timeline.fragments)) == (1, songs)
    assert edges_of(timeline.fragments) == pytest.approx([0, 16, 32, 48, 48, 64, 80, 96], abs=1.5)
    assert {entry.status for entry in timeline.setlist} == {"placed"}


@pytest.mark.filterwarnings("ignore::medley.MedleyWarning")
def test_a_list_of_other_songs_takes_no_time_from_sure_versions(index):
    pieces = [render(song(seed), 8, 24, transpose=3, sound="brass") for seed in (101, 104, 105)]
    lines = ["102", "101", "103", "106", "A Stranger", "107", "105", "108"]
    listed, plain = (timeline_of(pieces, index, setlist=one).fragments for one in (lines, None))
    assert (songs_of(listed), edges_of(listed)) == (songs_of(plain), edges_of(plain))


def test_a_long_list_places_faint_songs_in_every_block(pieces, index, monkeypatch):
    monkeypatch.setattr("medley.search.decode.order.anchors.BLOCK_ENTRIES", 3)
    timeline = timeline_of([*pieces[:2], pieces[3]] * 3, index, setlist=["101", "102", "103"] * 3)
    assert songs_of(timeline.fragments) == ["101", "102", "103"] * 3
    assert [entry.start for entry in timeline.setlist[1::3]] == pytest.approx([16, 56, 96], abs=1.5)


def test_a_list_that_names_no_song_gets_one_warning(pieces, index):
    with pytest.warns(MedleyWarning, match="none of the set list's 3 entries") as caught:
        timeline = timeline_of(pieces, index, setlist=["[deck]", "gain=1", "pitch=0"])
    assert (len(caught), songs_of(timeline.fragments)) == (1, ["101", "103"])


def test_the_command_says_what_it_could_not_place(demo, demo_index, tmp_path, capsys):
    listed = tmp_path / "set.txt"
    listed.write_text(
        "1. Quiet Orchard\n2. paper lantren\n3. Wonderwall\n4. Northern Signal\n5. Silver Avenue\n"
    )
    done = run_here(
        capsys, "identify", demo.mix, "-i", demo_index, "--setlist", listed, "-o", tmp_path / "t.json"
    )
    assert (done.status, "'Wonderwall', is not in the index" in done.err) == (0, True)
    saved = json.loads((tmp_path / "t.json").read_text())
    assert [entry["song"] for entry in saved["setlist"]] == [passage.song for passage in demo.truth]
    assert medley.load_timeline(tmp_path / "t.json").setlist[2].status == "not indexed"


@pytest.mark.parametrize(("content", "cause"), [(b"", "has 0 entries"), (b"PK\3\4\0\0\1", "not plain text")])
def test_a_bad_set_list_is_refused(demo, demo_index, tmp_path, capsys, content, cause):
    (tmp_path / "set.txt").write_bytes(content)
    done = run_here(capsys, "identify", demo.mix, "-i", demo_index, "--setlist", tmp_path / "set.txt")
    assert (done.status, "set.txt: " in done.err, cause in done.err) == (1, True, True)


@pytest.mark.filterwarnings("ignore::medley.MedleyWarning")
def test_a_quotation_does_not_part_a_listed_performance(index):
    quote, whole = render(song(107), 8, 24, transpose=2, sound="brass"), performance(101, "brass")
    pieces = [whole[: 75 * RATE], quote, whole[75 * RATE :], performance(104, "ballad")]
    found = timeline_of(pieces, index, whole_songs=True, setlist=["101", "104", "A Stranger"]).fragments
    assert songs_of(found) == ["101", "104"]


def test_a_performance_that_stops_for_a_while_is_one_row(index):
    whole = performance(101, "brass")
    found = timeline_of(
        [whole[: 60 * RATE], np.zeros(15 * RATE), whole[60 * RATE :]], index, whole_songs=True
    )
    assert songs_of(found.fragments) == ["101"]
