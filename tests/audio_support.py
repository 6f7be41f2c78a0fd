"""Write recordings in the formats that people save, with PyAV alone."""

import av
import numpy as np
import soxr

from medley.demo import RATE

LAYOUTS = {1: "mono", 2: "stereo", 6: "5.1", 8: "7.1", 16: "hexadecagonal"}

# File name, then the options of `save`.
FORMATS = {
    "u8.wav": {"codec": "pcm_u8", "rate": 8000},
    "s16.wav": {"codec": "pcm_s16le"},
    "extensible.wav": {"codec": "pcm_s24le", "rate": 96_000},
    "s32.wav": {"codec": "pcm_s32le"},
    "s64.wav": {"codec": "pcm_s64le"},
    "f32.wav": {"codec": "pcm_f32le", "rate": 192_000},
    "f64.wav": {"codec": "pcm_f64le"},
    "rf64.wav": {"codec": "pcm_s16le", "options": {"rf64": "always"}},
    "adpcm.wav": {"codec": "adpcm_ms"},
    "mulaw.wav": {"codec": "pcm_mulaw", "rate": 8000},
    "a.aiff": {"codec": "pcm_s16be"},
    "a.flac": {"codec": "flac"},
    "a.mp3": {"codec": "libmp3lame"},
    "art.mp3": {"codec": "libmp3lame", "picture": "cover"},
    "aac.m4a": {"codec": "aac", "options": {"movflags": "faststart"}},
    "alac.m4a": {"codec": "alac"},
    "a.aac": {"codec": "aac"},
    "a.ogg": {"codec": "vorbis", "rate": 44_100, "channels": 2},
    "a.opus": {"codec": "libopus", "rate": 48_000},
    "a.wma": {"codec": "wmav2"},
    "video.mp4": {"codec": "aac", "picture": "video"},
    "video.mkv": {"codec": "flac", "picture": "video"},
}


def save(path, samples, *, codec, rate=RATE, channels=1, options=None, picture=None, tags=None, delay=0):
    """`samples` are at the demo's rate: mono, or (channels, samples). None writes no sound."""
    with av.open(str(path), "w", container_options=options or {}) as container:
        container.metadata.update(tags or {})
        if picture:
            video = container.add_stream("mjpeg", rate=1, width=16, height=16, pix_fmt="yuvj420p")
            if picture == "cover":
                video.disposition = av.stream.Disposition.attached_pic
        if samples is not None:
            planes = np.tile(samples, (channels, 1)) if samples.ndim == 1 else samples
            layout = LAYOUTS[len(planes)]
            sound = container.add_stream(codec, rate=rate, layout=layout, options={"strict": "experimental"})
            sound.codec_context.bit_rate = 64_000 * len(planes)
        if picture:
            container.mux(video.encode(av.VideoFrame(16, 16, "yuvj420p")) + video.encode(None))
        if samples is not None:
            interleaved = planes.T if rate == RATE else soxr.resample(planes.T, RATE, rate)
            for at in range(0, len(interleaved), 1024):
                piece = np.ascontiguousarray(interleaved[at : at + 1024], np.float32).reshape(1, -1)
                frame = av.AudioFrame.from_ndarray(piece, format="flt", layout=layout)
                frame.rate, frame.pts = rate, at + delay * rate
                container.mux(sound.encode(frame))
            container.mux(sound.encode(None))
    return path


def save_as(folder, name, samples):
    return save(folder / name, samples, **FORMATS[name])


def save_with_a_change(path, samples):
    """Two MP3 files joined end to end: mono at 22.05 kHz, then stereo at 48 kHz."""
    first, second = np.array_split(samples, 2)
    head = save(path, first, codec="libmp3lame", options={"write_xing": "0"}).read_bytes()
    tail = save(path, second, codec="libmp3lame", rate=48_000, channels=2).read_bytes()
    path.write_bytes(head + tail)
    return path


def blank_out(path, start, end):
    """Overwrite the part of a file between two shares of its size with zeros."""
    content = bytearray(path.read_bytes())
    first, last = int(start * len(content)), int(end * len(content))
    content[first:last] = bytes(last - first)
    path.write_bytes(content)
    return path
