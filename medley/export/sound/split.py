"""Cut a mix into one tagged file per fragment, at its own rate, channels and depth."""

import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import av
import numpy as np
import soxr
from numpy.typing import NDArray

from medley.audio.container import Track, open_sound
from medley.audio.decode import Chunk, Decoder
from medley.audio.encode import LOSSY, Encoder, Encoding, full_scale, lossy_encoding
from medley.audio.stream import expected_duration
from medley.audio.tags import write_tags
from medley.errors import InputError, MedleyWarning, OutputError
from medley.export.formats import is_missing
from medley.export.midi.medley_file import has_events
from medley.export.naming import MIN_LISTED_GAP, counted, song_files
from medley.export.sound.album import Album, write_cover
from medley.export.sound.pieces import check_paths, check_reached, piece_paths, pieces_of
from medley.export.sound.split_midi import cut_midi
from medley.export.sound.track_tags import track_tags
from medley.export.text import clock
from medley.files import InMemory, StrPath, as_file, atomic_write
from medley.results import Progress, Timeline

FORMATS = ("flac", "wav", *LOSSY, "midi")
MAX_FLAC_CHANNELS = 8
_SAMPLE_FORMATS = {"s16": "s16", "s24": "s32", "s32": "s32", "f32": "flt", "f64": "dbl"}

Frames = NDArray[np.float64]
"""(samples, channels), with full scale at 1. Doubles hold every source's samples exactly."""


def split_mix(
    timeline: Timeline,
    folder: StrPath,
    *,
    audio: StrPath | InMemory | None = None,
    format: str | None = None,
    overwrite: bool = False,
    keep_all: bool = False,
    on_bars: bool = False,
    album: str | None = None,
    artist: str | None = None,
    date: str | None = None,
    cover: StrPath | InMemory | None = None,
    progress: Progress | None = None,
) -> tuple[Path, ...]:
    """Cut a mix into one tagged audio file for each fragment, named like "01 Artist - Title.flac".

    A copy of an indexed recording keeps that recording's artist and tags. Another version keeps only the
    title, the composer and the publisher. The mix's own tags and cover stand in for those that are not given.

    A MIDI medley is cut into MIDI files. Each starts with the tempo and the instruments' settings of its
    place in the medley, and no note sounds beyond its end.

    Args:
        timeline: Where to cut.
        folder: Where the files go. It is made if need be.
        audio: The mix: a path, bytes or an open file. The default is `timeline.source`.
        format: flac, wav, mp3, m4a or opus. The default is flac, unless only wav holds the samples exactly.
            A MIDI medley has only midi.
        overwrite: Replace files of the same names.
        keep_all: Also write the gaps, so that the files together hold every sample of the mix.
        on_bars: Move each cut to the nearest bar line. Cuts that have none near get a `MedleyWarning`.
        album: The name of the album that the files form.
        artist: The album's artist, who is also the artist of each version.
        date: The album's date, such as "2026" or "2026-03-02".
        cover: The album's picture: a path, bytes or an open file. A MIDI file cannot hold it.
        progress: A callback, called as `progress(stage, done, total)`.

    Returns:
        The files, in the order of the fragments.

    Raises:
        InputError: The mix or the cover cannot be read, or the mix ends before a fragment starts.
        OutputError: A file cannot be written, or not in `format`. If one exists already, this is raised
            before any is written.
        ValueError: `format` is unknown, or `date` is no date.

    Example:
        timeline = medley.identify("medley.wav", "refs")
        medley.split_mix(timeline, "tracks")
    """
    given = Album.given(album, artist, date, cover)
    with as_file(timeline.source if audio is None else audio) as mix:
        paths, _ = cut_mix(
            cut_on_bars(timeline, mix) if on_bars else timeline,
            folder,
            os.fspath(mix),
            format,
            given,
            overwrite=overwrite,
            keep_all=keep_all,
            progress=progress,
        )
    return paths


def cut_on_bars(timeline: Timeline, mix: StrPath) -> Timeline:
    from medley.structure.mixes import on_bars

    moved, left = on_bars(timeline, mix)
    if left:
        where = (
            f"{counted(len(left), 'cut')} could not be moved to a bar line; the first is at {clock(left[0])}"
        )
        warnings.warn(f"{mix}: {where}", MedleyWarning, stacklevel=3)
    return moved


