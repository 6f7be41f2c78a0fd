"""`match` on a voice alone, against one-line tunes."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from medley import Index, match
from medley.demo import compose, render, write_midi
from medley.features import extract
from medley.features.midi.notes import read_parts

RATE = 8000
SEEDS = range(201, 221)


@pytest.fixture(scope="module")
def tunes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tunes")
    for seed in SEEDS:
        write_midi(folder / f"{seed}.mid", compose(seed, form=("verse", "chorus")), parts=["tune"])
    Index(folder).add(folder, workers=1)
    return folder


def voice(pitches):
    phase = 2 * np.pi * np.cumsum(440 * 2 ** ((pitches - 69) / 12)) / RATE
    return sum(np.sin(partial * phase) / partial for partial in range(1, 6))


def hummed(path, *, key=0.0, drift=0.0, seconds=9):
    """The tune's beginning, with every note a little off. Drifting also slows it down by a third."""
    (part,) = read_parts(path)
    progress = np.linspace(0, 1, seconds * RATE)
    times = part.starts[0] + seconds * (progress - bool(drift) * progress**2 / 6)
    notes = part.pitches + np.random.default_rng(0).normal(0, 0.2, len(part.pitches)) - 12 + key
    return voice(
        gaussian_filter1d(notes[part.starts.searchsorted(times, "right") - 1], 100) + drift * progress
    )


@pytest.mark.parametrize("seed", SEEDS[:5])
def test_a_singer_who_drifts_in_pitch_and_tempo(tunes, seed):
    best, *others = match(hummed(tunes / f"{seed}.mid", drift=-2.5), tunes, rate=RATE, top=3).matches
    assert best.song == str(seed)
    assert best.confidence > 0.6 > max(other.confidence for other in others)


@pytest.mark.parametrize("all_warped_hours", [0, 100])
def test_a_key_between_two_semitones(tunes, monkeypatch, all_warped_hours):
    monkeypatch.setattr("medley.search.evidence.voice._ALL_WARPED_HOURS", all_warped_hours)
    (best,) = match(hummed(tunes / "210.mid", key=2.5, seconds=20), tunes, rate=RATE, top=1).matches
    assert (best.song, best.transpose) == ("210", pytest.approx(2.5, abs=0.3))


def test_a_tune_that_is_not_indexed_gets_no_confidence(tunes, tmp_path):
    stranger = write_midi(tmp_path / "stranger.mid", compose(900), parts=["tune"])
    assert match(hummed(stranger), tunes, rate=RATE).matches[0].confidence < 0.5


def test_a_voice_has_a_pitch_finer_than_a_semitone_and_a_band_has_none():
    glide = np.linspace(55, 58, 5 * RATE)
    found = extract(np.append(voice(glide), np.zeros(RATE)), rate=RATE, voice=True).voice
    assert found[2:48] == pytest.approx(glide[:: RATE // 10][2:48], abs=0.15)
    assert np.isnan(found[53:]).all()
    assert extract(render(compose(201), 10, 20, rate=RATE), rate=RATE, voice=True).voice is None
