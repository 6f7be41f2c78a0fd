"""Copies of the indexed recordings, short fragments, and two songs at once."""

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
    speech,
    timeline_of,
)

import medley
from medley.search.evidence import copies
from medley.search.options import FILE, LookUp


def test_cuts_of_two_seconds_and_a_missed_one_stays_a_gap(index):
    plan = [(101, 1.0), (104, 1.06), (900, 1.0), (107, 0.95), (102, 1.03), (105, 1.0)]
    found = identify([cut(recording(seed), 12, 2.2, speed) for seed, speed in plan], index)
    assert songs_of(found) == ["101", "104", "107", "102", "105"]
    assert edges_of(found) == pytest.approx([0, 2.2, 2.2, 4.4, 6.6, 8.8, 8.8, 11, 11, 13.2], abs=0.6)
    assert all(fragment.same_recording for fragment in found)
    assert found[1].transpose == pytest.approx(12 * np.log2(1.06), abs=0.1)


def test_the_close_look_up_is_spared_only_where_a_band_clearly_plays(index, monkeypatch, set_options):
    efforts, look_up = [], copies.landmark_seeds
    monkeypatch.setattr(copies, "landmark_seeds", lambda *given: efforts.append(given[2]) or look_up(*given))
    set_options(copies={"quick_look_up": LookUp(12, 3, least_votes=99, depth=1)})  # it finds nothing
    version, short = render(song(101), 8, 28, sound="brass", transpose=3), cut(recording(104), 12, 2.2)
    for parts, songs, looks in [
        ([version], ["101"], 0),
        ([cut(recording(900), 0, 6), short], ["104"], 1),
        ([cut(recording(107), 8, 20), short], ["107", "104"], 1),
    ]:
        efforts.clear()
        assert songs_of(identify(parts, index)) == songs
        assert efforts.count(FILE.copies.close_look_up) == looks


def drums_and_one_note(seed):
    rng, time = np.random.default_rng(seed), np.arange(RATE // 4) / RATE
    hits = [rng.standard_normal(len(time)) * np.exp(-time * rng.uniform(8, 30)) for _ in range(120)]
    return np.concatenate(hits) + 0.4 * np.sin(2 * np.pi * 110 * np.arange(30 * RATE) / RATE)


@pytest.mark.parametrize("make", [drums_and_one_note, lambda seed: speech(np.random.default_rng(seed))])
def test_copies_of_music_without_a_tune(tmp_path, make):
    tracks = {seed: 0.1 * (samples := make(seed)) / samples.std() for seed in range(4)}
    index = index_of(tmp_path, {seed: tracks[seed].clip(-1, 1) for seed in range(3)})
    found = identify([cut(tracks[seed], 10, 4) for seed in (2, 3, 0)], index)
    assert songs_of(found) == ["2", "0"]
    assert edges_of(found) == pytest.approx([0, 4, 8, 12], abs=0.7)
    assert [fragment.song_start for fragment in found] == pytest.approx([10, 10], abs=0.7)


def test_of_two_indexed_versions_the_one_that_plays_is_named(tmp_path):
    versions = {"studio": recording(101), "live": render(song(101), sound="ballad", tempo_ratio=1.04)}
    index = index_of(tmp_path, versions)
    for name, samples in versions.items():
        timeline = timeline_of([cut(samples, 8, 15)], index)
        assert [(one.song, one.same_recording) for one in timeline.fragments] == [(name, True)]
        assert timeline.layers == ()
    (cover,) = identify([render(song(101), 8, 28, sound="brass", transpose=3)], index)
    assert cover.same_recording is False


def test_a_recording_that_is_indexed_twice_is_no_layer_of_itself(tmp_path):
    index = index_of(tmp_path, {"single": recording(101), "album": 0.7 * cut(recording(101), 1.3, 50)})
    timeline = timeline_of([cut(recording(101), 8, 20)], index)
    assert (len(timeline.fragments), timeline.layers) == (1, ())


def test_a_second_recording_under_the_first_is_a_layer(index):
    mix = cut(recording(101), 2, 45)
    mix[12 * RATE : 32 * RATE] += 0.8 * cut(recording(105), 17, 20, 1.04)
    timeline = timeline_of([mix], index)
    assert (songs_of(timeline.fragments), songs_of(timeline.layers)) == (["101"], ["105"])
    assert edges_of(timeline.fragments + timeline.layers) == pytest.approx([0, 45, 12, 32], abs=1.5)


def test_a_long_blend_is_layered_and_a_short_crossfade_is_not(index):
    pieces = [cut(recording(104), 0, 45), cut(recording(105), 0, 45)]
    assert timeline_of(pieces, index, crossfade=4).layers == ()
    blend = timeline_of(pieces, index, crossfade=24)
    assert (songs_of(blend.fragments), songs_of(blend.layers)) == (["104", "105"], ["105", "104"])


def test_a_tune_over_another_songs_backing(index):
    backing = render(song(102), 0, 30, sound="ballad", parts=["chords", "bass", "drums"])[: 24 * RATE]
    tune = render(song(106), 0, 30, sound="brass", transpose=4, parts=["tune"])[: 24 * RATE]
    timeline = timeline_of([backing + tune], index)
    assert sorted(songs_of(timeline.fragments + timeline.layers)) == ["102", "106"]
    assert edges_of(timeline.layers) == pytest.approx([0, 24], abs=3)


def test_a_song_that_only_shares_the_chords_is_no_layer(tmp_path):
    backing = render(song(101), sound="lounge", parts=["chords", "bass", "drums"])
    other = backing + np.resize(render(song(106), sound="lounge", parts=["tune"]), len(backing))
    index = index_of(tmp_path, {"played": recording(101), "lookalike": other.clip(-1, 1)})
    timeline = timeline_of([render(song(101), 4, 34, sound="brass", transpose=3)], index)
    assert (songs_of(timeline.fragments), timeline.layers) == (["played"], ())


def test_a_remade_fragment_of_five_seconds(index):
    lengths = {101: 16, 104: 5.2, 107: 16}
    found = identify(
        [render(song(seed), 16, 16 + s, transpose=3, sound="ballad") for seed, s in lengths.items()], index
    )
    assert songs_of(found) == ["101", "104", "107"]


def test_the_demos_remakes_are_not_called_recordings(demo_timeline):
    assert [one.same_recording for one in demo_timeline.fragments] == [False] * 4


def drum_track(seed):
    return (0.1 * (samples := drums_and_one_note(seed)) / samples.std()).clip(-1, 1)


def test_a_tune_over_a_record_is_sought_in_a_large_index_too(tmp_path, set_options):
    backing = render(song(102), sound="ballad", parts=["chords", "bass", "drums"])[: 28 * RATE]
    record = 0.1 * backing / backing.std() + 0.5 * drum_track(0)[: 28 * RATE]
    index = index_of(tmp_path, {"record": record, **{seed: recording(seed) for seed in (104, 105, 106)}})
    set_options(shortlist={"from_hours": 0})
    tune = render(song(106), 0, 30, sound="brass", transpose=4, parts=["tune"])[: 24 * RATE]
    timeline = timeline_of([cut(record, 2, 24) + 0.05 * tune / tune.std()], index)
    assert (songs_of(timeline.fragments), songs_of(timeline.layers)) == (["record"], ["106"])


def test_match_ranks_a_copy_first_though_it_has_no_notes(tmp_path):
    index = index_of(tmp_path, {seed: drum_track(seed) for seed in range(3)})
    best = medley.match(cut(drum_track(2), 10, 8), index, rate=RATE).matches[0]
    assert (best.song, best.same_recording) == ("2", True)
