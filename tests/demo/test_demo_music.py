"""The composer and synthesiser, on which the demo and most tests stand."""

import shutil

import numpy as np
import pytest

from medley import MedleyError
from medley.audio import load
from medley.demo import RATE, SOUNDS, compose, make_demo, reharmonise, render


def test_a_seed_gives_one_song_and_seeds_give_different_ones():
    assert compose(1) == compose(1)
    steps = {tuple(np.diff([note.pitch for note in compose(seed).tune[:12]])) for seed in range(30)}
    assert len(steps) == 30


@pytest.mark.parametrize("sound", SOUNDS)
def test_the_tune_sounds_at_the_pitch_and_time_asked_for(sound):
    song = compose(2)
    note = max(song.tune[:20], key=lambda note: note.end - note.start)
    samples = render(song, 0.0, 20.0, transpose=2.5, tempo_ratio=1.25, sound=sound, parts=["tune"])
    assert len(samples) == 16 * RATE
    held = samples[round(note.start / 1.25 * RATE) : round(note.end / 1.25 * RATE)]
    hertz = np.abs(np.fft.rfft(held, 4 * RATE)).argmax() / 4
    assert 69 + 12 * np.log2(hertz / 440) == pytest.approx(note.pitch + 2.5, abs=0.3)


def test_reharmonising_keeps_the_tune_and_changes_every_root():
    song = compose(3, beats_per_bar=3)
    other = reharmonise(song)
    assert other.tune == song.tune
    assert all(
        a.pitch_classes[0] != b.pitch_classes[0] for a, b in zip(song.chords, other.chords, strict=True)
    )


def test_the_truth_covers_the_medley_and_names_the_songs(demo):
    assert len(load(demo.mix, 8000)) / 8000 == pytest.approx(demo.truth[-1].end, abs=0.05)
    assert {passage.song for passage in demo.truth} - {path.stem for path in demo.songs.iterdir()} == {None}


def test_the_demo_can_be_made_again_but_replaces_no_other_file(demo, tmp_path):
    shutil.copy(demo.mix, tmp_path)
    again = make_demo(tmp_path)
    again.mix.write_bytes(b"mine")
    with pytest.raises(MedleyError, match="not the demo's"):
        make_demo(tmp_path)
    assert again.mix.read_bytes() == b"mine"
