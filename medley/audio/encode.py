"""Write samples to an audio file, through PyAV."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from types import TracebackType
from typing import IO, Any

import av
import numpy as np
from numpy.typing import NDArray

LOSSY = {
    "mp3": ("mp3", "libmp3lame", 128_000),
    "m4a": ("ipod", "aac", 128_000),
    "opus": ("opus", "libopus", 80_000),
}
"""For each lossy format: the container, the codec, and bits per second for each channel."""
_MOST_BITS_A_SAMPLE = 4
_SAMPLE_TYPES = {"s16": np.int16, "s32": np.int32, "flt": np.float32, "dbl": np.float64}


@dataclass(frozen=True)
class Encoding:
    """The format of an output file, in FFmpeg's names."""

    container: str
    codec: str
    rate: int
    layout: av.AudioLayout | str
    sample_format: str = "flt"
    """The sample format handed to the codec. No conversion happens if the codec supports it."""
    options: Mapping[str, str] = field(default_factory=dict)
    stored_rate: int | None = None
    """The rate to store if the codec does not support `rate`. `stored_layout` does the same for `layout`."""
    stored_layout: str | None = None


def lossy_encoding(format: str, rate: int, layout: av.AudioLayout) -> Encoding:
    """Return the encoding for a format in LOSSY. More than two channels are mixed down."""
    container, codec, bits_a_channel = LOSSY[format]
    rates, channels = sorted(av.Codec(codec, "w").audio_rates or [rate]), min(layout.nb_channels, 2)
    stored_rate = next((one for one in rates if one >= rate), rates[-1])
    options = {"b": str(channels * min(bits_a_channel, _MOST_BITS_A_SAMPLE * stored_rate))}
    return Encoding(
        container, codec, rate, layout, "flt", options, stored_rate, ("mono", "stereo")[channels - 1]
    )


class Encoder:
    """An encoder writes the blocks that it is given to `file`, which is complete after `close`."""

    def __init__(self, file: IO[bytes], encoding: Encoding, tags: Mapping[str, str] | None = None) -> None:
        self.samples, self._encoding = 0, encoding
        # A plain WAV header cannot count past 4 GiB.
        options = {"rf64": "auto"} if encoding.container == "wav" else {}
        self._container = av.open(file, "w", format=encoding.container, container_options=options)
        self._container.metadata.update(tags or {})
        stream: Any = self._container.add_stream(
            encoding.codec,
            encoding.stored_rate or encoding.rate,
            dict(encoding.options),
            layout=encoding.stored_layout or encoding.layout,
        )
        if encoding.sample_format in (offered.name for offered in stream.codec.audio_formats):
            stream.format = encoding.sample_format
        self._stream = stream

    def add(self, block: NDArray[np.floating]) -> None:
        """Encode `block`, which is (samples,) or (samples, channels), with full scale at 1."""
        if len(block):
            encoding = self._encoding
            frame = av.AudioFrame(encoding.sample_format, encoding.layout, len(block))
            frame.planes[0].update(_quantised(block, encoding.sample_format).tobytes())
            frame.rate, frame.pts = encoding.rate, self.samples
            frame.time_base = Fraction(1, encoding.rate)
            self.samples += len(block)
            self._container.mux(self._stream.encode(frame))

    def close(self) -> None:
        with self._container:
            self._container.mux(self._stream.encode(None))

    def __enter__(self) -> "Encoder":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if error is None:
            self.close()
        else:
            self._container.close()


def full_scale(samples: NDArray[Any]) -> NDArray[np.float64]:
    """Convert decoded samples of any type to float64, with full scale at 1."""
    if samples.dtype.kind == "f":
        return np.nan_to_num(samples.astype(np.float64), posinf=0, neginf=0)
    scaled = samples / 2.0 ** (8 * samples.dtype.itemsize - 1)
    return scaled - 1 if samples.dtype.kind == "u" else scaled


def _quantised(block: NDArray[np.floating], sample_format: str) -> NDArray[Any]:
    sample_type = np.dtype(_SAMPLE_TYPES[sample_format])
    if sample_type.kind == "i":
        scale = 2.0 ** (8 * sample_type.itemsize - 1)
        block = np.clip(np.round(block * scale), -scale, scale - 1)
    return block.astype(sample_type)
