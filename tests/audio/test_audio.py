"""Every ordinary recording decodes to the same sound at the same times."""

import io
import os
import sys
import threading
import tracemalloc
from contextlib import nullcontext

import numpy as np
import pytest
from audio_support import FORMATS, blank_out, save, save_as, save_with_a_change
from scipy.signal import correlate

from medley import InputError, MedleyWarning
from medley.audio import Tags, load, open_audio
from medley.demo import RATE, compose, render, write_wav

pytestmark = pytest.mark.filterwarnings("error::medley.MedleyWarning")

SECONDS = 12
LOW = 8000


@pytest.fixture(scope="module")
def music():
    return render(compose(1), 0.0, SECONDS)


def assert_same_sound(samples, music, *, at=(1, 10), within=0.06):
    """The second of music that starts at each time is in the samples, at that time."""
    original = load(music, LOW, source_rate=RATE)
    for second in at:
        probe = original[second * LOW : (second + 1) * LOW]
        found = np.abs(correlate(samples, probe, "valid")).argmax()
        assert found / LOW == pytest.approx(second, abs=within)
        assert abs(np.corrcoef(samples[found : found + LOW], probe)[0, 1]) > 0.9


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_sound_at_the_same_level(name, music, tmp_path):
    with open_audio(save_as(tmp_path, name, music), LOW) as stream:
        samples = np.concatenate(list(stream.blocks()))
    assert samples.dtype == np.float32
    assert len(samples) / LOW == pytest.approx(stream.duration, abs=0.001)
    assert stream.duration == pytest.approx(SECONDS, abs=0.1)
    assert stream.expected_duration == (None if name == "a.aac" else pytest.approx(SECONDS, rel=0.1))
    assert samples.std() == pytest.approx(music.std(), rel=0.1)
    assert_same_sound(samples, music)


