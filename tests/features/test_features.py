import numpy as np
import pytest
import symusic

from medley import InputError
from medley.demo import RATE, compose, render, write_midi
from medley.features import extract, stored
from medley.features.embedding import embed
from medley.features.midi import notes
from medley.features.spectrum import SAMPLE_RATE, spectra
from medley.features.types import BASS, CHROMA_FPS, HARMONY, MELODY
from medley.similarity.keys import transposed

SONG = compose(3)


@pytest.fixture(scope="module")
def heard():
    return extract(render(SONG), rate=RATE)


def share_of_tune(features, transpose=0):
    middles = [round((note.start + note.end) / 2 * CHROMA_FPS) for note in SONG.tune]
    found = features.chroma[middles, MELODY].argmax(axis=1)
    return np.mean(found == [(note.pitch + transpose) % 12 for note in SONG.tune])


def test_the_streams_follow_tune_chords_and_bass(heard):
    assert share_of_tune(heard) > 0.9
    chords = [
        (heard.chroma[round(c.start * CHROMA_FPS) + 1 :][:4].mean(axis=0), c.pitch_classes)
        for c in SONG.chords
    ]
    assert np.mean([frame[BASS].argmax() == pitches[0] for frame, pitches in chords]) > 0.9
    assert np.mean([frame[HARMONY].argmax() in pitches for frame, pitches in chords]) > 0.9


def test_tuning_is_followed_from_one_fragment_to_the_next():
    pieces = [render(SONG, 0, 20, transpose=0.4), render(SONG, 20, 40, transpose=-0.3)]
    tuning = (extract(np.concatenate(pieces), rate=RATE).tuning + 0.5) % 1 - 0.5
    assert tuning[20:180] == pytest.approx(0.4, abs=0.1)
    assert tuning[220:380] == pytest.approx(-0.3, abs=0.1)


def test_a_quarter_tone_does_not_flip_between_keys():
    assert np.ptp(extract(render(SONG, transpose=0.5), rate=RATE).tuning) < 0.2


def test_the_size_of_blocks_does_not_matter():
    samples = render(SONG, 0, 10, rate=SAMPLE_RATE)
    whole, cut = (
        np.concatenate([part.magnitudes for part in spectra(blocks)])
        for blocks in ([samples], np.array_split(samples, 113))
    )
    assert len(whole) == 10 * CHROMA_FPS
    assert np.array_equal(whole, cut)


def test_silence_has_no_chroma_and_no_vectors():
    features = extract(np.zeros(5 * RATE), rate=RATE)
    assert not features.chroma.any()
    assert np.abs(embed(features.chroma)).max() < 1e-3


def test_a_change_of_key_only_turns_the_embedding(heard):
    assert embed(np.roll(heard.chroma, 5, axis=2)) == pytest.approx(
        transposed(embed(heard.chroma), 5), abs=1e-3
    )


def test_stored_arrays_are_small_and_give_the_features_back(heard):
    arrays = stored.to_arrays(heard)
    back = stored.from_arrays(arrays.__getitem__, heard.duration)
    assert back.chroma == pytest.approx(heard.chroma, abs=0.07)
    assert back.tuning == pytest.approx(heard.tuning, abs=0.01)
    primary = {name: array for name, array in arrays.items() if name not in stored.DERIVED}
    assert all(np.array_equal(array, arrays[name]) for name, array in stored.derive(primary).items())


@pytest.mark.parametrize("parts", [("tune",), ("tune", "chords", "bass", "drums")])
def test_the_tune_of_a_score_is_found_without_track_names(tmp_path, parts):
    score = symusic.Score(write_midi(tmp_path / "song.mid", SONG, parts=parts))
    for track in score.tracks:
        track.name = ""
    (tmp_path / "no extension").write_bytes(score.dumps_midi())
    assert share_of_tune(extract(tmp_path / "no extension")) > 0.95


def test_bad_scores_are_refused_by_name(tmp_path, monkeypatch):
    whole = write_midi(tmp_path / "whole.mid", SONG)
    (tmp_path / "cut.mid").write_bytes(whole.read_bytes()[:11])
    with pytest.raises(InputError, match=r"cut\.mid: damaged MIDI"):
        extract(tmp_path / "cut.mid")
    endless = symusic.Score(whole)
    endless.tracks[0].notes.append(symusic.Note(2_000_000, 100, 60, 100))
    endless.tempos = [symusic.Tempo(0, 4.0)]
    endless.dump_midi(tmp_path / "endless.mid")
    with pytest.raises(InputError, match=r"endless\.mid: .* limit of 6 hours"):
        extract(tmp_path / "endless.mid")
    monkeypatch.setattr(notes, "MAX_MIDI_BYTES", 100)
    with pytest.raises(InputError, match=r"whole\.mid: .* past the limit"):
        extract(whole)


def test_a_stuck_note_or_a_tempo_of_nothing_does_not_lose_the_tune(tmp_path):
    score = symusic.Score(write_midi(tmp_path / "odd.mid", SONG, parts=["tune"]))
    score.tracks[0].notes.append(symusic.Note(0, score.end(), 108, 100))
    score.tempos.append(symusic.Tempo(1, mspq=0))
    score.dump_midi(tmp_path / "odd.mid")
    assert share_of_tune(extract(tmp_path / "odd.mid")) > 0.85
