"""Beats, tempo and metre: of one song, of a medley's rows, and as places to cut."""

import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import soundfile
from export_support import fragment, run_here
from mir_eval.beat import f_measure
from notation_support import saved, tune_bars

import medley
from medley import MedleyWarning, structure
from medley.demo import compose, render, write_midi, write_wav
from medley.features import extract
from medley.features.midi.bars import Beats
from medley.results import Timeline
from medley.structure import mixes
from medley.structure.chord_names import key_name
from medley.structure.pulse.listening import BEAT_LENGTHS, PLACES, Logits
from medley.structure.pulse.metre import usual_bar
from medley.structure.pulse.spectrogram import PULSE_FPS, spectrogram
from medley.structure.pulse.tracking import track_beats

RATE = 8000
SONGS = compose(1, tempo=100), compose(2, tempo=132), compose(4, tempo=144, beats_per_bar=3)
PLAYED = ((0.9, 18.6, 0, 1.0), (7.6, 25.0, 3, 1.05), (5.3, 21.0, -2, 1.0))
"""Each song's start and end, transposition and tempo ratio in the medley."""
EDGES = np.cumsum([0, *((end - start) / ratio for start, end, _, ratio in PLAYED)])


def times_in_the_medley(step_of):
    return np.concatenate(
        [
            edge
            + (np.arange(np.ceil(start / step_of(song)) * step_of(song), end, step_of(song)) - start) / ratio
            for song, (start, end, _, ratio), edge in zip(SONGS, PLAYED, EDGES, strict=False)
        ]
    )


LINES, BEATS = (
    times_in_the_medley(lambda song: song.bar_length),
    times_in_the_medley(lambda song: 60 / song.tempo),
)


@pytest.fixture(scope="module")
def mix(tmp_path_factory):
    pieces = [
        render(song, start, end, transpose=shift, tempo_ratio=ratio, rate=RATE)
        for song, (start, end, shift, ratio) in zip(SONGS, PLAYED, strict=True)
    ]
    return write_wav(tmp_path_factory.mktemp("beats") / "mix.wav", np.concatenate(pieces), RATE)


@pytest.fixture(scope="module")
def songs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("beats")
    index = medley.Index(folder / "refs")
    index.add(*(write_midi(folder / f"{number}.mid", song) for number, song in enumerate(SONGS)))
    return index


def rows_between(mix, *edges):
    return Timeline(
        str(mix), EDGES[-1], tuple(fragment(*pair, f"Song {pair[0]}") for pair in pairwise(edges))
    )


def edges_of(timeline):
    return [timeline.fragments[0].start, *(row.end for row in timeline.fragments)]


def test_a_click_is_loudest_in_the_step_of_its_time():
    samples = np.zeros(2 * RATE, "f4")
    samples[RATE] = 1
    assert spectrogram(samples, 21).sum(axis=2).argmax() == PULSE_FPS


