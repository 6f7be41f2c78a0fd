"""What is no usable recording gets one line with the name and the cause, quickly."""

import os
import socket
import struct
import subprocess
import sys
import warnings

import av
import numpy as np
import pytest
from audio_support import FORMATS, save, save_as

from medley import InputError, MedleyWarning
from medley.audio import NotAudioError, container, limits, load
from medley.demo import RATE, compose, render, write_wav

LOW = 8000


@pytest.fixture(scope="module")
def music():
    return render(compose(1), 0.0, 2.0)


def refusal(path, kind=InputError):
    with pytest.raises(kind) as caught:
        load(path, LOW)
    name, cause = str(caught.value).split(": ", 1)
    assert name == str(path)
    assert "\n" not in cause
    return cause


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\n<!DOCTYPE html><title>404</title>", "web page"),
        (b"\xff\xd8\xff\xe0" + bytes(99), "picture"),
        (b"\x00\x05\x16\x07" + bytes(99), "macOS"),
        (b"#EXTM3U\na.wav\n", "playlist"),
        (b'FILE "a.wav" WAVE\n  TRACK 01 AUDIO\n', "not audio"),
        (np.random.default_rng(0).bytes(100_000), "not audio"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_audio_at_all(content, cause, tmp_path):
    (tmp_path / "a.mp3").write_bytes(content)
    assert cause in refusal(tmp_path / "a.mp3", NotAudioError)


def test_a_video_without_sound(tmp_path):
    assert "without sound" in refusal(
        save(tmp_path / "a.mp4", None, codec=None, picture="video"), NotAudioError
    )


def test_paths_that_hold_nothing(tmp_path):
    (tmp_path / "empty.wav").touch()
    (tmp_path / "loop").symlink_to("loop")
    assert "empty" in refusal(tmp_path / "empty.wav")
    assert "no such file" in refusal(tmp_path / "missing.wav")
    assert "folder" in refusal(tmp_path)
    assert "cannot be read" in refusal(tmp_path / "loop")
    assert "no samples" in refusal(write_wav(tmp_path / "a.wav", np.zeros(0)))


def test_a_file_that_may_not_be_read(music, tmp_path, monkeypatch):
    def deny(*_):  # permissions do not bind root, as whom CI may run
        raise PermissionError

    path = write_wav(tmp_path / "a.wav", music)
    with monkeypatch.context() as patch:
        patch.setattr(os, "open", deny)
        assert "permission" in refusal(path)


def test_a_recording_without_its_header_is_broken_and_not_skipped(music, tmp_path):
    path = save_as(tmp_path, "alac.m4a", music)
    os.truncate(path, path.stat().st_size // 2)
    with pytest.raises(InputError, match="header") as caught:
        load(path, LOW)
    assert not isinstance(caught.value, NotAudioError)


def test_a_playlist_opens_no_other_file_even_if_not_recognised(music, tmp_path, monkeypatch):
    monkeypatch.setattr(container, "describe_other", lambda head: None)
    monkeypatch.chdir(tmp_path)
    write_wav("other.wav", music)
    (tmp_path / "list.mp3").write_text("ffconcat version 1.0\nfile other.wav\n")
    with av.open("list.mp3") as unguarded:
        assert next(unguarded.decode(audio=0)).samples
    assert "not audio" in refusal("list.mp3")


@pytest.mark.timeout(20)
def test_nothing_connects_to_an_address(tmp_path, monkeypatch):
    monkeypatch.setattr(container, "describe_other", lambda head: None)
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}/a.mp3"
        (tmp_path / "a.m3u8").write_text(
            f"#EXTM3U\n#EXT-X-TARGETDURATION:9\n#EXTINF:9,\n{address}\n#EXT-X-ENDLIST\n"
        )
        assert "not audio" in refusal(tmp_path / "a.m3u8")
        assert "download it first" in refusal(address)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def wav_claiming(rate, channels):
    layout = struct.pack("<HHIIHH", 1, channels, rate, rate * channels % 2**32, channels, 8)
    return (
        b"RIFF"
        + struct.pack("<I", 90_036)
        + b"WAVEfmt \x10\0\0\0"
        + layout
        + b"data"
        + struct.pack("<I", 90_000)
        + bytes(90_000)
    )


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on address space")
def test_limits_refuse_under_a_cap_on_memory_and_time(music, tmp_path):
    flac = bytearray(save_as(tmp_path, "a.flac", music).read_bytes())
    flac[22:26] = (25 * 3600 * RATE).to_bytes(4, "big")
    cases = {
        "long": (flac, "24 hours"),
        "slow": (wav_claiming(1, 1), "1 Hz"),
        "fast": (wav_claiming(2_000_000_000, 1), "768,000 Hz"),
        "wide": (wav_claiming(8000, 300), "limit"),
        "widest": (wav_claiming(8000, 60_000), "limit"),
    }
    for name, (content, _) in cases.items():
        (tmp_path / name).write_bytes(content)
    program = """if True:
        import resource, sys
        resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
        from medley import InputError, audio
        for name in sys.argv[1:]:
            try:
                audio.load(name, 8000)
            except InputError as error:
                print(error)
    """
    paths = [tmp_path / name for name in cases]
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    lines = subprocess.check_output([sys.executable, "-c", program, *paths], text=True, env=environment)
    for line, (_, cause) in zip(lines.splitlines(), cases.values(), strict=True):
        assert cause in line


def test_a_length_that_no_header_states_is_limited_too(music, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_HOURS", 1 / 3600)
    assert "longer than the limit" in refusal(save_as(tmp_path, "a.aac", music))


@pytest.mark.parametrize("name", FORMATS)
def test_random_damage_gives_sound_or_a_refusal(name, music, tmp_path):
    path = save_as(tmp_path, name, music)
    whole = np.frombuffer(path.read_bytes(), np.uint8)
    for seed in range(12):
        random = np.random.default_rng(seed)
        content = whole[: random.integers(1, len(whole)) if seed % 3 == 0 else None].copy()
        reach = min(len(content), 200) if seed % 2 else len(content)
        content[random.integers(reach, size=5)] = random.integers(256, size=5)
        path.write_bytes(content.tobytes())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MedleyWarning)
            try:
                assert np.isfinite(load(path, LOW)).all()
            except InputError as error:
                assert str(error).startswith(f"{path}: ")
