"""Every mode decides in one way: a file, a clip, a stream, a concert and a set list agree."""

import json
import logging
from itertools import pairwise

import numpy as np
import pytest
from export_support import run_here
from search_support import RATE, cut, edges_of, recording, render, song, songs_of, speech, timeline_of

import medley
from medley.demo import join

pytestmark = pytest.mark.filterwarnings("ignore::medley.MedleyWarning")


@pytest.fixture(scope="module")
def pieces():
    """A version, a faint version, a stranger, a copy and two more strangers."""
    return [
        render(song(101), 8, 24, transpose=4, sound="brass"),
        render(song(102), 20, 32, transpose=-3, sound="lounge", parts=["bass", "drums"]),
        render(song(900), 8, 22, sound="dance"),
        cut(recording(103), 8, 14),
        render(song(911), 10, 24),
        render(song(912), 10, 24),
    ]


def followed(samples, index, **options):
    list(stream := medley.follow(samples, index, rate=RATE, **options))
    return stream.timeline


@pytest.mark.parametrize("kind", ["version", "copy", "copy under talk"])
def test_one_clip_gets_one_song_from_identify_match_and_follow(index, kind):
    clip = (
        render(song(104), 8, 26, transpose=2, sound="brass")
        if kind == "version"
        else cut(recording(104), 8, 18)
    )
    if kind == "copy under talk":
        talk = speech(np.random.default_rng(0))[: len(clip)]
        clip = clip / 3 + talk * clip.std() / talk.std()
    [row] = medley.identify(clip, index, rate=RATE).fragments
    [heard] = followed(clip, index).fragments
    best = medley.match(clip, index, rate=RATE).matches[0]
    assert {(one.song, one.same_recording) for one in (row, heard, best)} == {("104", kind != "version")}
    assert (best.confidence, heard.confidence) == pytest.approx((row.confidence,) * 2, abs=0.02)
    assert (best.transpose, heard.transpose) == pytest.approx((row.transpose,) * 2, abs=0.1)


@pytest.mark.parametrize("whole_songs", [False, True])
def test_a_list_of_what_was_found_changes_nothing(pieces, index, whole_songs):
    plain = timeline_of(pieces, index, whole_songs=whole_songs)
    listed = timeline_of(pieces, index, whole_songs=whole_songs, setlist=songs_of(plain.fragments))
    assert plain.fragments and listed.fragments == plain.fragments
    assert {entry.status for entry in listed.setlist} == {"placed"}


MODES = {
    "file": lambda pieces, index, least: timeline_of(pieces, index, min_confidence=least),
    "whole songs": lambda pieces, index, least: timeline_of(
        pieces, index, min_confidence=least, whole_songs=True
    ),
    "list": lambda pieces, index, least: timeline_of(
        pieces, index, min_confidence=least, setlist=["101", "102"]
    ),
    "stream": lambda pieces, index, least: followed(
        join(pieces, crossfade=0.02, rate=RATE), index, min_confidence=least
    ),
}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.usefixtures("few_glances")
def test_a_threshold_only_chooses_rows(pieces, index, mode):
    every = MODES[mode](pieces, index, 0).fragments
    assert all(earlier.end <= later.start for earlier, later in pairwise(every))
    for least in (0.6, 1):
        kept = [row for row in every if row.confidence >= least]
        found = MODES[mode](pieces, index, least).fragments
        assert (songs_of(found), edges_of(found)) == (songs_of(kept), edges_of(kept))
    assert mode == "whole songs" or len(kept) < len(every)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.usefixtures("few_glances")
def test_scores_give_the_confidence_and_other_works_share_the_rest(pieces, index, mode):
    rows = MODES[mode](pieces, index, 0).fragments
    assert any(row.alternatives for row in rows)
    for row in rows:
        assert 1 / (1 + np.exp(-sum(row.scores.values()))) == pytest.approx(row.confidence, abs=0.01)
        assert (
            row.confidence + sum(one.confidence for one in row.alternatives if not one.same_work) <= 1 + 1e-9
        )


@pytest.mark.usefixtures("few_glances")
def test_a_streams_gaps_have_guesses(pieces, index):
    gaps = MODES["stream"](pieces, index, 1).unidentified
    assert {guess.song for gap in gaps for guess in gap.alternatives}


@pytest.mark.parametrize("is_stream", [False, True])
@pytest.mark.usefixtures("few_glances")
def test_a_pause_is_parted_from_an_unknown_song(index, tmp_path, is_stream):
    talk = (samples := speech(np.random.default_rng(0))[: 14 * RATE]) * 0.03 / samples.std()
    mix = np.concatenate([cut(recording(101), 8, 14), talk, render(song(901), 8, 28), np.zeros(6 * RATE)])
    timeline = followed(mix, index) if is_stream else medley.identify(mix, index, rate=RATE)
    assert [gap.kind for gap in timeline.unidentified] == ["other", "music", "other"]
    assert edges_of(timeline.unidentified) == pytest.approx([14, 28, 28, 48, 48, 54], abs=2)
    medley.save_timeline(timeline, tmp_path / "t.json")
    assert (
        medley.load_timeline(tmp_path / "t.json").to_dict()["unidentified"]
        == timeline.to_dict()["unidentified"]
    )


def test_the_log_has_each_candidate_and_its_scores(pieces, index, caplog):
    with caplog.at_level(logging.DEBUG, "medley"):
        rows = timeline_of(pieces, index).fragments
    told = [record.getMessage() for record in caplog.records if record.levelno == logging.INFO]
    assert sum(line.startswith("row") for line in told) == len(rows)
    assert any("'101'" in line and "notes +" in line for line in told)
    assert any("'103'" in line and "recording +" in line for line in told)
    assert caplog.text.count("candidate") > len(rows)


def test_explain_covers_every_row_and_gap_and_leaves_json_whole(demo, demo_index, capsys):
    done = run_here(capsys, "identify", demo.mix, "-i", demo_index, "--explain", "--format", "json")
    document = json.loads(done.out)
    assert done.err.count("  named") == len(document["fragments"])
    assert done.err.count("(unidentified)") == len(document["unidentified"]) == 1
    assert f"notes {document['fragments'][0]['scores']['notes']:+.1f}" in done.err
    assert done.err.strip() in run_here(capsys, "identify", demo.mix, "-i", demo_index, "--explain").out
