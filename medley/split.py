"""Cutting a mix into one tagged file per fragment, at its own rate, channels and depth."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import av
import numpy as np
import soxr
from numpy.typing import NDArray

from medley.audio import open_container
from medley.audio.container import Track
from medley.audio.decode import Chunk, Decoder
from medley.errors import InputError, MedleyWarning, OutputError
from medley.export.formats import song_files
from medley.export.naming import Entry, entries, mix_name, song_title
from medley.export.text import clock, one_line
from medley.files import StrPath, atomic_write, check_writable, safe_stem
from medley.results import Timeline

MAX_FLAC_CHANNELS = 8
LENGTH_SLACK = 0.5
"""Seconds by which a fragment may reach past the recording's end before that is worth a warning."""
_SAMPLE_FORMATS = {"s16": "s16", "s24": "s32", "s32": "s32", "f32": "flt", "f64": "dbl"}
_SAMPLE_TYPES = {"s16": np.int16, "s24": np.int32, "s32": np.int32, "f32": np.float32, "f64": np.float64}

Frames = NDArray[np.float64]
"""(samples, channels), with full scale at 1. Doubles hold every source's samples exactly."""


@dataclass(frozen=True)
class _Encoding:
    container: str
    depth: str
    rate: int
    layout: av.AudioLayout


def split_mix(
    timeline: Timeline,
    folder: StrPath,
    *,
    audio: StrPath | None = None,
    format: str | None = None,
    overwrite: bool = False,
    progress: Callable[[str, float, float], None] | None = None,
) -> tuple[Path, ...]:
    """Write each fragment to `folder` as "01 Artist - Title.flac", and return the paths.

    `audio` is the mix, by default the timeline's `source`. `format` is "flac" or "wav"; by default FLAC,
    unless only WAV can hold the samples. If one of the files exists and `overwrite` is not set,
    `OutputError` is raised before any is written.
    """
    if format not in (None, "flac", "wav"):
        raise ValueError(f'format is {format!r}; give "flac" or "wav"')
    mix = timeline.source if audio is None else os.fspath(audio)
    inputs = [mix, *song_files(timeline)]
    pieces = entries(timeline)
    with open_container(mix) as (container, track):
        encoding = _choose_encoding(mix, track, format)
        paths = [Path(folder, _file_name(entry, len(pieces), encoding.container)) for entry in pieces]
        for path in paths:
            check_writable(path, inputs=inputs)
            if os.path.lexists(path) and not overwrite:
                raise OutputError(f"{path}: exists already; choose another folder or add --overwrite")

        decoder = Decoder(mix, container, track, timeline.duration)
        tape = _Tape(_conformed(decoder.chunks(), encoding))
        for entry, path in zip(pieces, paths, strict=True):
            first, last = (round(time * encoding.rate) for time in (entry.fragment.start, entry.fragment.end))
            with atomic_write(path, inputs=inputs) as file:
                _encode(file, tape.between(first, last), encoding, _tags(entry, timeline))
                _check_reached(mix, entry, tape.position / encoding.rate)
            if progress:
                progress("cutting", entry.number, len(pieces))
    if decoder.damaged_at is not None:
        message = f"{mix}: damaged from {decoder.damaged_at:.1f} s; what was lost is silence in the files"
        warnings.warn(message, MedleyWarning, stacklevel=2)
    return tuple(paths)


def _choose_encoding(mix: str, track: Track, format: str | None) -> _Encoding:
    context = track.codec_context
    if context.format is None or not context.sample_rate:
        raise InputError(f"{mix}: holds no sound that can be decoded; copy or save it again")
    stored = context.name.removeprefix("pcm_")[:3] if context.name.startswith("pcm_") else ""
    depth = stored if stored in _SAMPLE_FORMATS else "s24" if context.format.name[:3] == "s32" else "s16"
    fits_flac = depth in ("s16", "s24")
    if format == "flac" and context.channels > MAX_FLAC_CHANNELS:
        raise OutputError(f"{mix}: FLAC cannot hold its {context.channels} channels; use --format wav")
    if format == "flac" and not fits_flac:
        message = f"{mix}: its samples were rounded to FLAC's 24 bits; wav keeps them exact"
        warnings.warn(message, MedleyWarning, stacklevel=3)
        depth = "s24"
    format = format or ("flac" if fits_flac and context.channels <= MAX_FLAC_CHANNELS else "wav")
    return _Encoding(format, depth, context.sample_rate, _named_layout(context.layout))


