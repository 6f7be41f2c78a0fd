"""Cutting a mix into one tagged file per fragment, at its own rate, channels and depth."""

import os
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import av
import numpy as np
import soxr
from numpy.typing import NDArray

from medley.audio import open_container
from medley.audio.container import Track
from medley.audio.decode import Chunk, Decoder
from medley.audio.encode import Encoder, Encoding, full_scale
from medley.errors import InputError, MedleyWarning, OutputError
from medley.export.formats import song_files
from medley.export.naming import Entry, entries, mix_name, song_title
from medley.export.text import clock, one_line
from medley.files import StrPath, atomic_write, check_writable, safe_stem
from medley.results import Progress, Timeline

MAX_FLAC_CHANNELS = 8
LENGTH_SLACK = 0.5
"""Seconds by which a fragment may reach past the recording's end before that is worth a warning."""
_SAMPLE_FORMATS = {"s16": "s16", "s24": "s32", "s32": "s32", "f32": "flt", "f64": "dbl"}

Frames = NDArray[np.float64]
"""(samples, channels), with full scale at 1. Doubles hold every source's samples exactly."""


def split_mix(
    timeline: Timeline,
    folder: StrPath,
    *,
    audio: StrPath | None = None,
    format: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> tuple[Path, ...]:
    """Cut a mix into one tagged audio file for each fragment, named like "01 Artist - Title.flac".

    Args:
        timeline: Where to cut.
        folder: Where the files go. It is made if need be.
        audio: The mix's file, by default `timeline.source`.
        format: "flac" or "wav". By default FLAC, unless only WAV can hold the samples exactly.
        overwrite: Replace files of the same names.
        progress: Called as `progress(stage, done, total)`.

    Returns:
        The files, in the order of the fragments.

    Raises:
        InputError: The mix cannot be read, or ends before a fragment starts.
        OutputError: A file cannot be written. If one exists already, this is raised before any is written.
        ValueError: `format` is unknown.

    Example:
        timeline = medley.identify("medley.wav", "refs")
        medley.split_mix(timeline, "tracks")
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
                with Encoder(file, encoding, _tags(entry, timeline)) as encoder:
                    for block in tape.between(first, last):
                        encoder.add(block)
                _check_reached(mix, entry, tape.position / encoding.rate)
            if progress:
                progress("cutting", entry.number, len(pieces))
    if decoder.damaged_at is not None:
        message = f"{mix}: damaged from {decoder.damaged_at:.1f} s; what was lost is silence in the files"
        warnings.warn(message, MedleyWarning, stacklevel=2)
    return tuple(paths)


def _choose_encoding(mix: str, track: Track, format: str | None) -> Encoding:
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
    codec = "flac" if format == "flac" else f"pcm_{depth}le"
    return Encoding(format, codec, context.sample_rate, _named_layout(context.layout), _SAMPLE_FORMATS[depth])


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


def _conformed(chunks: Iterable[Chunk], encoding: Encoding) -> Iterator[Frames]:
    """The chunks as they are, unless the rate or the channels change in mid-file."""
    channels = av.AudioLayout(encoding.layout).nb_channels
    rate, resampler = float(encoding.rate), None
    for chunk in chunks:
        frames = full_scale(np.stack(chunk.channels, axis=1))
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
