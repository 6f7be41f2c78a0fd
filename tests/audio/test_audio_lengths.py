"""Nothing is read short in silence, and what cannot be read is named as what it is."""

import io
import struct
import warnings

import av
import numpy as np
import pytest

from medley import InputError, MedleyWarning
from medley.audio import container, lengths, load

RATE = 16_000
NOISE = np.random.default_rng(0).uniform(-0.4, 0.4, 20 * RATE).astype(np.float32)


def encoded(format, codec, samples=NOISE, **options):
    with av.open(file := io.BytesIO(), "w", format, container_options=options) as output:
        stream = output.add_stream(codec, rate=RATE, layout="mono")
        frame = av.AudioFrame.from_ndarray(samples[None], format="flt", layout="mono")
        frame.rate, frame.pts = RATE, 0
        output.mux([*stream.encode(frame), *stream.encode(None)])
    return bytearray(file.getvalue())


@pytest.fixture
def read(tmp_path):
    def samples_of(content):
        (path := tmp_path / "sound").write_bytes(content)
        return load(path, RATE)

    with warnings.catch_warnings():
        warnings.simplefilter("error", MedleyWarning)
        yield samples_of


@pytest.mark.parametrize("stated", [0, 6000])
@pytest.mark.parametrize(
    ("format", "codec"),
    [("wav", "pcm_s16le"), ("wav", "pcm_f32le"), ("aiff", "pcm_s24be"), ("aiff", "pcm_s16le")],
)
def test_a_header_that_was_not_brought_up_to_date(read, format, codec, stated):
    content, order = encoded(format, codec), "<I" if format == "wav" else ">I"
    whole, at = read(content), content.index(b"data" if format == "wav" else b"SSND") + 4
    content[at : at + 4], content[4:8] = (
        struct.pack(order, stated),
        struct.pack(order, stated and stated + at - 4),
    )
    if format == "aiff":
        struct.pack_into(">I", content, content.index(b"COMM") + 10, stated // 3)
    with pytest.warns(MedleyWarning, match="states too little"):
        assert np.array_equal(read(content), whole)


def test_what_follows_the_samples_is_not_taken_for_sound(read):
    chunks = b"LIST" + struct.pack("<I", 5001) + bytes(5002) + b"id3 " + struct.pack("<I", 3000) + bytes(3000)
    for trailer in (chunks, b"ID3\3\0\0" + bytes(9000), bytes(3000)):
        assert len(read(encoded("wav", "pcm_s16le") + trailer)) == len(NOISE)


def test_a_size_that_wrapped_past_4_gib(tmp_path):
    content = encoded("wav", "pcm_s16le")
    with open(path := tmp_path / "long.wav", "wb") as file:  # sparse, so it takes no room
        file.write(content)
        file.seek(len(content) + 2**32)
        file.write(b"LIST" + struct.pack("<I", 2000) + bytes(2000))
    with container.open_container(path) as (opened, _):
        assert opened.duration / av.time_base == pytest.approx(20 + 2**31 / RATE)
    with pytest.warns(MedleyWarning, match="too little"), pytest.raises(InputError, match="24 hours"):
        load(path, RATE)


def test_an_aiff_too_long_for_its_header_is_read_bare(read, monkeypatch):
    content = encoded("aiff", "pcm_s16be")
    whole = read(content)
    struct.pack_into(">I", content, content.index(b"SSND") + 4, 5008)
    for module in (container, lengths):
        monkeypatch.setattr(module, "WRAP", 100_003)
    with pytest.warns(MedleyWarning, match="too little"):
        assert np.array_equal(read(content), whole)


def test_files_that_were_joined(read):
    assert len(read(encoded("wav", "pcm_s16le") + encoded("wav", "pcm_s24le"))) == 2 * len(NOISE)
    ids = [("mp2", "256"), ("aac", "300"), ("mp2", "256")]
    joined = b"".join(encoded("mpegts", codec, mpegts_start_pid=first) for codec, first in ids)
    assert len(read(joined)) / RATE == pytest.approx(60, abs=0.4)


@pytest.mark.parametrize(
    ("format", "codec"), [("ogg", "libopus"), ("mpegts", "mp2"), ("flac", "flac"), ("adts", "aac")]
)
def test_a_long_hole_of_zeros_is_crossed(read, format, codec):
    content = encoded(format, codec)
    content[len(content) // 2 : len(content) // 2 + 9000] = bytes(8_000_000)
    with pytest.warns(MedleyWarning, match="damaged"):
        samples = read(content)
    assert len(samples) / RATE >= 19.9 and samples[-RATE:].std() > 0.1


def test_a_file_that_states_no_length_and_ends_in_zeros(read):
    with pytest.warns(MedleyWarning, match="cut short"):
        read(encoded("adts", "aac") + bytes(100_000))


@pytest.mark.parametrize(("format", "codec"), [("flac", "flac"), ("adts", "aac"), ("mp3", "mp3")])
def test_sound_behind_a_large_tag(read, format, codec):
    size = 1_500_000
    tag = b"ID3\3\0\0" + bytes(size >> shift & 127 for shift in (21, 14, 7, 0)) + bytes(size)
    assert np.array_equal(read(tag + encoded(format, codec)), read(encoded(format, codec)))


def test_copy_protection_and_tracker_modules_are_named(read):
    key = "00112233445566778899aabbccddeeff"
    cenc = encoded("mp4", "aac", encryption_scheme="cenc-aes-ctr", encryption_key=key, encryption_kid=key)
    for content in (cenc, encoded("mp4", "aac").replace(b"mp4a", b"drms"), b"CTENFDAM" + bytes(999)):
        with pytest.raises(InputError, match="is copy-protected"):
            read(content)
    for start in (bytes(1080) + b"M.K.", b"Extended Module: x", b"IMPM", bytes(44) + b"SCRM"):
        with pytest.raises(InputError, match="is a tracker module"):
            read(start + bytes(3000))