def test_the_tracker_bridges_missing_beats_and_starts_afresh_at_a_cut():
    steps = np.r_[np.arange(7, 480, 20), np.arange(497, 900, 13)]
    kinds = np.r_[5 + np.arange(24) % 4, 2 + (1 + np.arange(31)) % 3]
    beat, place = np.full(900, -6.0), np.zeros((450, len(PLACES)))
    beat[np.delete(steps, [9, 10])], place[steps // 2, kinds] = 3, 6
    times, found = track_beats(Logits(beat, place, np.zeros((450, len(BEAT_LENGTHS)))))
    assert times == pytest.approx(steps / PULSE_FPS, abs=0.001) and found.tolist() == kinds.tolist()


def test_the_usual_bar_is_one_that_is_played():
    times = np.cumsum([0, *[0.4] * 30, *[0.7] * 40])
    length, count = usual_bar(Beats(times, np.r_[times[:30:3], times[30::4]]))
    assert (length, count) == (pytest.approx(2.8), 4)


def test_the_bars_follow_a_medleys_tempos_and_metres(mix):
    found = structure.bars(mix)
    assert f_measure(LINES, np.array(found.bars)) > 0.93 and f_measure(BEATS, np.array(found.beats)) > 0.97
    assert set(found.bars) < set(found.beats)
    assert (found.bpm, found.beats_per_bar) in [(pytest.approx(bpm, abs=0.3), 4) for bpm in (100, 138.6)]


def test_a_loose_band_without_drums_in_a_hall_has_its_bars():
    song, rng = compose(9, tempo=112), np.random.default_rng(0)
    dry = render(song, 1.3, 31.3, sound="ballad", parts=["tune", "chords", "bass"], rate=RATE)
    hall = np.r_[1, 0.03 * rng.standard_normal(RATE) * np.exp(-np.arange(RATE) / (0.3 * RATE))]
    found = structure.bars(np.convolve(dry, hall)[: len(dry)], rate=RATE)
    assert (found.bpm, found.beats_per_bar) == (pytest.approx(112, abs=0.5), 4)
    assert f_measure(np.arange(1, 15) * song.bar_length - 1.3, np.array(found.bars)) > 0.9


@pytest.mark.parametrize(
    ("metre", "eighths", "count", "bpm"), [("3/4", 6, 3, 120), ("6/8", 6, 2, 80), ("2/2", 8, 2, 60)]
)
def test_a_score_has_the_beats_of_its_time_signature(tmp_path, metre, eighths, count, bpm):
    music = "|".join((2 * bar)[:eighths] for bar in tune_bars(4, 12))
    found = structure.bars(saved(tmp_path, f"X:1\nM:{metre}\nL:1/8\nQ:1/4=120\nK:C\nG4|{music}|]\n"))
    assert (found.beats_per_bar, found.bpm, found.bars[0]) == (count, bpm, 1)
    assert np.diff(found.beats) == pytest.approx(60 / bpm) and found.beats[0] < 60 / bpm


def test_the_table_gives_the_metre_and_the_tempo(tmp_path, capsys):
    path = write_midi(tmp_path / "waltz.mid", SONGS[2])
    assert "3 beats a bar at 144 bpm" in " ".join(run_here(capsys, "bars", path).out.split())


def keys_in_the_medley(songs):
    keys = [
        [key_name(key) for key in range(24)].index(structure.chords(one.path).key) for one in songs.songs()
    ]
    return [
        key_name(key // 12 * 12 + (key + played[2]) % 12) for key, played in zip(keys, PLAYED, strict=True)
    ]


def test_each_row_gets_its_tempo_and_key_in_the_mix(mix, songs, tmp_path, capsys):
    saves = [tmp_path / name for name in ("mix.json", "mix.csv")]
    assert (
        run_here(
            capsys, "identify", mix, "--index", songs.paths[0], "--beats", "-o", saves[0], "-o", saves[1]
        ).status
        == 0
    )
    rows = json.loads(saves[0].read_text())["fragments"]
    assert [row["bpm"] for row in rows] == pytest.approx([100, 138.6, 144], abs=0.5)
    assert [row["key"] for row in rows] == keys_in_the_medley(songs)
    for path in saves:
        loaded = medley.load_timeline(path).fragments
        assert [(row.bpm, row.key) for row in loaded] == [(row["bpm"], row["key"]) for row in rows]
    table = medley.render_timeline(medley.load_timeline(saves[0]), "table")
    assert "BPM" in table and f"{rows[1]['bpm']:.1f}" in table


def test_a_layer_and_a_short_row_take_their_tempo_and_key_from_the_song(mix, songs):
    song, row = extract(songs.songs()[1].path), fragment(20, 21.5, transpose=3.0, tempo_ratio=1.05)
    timeline = Timeline(str(mix), EDGES[-1], (row,), (replace(row, start=0, end=15),))
    found = mixes.with_beats(timeline, mix, None, lambda _: song)
    for one in (*found.fragments, *found.layers):
        assert (one.bpm, one.key) == (pytest.approx(138.6, abs=0.5), keys_in_the_medley(songs)[1])


def test_a_row_in_silence_has_no_tempo_or_key():
    timeline = Timeline("samples", 12.0, (fragment(1, 11),))
    (row,) = mixes.with_beats(timeline, np.zeros(12 * RATE, "f4"), RATE, lambda _: None).fragments
    assert (row.bpm, row.key) == (None, None)


@pytest.mark.parametrize("is_score", [True, False])
def test_a_row_past_the_mixs_end_takes_its_tempo_from_the_song(mix, songs, is_score):
    path, row = songs.songs()[1].path, fragment(900, 915, transpose=0.0, tempo_ratio=1.05)
    song, timeline = extract(path), Timeline("longer", 1000.0, (row,))
    (found,) = mixes.with_beats(timeline, path if is_score else mix, None, lambda _: song).fragments
    assert (found.bpm, found.key) == (pytest.approx(138.6, abs=0.5), structure.chords(path).key)


def test_a_stream_has_no_beats(songs, capsys):
    outcome = run_here(capsys, "identify", "-", "--index", songs.paths[0], "--follow", "--beats")
    assert outcome.status == 2 and "--beats needs the whole mix" in outcome.err


@pytest.mark.parametrize("part_seconds", [20.0, mixes.PART_SECONDS])
def test_split_cuts_at_the_nearest_bar_lines_and_loses_nothing(
    mix, tmp_path, capsys, monkeypatch, part_seconds
):
    monkeypatch.setattr(mixes, "PART_SECONDS", part_seconds)
    wanted = LINES[[3, 11, 22]]
    medley.save_timeline(
        rows_between(mix, 0, *(wanted + np.array([0.9, -0.6, 0.4])), EDGES[-1]), tmp_path / "mix.json"
    )
    outcome = run_here(
        capsys,
        "split",
        mix,
        "--timeline",
        tmp_path / "mix.json",
        "--on-bars",
        "--output-dir",
        tmp_path / "out",
    )
    ends = np.cumsum([soundfile.info(path).frames for path in outcome.out.splitlines()])
    assert ends[:-1] / RATE == pytest.approx(wanted, abs=0.04) and ends[-1] == soundfile.info(mix).frames


def test_a_row_shorter_than_a_bar_keeps_its_edges(mix):
    moved, left = mixes.on_bars(
        rows_between(mix, LINES[1] + 0.5, LINES[3] - 0.4, LINES[3] + 0.4, LINES[5] - 1), mix
    )
    assert edges_of(moved) == pytest.approx([LINES[1], LINES[3] - 0.4, LINES[3] + 0.4, LINES[5]], abs=0.04)
    assert left == edges_of(moved)[1:3]


def test_cuts_stay_with_a_warning_where_there_is_no_pulse(tmp_path):
    noise = write_wav(tmp_path / "noise.wav", np.random.default_rng(0).normal(0, 0.1, 20 * RATE), RATE)
    with pytest.warns(MedleyWarning, match=r"noise\.wav: 2 cuts could not be moved .* first is at 0:03"):
        (piece,) = medley.split_mix(
            replace(rows_between(noise, 3, 11.5), duration=20.0), tmp_path, on_bars=True
        )
    assert soundfile.info(piece).duration == 8.5


def test_a_timeline_of_a_longer_mix_is_refused_as_without_the_option(mix, tmp_path):
    with pytest.raises(medley.InputError, match=r"mix\.wav: ends at .* before fragment 1"):
        medley.split_mix(replace(rows_between(mix, 300, 310), duration=400.0), tmp_path, on_bars=True)


def test_the_first_beat_after_a_silence_keeps_its_time():
    music = render(SONGS[0], 0, 12, rate=RATE)
    found = structure.bars(np.r_[np.zeros(5 * RATE, "f4"), music], rate=RATE)
    assert found.beats[0] == found.bars[0] == pytest.approx(5, abs=0.03)


def test_a_midi_medley_is_cut_at_its_written_bar_lines(tmp_path):
    path = write_midi(tmp_path / "song.mid", SONGS[0])
    assert edges_of(mixes.on_bars(rows_between(path, 2, 13, 25), path)[0]) == [2.4, 12, 24]