def _named_layout(layout: av.AudioLayout) -> av.AudioLayout:
    """A plain WAV file gives only the number of its channels, and encoders want to know which they are."""
    if layout.name == f"{layout.nb_channels} channels" and layout.nb_channels <= MAX_FLAC_CHANNELS:
        return av.AudioLayout(f"{layout.nb_channels}c")
    return layout


def _file_name(entry: Entry, count: int, extension: str) -> str:
    return f"{entry.number:0{max(len(str(count)), 2)}} {safe_stem(entry.name)}.{extension}"


def _tags(entry: Entry, timeline: Timeline) -> dict[str, str]:
    fragment = entry.fragment
    tags = {
        "title": song_title(fragment),
        "artist": fragment.artist,
        "album": Path(mix_name(timeline)).stem,
        "track": str(entry.number),
        "comment": f"{clock(fragment.start)}-{clock(fragment.end)} of {mix_name(timeline)}",
    }
    return {name: one_line(value) for name, value in tags.items() if value}


def _check_reached(mix: str, entry: Entry, reached: float) -> None:
    problem = f"{mix}: ends at {clock(reached, decimals=1)}"
    if reached <= entry.fragment.start + 1e-3:
        raise InputError(f"{problem}, before fragment {entry.number}; check that it is the timeline's mix")
    if reached < entry.fragment.end - LENGTH_SLACK:
        warnings.warn(f"{problem}, so fragment {entry.number} is cut short", MedleyWarning, stacklevel=3)


def _conformed(chunks: Iterable[Chunk], encoding: _Encoding) -> Iterator[Frames]:
    """The chunks as they are, unless the rate or the channels change in mid-file."""
    channels = encoding.layout.nb_channels
    rate, resampler = float(encoding.rate), None
    for chunk in chunks:
        frames = _full_scale(np.stack(chunk.channels, axis=1))
        if frames.shape[1] != channels:
            frames = np.repeat(frames.mean(axis=1, keepdims=True), channels, axis=1)
        if chunk.rate != rate:
            if resampler:
                yield resampler.resample_chunk(frames[:0], last=True)
            rate = chunk.rate
            resampler = (
                None
                if rate == encoding.rate
                else soxr.ResampleStream(rate, encoding.rate, channels, "float64")
            )
        yield resampler.resample_chunk(np.ascontiguousarray(frames)) if resampler else frames
    if resampler:
        yield resampler.resample_chunk(np.zeros((0, channels)), last=True)


def _full_scale(samples: NDArray[Any]) -> Frames:
    if samples.dtype.kind == "f":
        return np.nan_to_num(samples.astype(np.float64), posinf=0, neginf=0)
    scaled = samples / 2.0 ** (8 * samples.dtype.itemsize - 1)
    return scaled - 1 if samples.dtype.kind == "u" else scaled


class _Tape:
    """Blocks of samples that are read forwards only. `position` counts the samples that have gone by."""

    def __init__(self, blocks: Iterator[Frames]) -> None:
        self.position = 0
        self._blocks = blocks
        self._rest: Frames | None = None

    def between(self, first: int, last: int) -> Iterator[Frames]:
        while self.position < last:
            block = self._rest if self._rest is not None else next(self._blocks, None)
            if block is None:
                return
            used = min(len(block), last - self.position)
            wanted = block[max(first - self.position, 0) : used]
            self._rest = block[used:] if used < len(block) else None
            self.position += used
            if len(wanted):
                yield wanted


def _encode(file: BinaryIO, blocks: Iterable[Frames], encoding: _Encoding, tags: dict[str, str]) -> None:
    codec = "flac" if encoding.container == "flac" else f"pcm_{encoding.depth}le"
    sample_format = _SAMPLE_FORMATS[encoding.depth]
    options = {"rf64": "auto"} if encoding.container == "wav" else {}
    with av.open(file, "w", format=encoding.container, container_options=options) as container:
        container.metadata.update(tags)
        stream: Any = container.add_stream(codec, encoding.rate, layout=encoding.layout, format=sample_format)
        position = 0
        for block in blocks:
            frame = av.AudioFrame(sample_format, encoding.layout, len(block))
            frame.planes[0].update(_quantised(block, encoding.depth).tobytes())
            frame.rate, frame.pts = encoding.rate, position
            position += len(block)
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))


def _quantised(block: Frames, depth: str) -> NDArray[Any]:
    sample_type = np.dtype(_SAMPLE_TYPES[depth])
    if sample_type.kind == "i":
        scale = 2.0 ** (8 * sample_type.itemsize - 1)
        block = np.clip(np.round(block * scale), -scale, scale - 1)
    return block.astype(sample_type)
