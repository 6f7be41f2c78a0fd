"""A chorus as a short audio file."""

from itertools import groupby
from pathlib import Path

import numpy as np
import soxr

from medley.audio.container import open_sound
from medley.audio.decode import Decoder
from medley.audio.encode import Encoder, Encoding, full_scale
from medley.errors import OutputError
from medley.features.types import Floats
from medley.files import StrPath, atomic_write
from medley.structure.results import Chorus

RATE = 48000
FADE_IN_SECONDS, FADE_OUT_SECONDS = 0.05, 1.0
ENCODINGS = {
    ".wav": ("wav", "pcm_s16le"),
    ".flac": ("flac", "flac"),
    ".mp3": ("mp3", "libmp3lame"),
    ".m4a": ("ipod", "aac"),
    ".ogg": ("ogg", "libopus"),
    ".opus": ("opus", "libopus"),
}


def encoding_for(path: StrPath) -> tuple[str, str]:
    if (extension := Path(path).suffix.lower()) not in ENCODINGS:
        raise OutputError(f"{path}: the extension names no audio format; use one of {', '.join(ENCODINGS)}")
    return ENCODINGS[extension]


def write_preview(source: str, chorus: Chorus, path: StrPath) -> None:
    """Write the passage in stereo with short fades, in the format of `path`'s extension."""
    container, codec = encoding_for(path)
    samples = _passage(source, chorus.start, chorus.end)
    times = np.arange(len(samples)) / RATE
    fades = np.minimum(times / FADE_IN_SECONDS, times[::-1] / FADE_OUT_SECONDS).clip(max=1)
    encoding = Encoding(container, codec, RATE, "stereo")
    with atomic_write(path, inputs=[source]) as file, Encoder(file, encoding) as encoder:
        encoder.add((samples * fades[:, None]).clip(-1, 1))


def _passage(source: str, start: float, end: float) -> Floats:
    """Return the passage as (samples, 2) at RATE. The source's rate and channels may change in mid-file."""
    pieces, now = [], 0.0
    with open_sound(source) as opened:
        for chunk in Decoder(source, opened, None).chunks():
            first, stop = (max(0, round((time - now) * chunk.rate)) for time in (start, end))
            if (piece := chunk.samples[:, first:stop]).size:
                pieces.append((chunk.rate, _stereo(piece)))
            now += chunk.samples.shape[1] / chunk.rate
            if now >= end:
                break
    runs = groupby(pieces, key=lambda piece: piece[0])
    return np.concatenate(
        [soxr.resample(np.vstack([part for _, part in run]), rate, RATE) for rate, run in runs]
    )


def _stereo(channels: np.ndarray) -> Floats:
    frames = full_scale(channels.T).astype(np.float32)
    return frames if frames.shape[1] == 2 else np.repeat(frames.mean(axis=1, keepdims=True), 2, axis=1)