@pytest.mark.parametrize(
    "name",
    [
        "LOUD.WAV",
        "wrong.mp3",
        "none",
        "caf\u00e9 cafe\u0301 [1] 日本語.wav",
        "http:a.wav",
        "%03d.png",
        "\udce9.wav",
    ],
)
def test_the_name_does_not_matter(name, music, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    try:
        write_wav(name, music)
    except (OSError, UnicodeError):
        pytest.skip("this file system refuses the name")
    assert len(load(name, LOW)) == SECONDS * LOW


@pytest.mark.parametrize("codec", ["pcm_s16le", "wavpack"], ids=["interleaved", "planar"])
@pytest.mark.parametrize(
    "gains", [(1, -1), (-0.8, 1), (0, 1), (0, 0, 0, 0, 1, 0), (0, 0, 0, 0, 1, -1), (0,) * 7 + (1,)]
)
def test_music_survives_any_spread_over_channels(gains, codec, music, tmp_path):
    path = save(tmp_path / ("a.wv" if codec == "wavpack" else "a.wav"), np.outer(gains, music), codec=codec)
    samples = load(path, LOW)
    assert samples.std() == pytest.approx(music.std() * np.abs(gains).mean(), rel=0.05)
    assert_same_sound(samples, music)


def test_channels_that_cancel_only_for_a_while(music):
    right = music.copy()
    right[5 * RATE : 10 * RATE] *= -1
    assert_same_sound(load(np.stack([music, right]), LOW, source_rate=RATE), music, at=(1, 6, 10))


def test_wide_stereo_is_summed_plainly(music):
    other = render(compose(2), 0.0, SECONDS)
    assert np.allclose(load(np.stack([music, other]), RATE, source_rate=RATE), (music + other) / 2)


def test_an_offset_is_removed(music):
    assert np.allclose(load(music / 100 + 0.5, RATE, source_rate=RATE), music / 100, atol=1e-4)


def test_samples_that_are_no_numbers_become_silence(music, tmp_path):
    spoiled = music.copy()
    spoiled[[0, 5000, 90_000, 200_000]] = np.nan, np.inf, -np.inf, 1e30
    with pytest.warns(MedleyWarning, match="4 samples"):
        samples = load(save(tmp_path / "a.wav", spoiled, codec="pcm_f32le"), LOW)
    assert np.abs(samples).max() < 1
    assert_same_sound(samples, music)


def test_rate_and_channels_may_change_in_mid_file(music, tmp_path):
    assert_same_sound(load(save_with_a_change(tmp_path / "a.mp3", music), LOW), music, within=0.2)


@pytest.mark.parametrize(
    ("name", "change"), [("a.opus", {}), ("a.opus", {"channels": 2}), ("a.ogg", {"rate": 48_000})]
)
def test_ogg_streams_may_be_chained_and_differ(name, change, music, tmp_path):
    first, second = np.array_split(music, 2)
    head = save_as(tmp_path, name, first).read_bytes()
    path = save(tmp_path / name, second, **{**FORMATS[name], **change})
    path.write_bytes(head + path.read_bytes())
    assert_same_sound(load(path, LOW), music)


def test_a_picture_that_outlasts_the_sound_is_no_damage(music, tmp_path):
    path = save(tmp_path / "a.mkv", music[: RATE // 4], codec="flac", picture="video")
    assert len(load(path, LOW)) == pytest.approx(LOW / 4, abs=1)


def test_cover_art_between_joined_files_is_not_lost_time(music, tmp_path):
    tags = {"comment": "x" * 50_000}
    halves = [
        save(tmp_path / "a.mp3", half, codec="libmp3lame", tags=tags).read_bytes()
        for half in np.array_split(music, 2)
    ]
    (tmp_path / "joined.mp3").write_bytes(b"".join(halves))
    assert_same_sound(load(tmp_path / "joined.mp3", LOW), music, within=0.2)


def test_sound_that_starts_after_the_picture_keeps_the_players_time(music, tmp_path):
    samples = load(save(tmp_path / "a.mkv", music, codec="flac", picture="video", delay=2), LOW)
    assert not samples[:LOW].any()
    assert_same_sound(samples[2 * LOW :], music)


@pytest.mark.parametrize(
    "name", ["a.flac", "a.mp3", "aac.m4a", "a.aac", "a.ogg", "a.opus", "a.wma", "video.mkv"]
)
def test_what_follows_damage_keeps_its_time(name, music, tmp_path):
    with pytest.warns(MedleyWarning, match=rf"{name}: damaged from [345]\.\d s"):
        samples = load(blank_out(save_as(tmp_path, name, music), 0.4, 0.5), LOW)
    assert_same_sound(samples, music, within=0.2)


@pytest.mark.parametrize(
    "name",
    ["s16.wav", "rf64.wav", "a.aiff", "a.flac", "a.mp3", "aac.m4a", "a.ogg", "a.opus", "a.wma", "video.mkv"],
)
def test_a_file_cut_short_gives_what_is_there(name, music, tmp_path):
    path = save_as(tmp_path, name, music)
    os.truncate(path, path.stat().st_size // 2)
    with pytest.warns(MedleyWarning, match=f"{name}: cut short"):
        samples = load(path, LOW)
    assert 4 < len(samples) / LOW < 7
    assert_same_sound(samples, music, at=(1, 3))


@pytest.mark.parametrize("size", [b"\0\0\0\0", b"\xff\xff\xff\xff"])
def test_a_wav_whose_size_was_never_filled_in_is_whole(size, music, tmp_path):
    content = bytearray(write_wav(tmp_path / "a.wav", music).read_bytes())
    content[4:8] = content[40:44] = size
    (tmp_path / "a.wav").write_bytes(content)
    with pytest.warns(MedleyWarning, match="too little") if size == bytes(4) else nullcontext():
        assert len(load(tmp_path / "a.wav", LOW)) == SECONDS * LOW


def test_standard_input_can_be_read_twice_even_if_it_needs_seeking(music, tmp_path, monkeypatch):
    content = save_as(tmp_path, "alac.m4a", music).read_bytes()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert_same_sound(load("-", LOW), music)
    assert_same_sound(load("-", LOW), music)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes here")
def test_a_named_pipe(music, tmp_path):
    content = save_as(tmp_path, "a.flac", music).read_bytes()
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[content], daemon=True).start()
    assert_same_sound(load(tmp_path / "pipe", LOW), music)


@pytest.mark.parametrize("name", ["s16.wav", "a.flac", "a.mp3", "aac.m4a", "a.opus", "a.wma"])
def test_tags(name, music, tmp_path):
    path = save(tmp_path / name, music[:RATE], **FORMATS[name], tags={"title": "Déjà 夜", "artist": "Å"})
    with open_audio(path, LOW) as stream:
        assert stream.tags == Tags("Déjà 夜", "Å")


@pytest.mark.parametrize(("title", "encoding"), [("Déjà vu", "cp1252"), ("さくら咲く", "cp932")])
def test_tags_in_legacy_encodings(title, encoding, music, tmp_path):
    raw = title.encode(encoding)
    path = save(tmp_path / "a.wav", music[:RATE], codec="pcm_s16le", tags={"title": "?" * len(raw)})
    path.write_bytes(path.read_bytes().replace(b"?" * len(raw), raw, 1))
    with open_audio(path, LOW) as stream:
        assert stream.tags.title == title


@pytest.mark.parametrize(
    "convert",
    [
        lambda music: music.astype(np.float64),
        lambda music: music.astype(np.float16),
        lambda music: (music * 2**15).astype(np.int16),
        lambda music: (music * 2**7 + 128.5).astype(np.uint8),
        lambda music: np.stack([music, music]),
        lambda music: np.stack([music, music], axis=1),
    ],
)
def test_samples_in_memory_of_any_type_and_shape(convert, music):
    given = convert(music)
    before = given.copy()
    assert np.allclose(load(given, RATE, source_rate=RATE), music, atol=0.01)
    assert np.array_equal(given, before)


@pytest.mark.parametrize(
    ("samples", "rate", "cause"),
    [
        (np.zeros(9), None, "rate="),
        (np.zeros(9), 0, "sample rate"),
        (np.zeros(9), float("nan"), "sample rate"),
        (np.zeros(0), RATE, "empty"),
        (np.zeros(9, complex), RATE, "real numbers"),
        (np.zeros((2, 2, 2)), RATE, "3 dimensions"),
        (np.zeros((100, 100)), RATE, "100 channels"),
    ],
)
def test_unusable_samples_are_refused(samples, rate, cause):
    with pytest.raises(InputError, match=cause):
        load(samples, LOW, source_rate=rate)


def test_memory_does_not_grow_with_the_recording(music, tmp_path):
    def peak(repeats):
        with open_audio(write_wav(tmp_path / "a.wav", np.tile(music, repeats)), LOW) as stream:
            blocks = stream.blocks()
            next(blocks)
            tracemalloc.start()
            assert sum(map(len, blocks)) > (repeats - 1) * SECONDS * LOW
            most = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        return most

    assert peak(40) < 1.2 * peak(4)
