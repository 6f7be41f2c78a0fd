"""The envelope and the detail, which tell a version from another song with its chords."""

from dataclasses import replace

import numpy as np
import pytest
from index_support import sql
from search_support import RATE, recording, render, song, songs_of, timeline_of

from medley import Index
from medley.demo import write_midi, write_wav
from medley.features import extract, stored
from medley.search.retrieve.detail import background
from medley.similarity.detrending import detrended

pytest_plugins = ["index_support"]


def likeness(ours, theirs):
    ours, theirs = (detrended(envelope[:300], 31).ravel() for envelope in (ours, theirs))
    return ours @ theirs / np.linalg.norm(ours) / np.linalg.norm(theirs)


@pytest.fixture(scope="module")
def envelope():
    return extract(recording(101), rate=RATE).envelope


def test_the_envelope_does_not_follow_the_volume(envelope):
    assert extract(recording(101) / 8, rate=RATE).envelope == pytest.approx(envelope, abs=0.02)


def test_a_score_has_the_envelope_of_its_recording(envelope, tmp_path):
    own, other = (extract(write_midi(tmp_path / f"{seed}.mid", song(seed))).envelope for seed in (101, 102))
    assert likeness(envelope, own) > 0.3
    assert abs(likeness(envelope, other)) < 0.15


def test_a_path_beside_equally_good_ones_stands_out_from_nothing():
    rows, plot = np.arange(50) + 30, np.zeros((50, 120), np.float32)
    plot[np.arange(50), rows] = 0.5
    assert background(plot, np.zeros_like(plot), rows) == pytest.approx(0)
    for beats in (-8, 4, 8):
        plot[np.arange(50), rows + beats] = 0.5
    assert background(plot, np.zeros_like(plot), rows) == pytest.approx(0.5)


@pytest.mark.filterwarnings("ignore::medley.MedleyWarning")
def test_a_song_without_an_envelope_is_found_and_an_upgrade_gives_it_one(tmp_path, monkeypatch, no_workers):
    index, files = Index(tmp_path / "refs"), [tmp_path / f"{seed}.wav" for seed in (101, 102)]
    to_arrays = stored.to_arrays
    with monkeypatch.context() as earlier:
        earlier.setattr(stored, "to_arrays", lambda features: to_arrays(replace(features, envelope=None)))
        index.add(*(write_wav(file, recording(int(file.stem)), RATE) for file in files))
    sql(index, "UPDATE meta SET value = replace(value, 'chroma-3', 'chroma-2') WHERE name = 'recipe'")
    sql(index, "UPDATE songs SET recipe = replace(recipe, 'chroma-3', 'chroma-2')")
    pieces = [render(song(seed), 8, 24, transpose=2, sound="brass") for seed in (101, 102)]
    before = timeline_of(pieces, index).fragments
    assert index.upgrade().listened == 2
    after = timeline_of(pieces, index).fragments
    assert songs_of(before) == songs_of(after) == ["101", "102"]
    assert all(new.qmax > old.qmax for old, new in zip(before, after, strict=True))