def cut_mix(
    timeline: Timeline,
    folder: StrPath,
    mix: str,
    format: str | None,
    album: Album,
    *,
    overwrite: bool,
    keep_all: bool,
    progress: Progress | None,
    check: Callable[[Path], None] = lambda _: None,
) -> tuple[tuple[Path, ...], float]:
    """Cut the mix, and return the files and the mix's length, which a label track does not state.

    `check` may refuse a file's path by raising.
    """
    check_format(mix, format)
    inputs = [mix, *song_files(timeline)]
    timeline = replace(timeline, source=timeline.source or mix)
    if has_events(mix):
        return cut_midi(
            timeline,
            folder,
            mix,
            album,
            overwrite=overwrite,
            keep_all=keep_all,
            progress=progress,
            check=check,
        )
    with open_sound(mix) as opened:
        container, track, _ = opened
        encoding = _choose_encoding(mix, track, format)
        if (stated := expected_duration(container, track) or 0) > timeline.duration + MIN_LISTED_GAP:
            timeline = replace(timeline, duration=stated)
        pieces = pieces_of(timeline, encoding.rate, keep_all=keep_all)
        album = album.or_that_of(mix)
        all_tags = track_tags(pieces, timeline, encoding.rate, album)
        paths = piece_paths(folder, pieces, all_tags, format or encoding.container)
        check_paths(paths, inputs, check, overwrite=overwrite)

        decoder = Decoder(mix, opened, timeline.duration)
        tape, written = _Tape(_conformed(decoder.chunks(), encoding)), []
        for number, (piece, tags, path) in enumerate(zip(pieces, all_tags, paths, strict=True), 1):
            blocks = tape.between(piece.start, sys.maxsize if keep_all and piece is pieces[-1] else piece.end)
            if (
                first := next(blocks, None)
            ) is None and not piece.entries:  # the mix is shorter than it states
                continue
            with atomic_write(path, inputs=inputs) as file:
                with Encoder(file, encoding, tags) as encoder:
                    for block in chain([] if first is None else [first], blocks):
                        encoder.add(block)
                for entry in piece.entries:
                    check_reached(mix, entry, tape.position / encoding.rate)
                write_tags(file, encoding.container, tags)
                if album.cover:
                    write_cover(file, encoding.container, album.cover)
            written.append(path)
            if progress:
                progress("cutting", number, len(pieces))
    if decoder.damaged_at is not None:
        message = f"{mix}: damaged from {decoder.damaged_at:.1f} s; what was lost is silence in the files"
        warnings.warn(message, MedleyWarning, stacklevel=3)
    return tuple(written), timeline.duration


def check_format(mix: str, format: str | None) -> None:
    """Raise if the mix cannot be cut into this format. Notes stay notes, and sound stays sound."""
    if format not in (None, *FORMATS):
        raise ValueError(f"format is {format!r}; give one of {', '.join(FORMATS)}")
    if format not in (None, "midi") and has_events(mix):
        raise OutputError(
            f"{mix}: holds notes and no sound, so it cannot be cut into {format}; leave out --format"
        )
    if format == "midi" and not has_events(mix) and not is_missing(mix):
        raise OutputError(f"{mix}: is no MIDI file, so it cannot be cut into MIDI files; leave out --format")


def _choose_encoding(mix: str, track: Track, format: str | None) -> Encoding:
    context = track.codec_context
    if context.format is None or not context.sample_rate:
        raise InputError(f"{mix}: holds no sound that can be decoded; copy or save it again")
    if format in LOSSY:
        return lossy_encoding(format, context.sample_rate, _named_layout(context.layout))
    depth = _depth(mix, context)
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


def _depth(mix: str, context: Any) -> str:
    """Return the narrowest sample format that holds a lossless mix's samples. A lossy mix gets 16 bits."""
    if (
        context.name.startswith("pcm_")
        and (stored := context.name.removeprefix("pcm_")[:3]) in _SAMPLE_FORMATS
    ):
        return str(stored)
    decoded = context.format.packed.name
    if decoded == "s32":
        return "s32" if _uses_32_bits(mix) else "s24"
    # DTS has a lossless mode too, but gives floats only when it is lossy.
    is_exact = context.codec.lossless and context.name != "dca"
    return {"flt": "f32", "dbl": "f64", "s64": "f64"}.get(decoded, "s16") if is_exact else "s16"


def _uses_32_bits(mix: str) -> bool:
    """Return whether any sample uses its lowest 8 bits.

    Decoders put 24-bit samples in the top of 32 bits, and PyAV does not report the true depth.
    """
    with warnings.catch_warnings(action="ignore", category=MedleyWarning), open_sound(mix) as opened:
        channels = (one for chunk in Decoder(mix, opened, None).chunks() for one in chunk.channels)
        return any((one & 0xFF).any() for one in channels if one.dtype == np.int32)


def _named_layout(layout: av.AudioLayout) -> av.AudioLayout:
    """Return a layout that names its channels, as encoders need. A plain WAV file gives only their number."""
    if layout.name == f"{layout.nb_channels} channels" and layout.nb_channels <= MAX_FLAC_CHANNELS:
        return av.AudioLayout(f"{layout.nb_channels}c")
    return layout


def _conformed(chunks: Iterable[Chunk], encoding: Encoding) -> Iterator[Frames]:
    """Yield the chunks at full scale 1, converted if the rate or the channels change in mid-file."""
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

    def between(self, first: int, stop: int) -> Iterator[Frames]:
        while self.position < stop:
            block = self._rest if self._rest is not None else next(self._blocks, None)
            if block is None:
                return
            used = min(len(block), stop - self.position)
            wanted = block[max(first - self.position, 0) : used]
            self._rest = block[used:] if used < len(block) else None
            self.position += used
            if len(wanted):
                yield wanted
