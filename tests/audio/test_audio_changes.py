"""Files and pipes whose codec changes part of the way through."""

import io
import threading
import warnings
from itertools import permutations

import numpy as np
import pytest
from audio_support import save

from medley import MedleyWarning
from medley.audio import load
from medley.audio.live import live_blocks
from medley.demo import RATE

SECONDS = 4
KINDS = {
    "a.mp3": {"codec": "libmp3lame", "rate": 44_100, "options": {"write_xing": "0", "id3v2_version": "0"}},
    "a.aac": {"codec": "aac", "rate": 48_000},
    "a.ac3": {"codec": "ac3", "rate": 32_000},
    "a.opus": {"codec": "libopus", "rate": 48_000},
    "a.flac": {"codec": "flac"},
    "a.ts": {"codec": "mp2", "rate": 48_000},
}
PITCHES = {name: 300 + 200 * number for number, name in enumerate(KINDS)}


@pytest.fixture(scope="module")
def parts(tmp_path_factory):
    folder, times = tmp_path_factory.mktemp("parts"), np.arange(SECONDS * RATE) / RATE
    noise = np.random.default_rng(0).normal(0, 0.02, len(times))
    return {
        name: save(
            folder / name, 0.5 * np.sin(2 * np.pi * PITCHES[name] * times) + noise, **options
        ).read_bytes()
        for name, options in KINDS.items()
    }


def from_file(data, folder):
    (path := folder / "stream.mp3").write_bytes(data)
    return load(path, RATE)


def from_pipe(data, _):
    return np.concatenate(list(live_blocks(io.BytesIO(data), RATE, None, threading.Event())))


def pitch_at(samples, second):
    return abs(np.fft.rfft(samples[second * RATE : (second + 1) * RATE])).argmax()


@pytest.mark.parametrize("read", [from_file, from_pipe])
@pytest.mark.parametrize(("first", "second"), list(permutations(KINDS, 2)))
def test_a_change_of_codec_and_back_is_decoded(parts, tmp_path, read, first, second):
    with warnings.catch_warnings(action="error", category=MedleyWarning):
        samples = read(parts[first] + parts[second] + parts[first], tmp_path)
    assert len(samples) / RATE == pytest.approx(3 * SECONDS, abs=0.4)
    assert [pitch_at(samples, at) for at in (1, 5, 9)] == [PITCHES[name] for name in (first, second, first)]


@pytest.mark.parametrize("read", [from_file, from_pipe])
def test_what_cannot_be_decoded_keeps_its_time_and_is_named(parts, tmp_path, read):
    unknown = np.random.default_rng(0).integers(1, 255, len(parts["a.mp3"]), np.uint8).tobytes()
    with pytest.warns(MedleyWarning, match=r"from 4(\.\d)? s, about 4(\.\d)? s could not be decoded"):
        samples = read(parts["a.mp3"] + unknown, tmp_path)
    assert len(samples) / RATE == pytest.approx(2 * SECONDS, abs=0.4)
