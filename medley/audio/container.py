"""Open a file with FFmpeg so that it reads that file and nothing else; find its sound and its tags."""

import io
import os
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise
from typing import IO, Any, NamedTuple

import av
import av.audio.stream
from av.container import InputContainer
from av.stream import Disposition

from medley.audio.headers import (
    after_id3,
    describe_other,
    is_protected,
    is_tracker_module,
    looks_like_recording,
    ogg_links,
)
from medley.audio.lengths import WRAP, Mending, mend_length, wav_links
from medley.audio.limits import check_format
from medley.audio.source import NotAudioError, open_bytes, source_name
from medley.audio.starts import first_start_in
from medley.audio.tags import Tags, read_tags
from medley.audio.transport import transport_links
from medley.audio.view import View
from medley.errors import InputError, MedleyWarning

Track = av.audio.stream.AudioStream

HEAD_BYTES = 4096
READ_BYTES = 1 << 16
LARGE_TAG_BYTES = 1 << 18
SOUND_CHUNK_HEAD_BYTES = 8
_RETRY_BYTES = 1 << 14
"""This many bytes are skipped after a start that cannot be opened, or each of its frames would be tried."""
STAMPED_FORMATS = ("flac", "ogg", "mpegts", "mpeg")
# With no protocol allowed, FFmpeg can read our file object but nothing that a playlist names.
NO_OTHER_INPUTS = {"protocol_whitelist": "none"}
# Before version 19, which always does this, PyAV raises on a tag that is not UTF-8.
KEEP_TAG_BYTES: dict[str, Any] = (
    {"metadata_errors": "surrogateescape"} if int(av.__version__.split(".")[0]) < 19 else {}
)


class Opened(NamedTuple):
    container: InputContainer
    track: Track
    view: View


@contextmanager
def open_container(source: str | os.PathLike[str]) -> Iterator[tuple[InputContainer, Track]]:
    """Open the file, and yield it with its main audio track.

    The format is detected from the content alone.
    """
    with open_sound(source, warns=False) as opened:
        yield opened.container, opened.track


@contextmanager
def open_sound(source: str | os.PathLike[str], *, warns: bool = True) -> Iterator[Opened]:
    """Open the file as `open_container` does, and yield the `Opened` that a `Decoder` needs."""
    name = source_name(source)
    with open_bytes(source) as file:
        head = b""
        try:
            head = file.read(HEAD_BYTES)
            _refuse_other(name, file, head)
            # FFmpeg looks for the format in the first megabyte only.
            start = after_id3(file) if after_id3(file) > LARGE_TAG_BYTES else 0
            is_joined = len(wav_links(file)) > 1
            mending = None if is_joined else mend_length(file, start)
            container, view = _demux(file, start, None, mending)
        except (av.FFmpegError, OSError, ValueError) as error:
            if isinstance(error, OSError) and not head:
                raise InputError(f"{name}: cannot be read ({error.strerror}); check the disk") from None
            if looks_like_recording(head):
                raise InputError(
                    f"{name}: its header is damaged, cut off or past the limits; copy or save it again"
                ) from None
            raise NotAudioError(f"{name}: not audio in any known format; name a recording") from None
        with container:
            track = _main_track(name, container)
            if warns and mending and mending.is_at_fault:
                message = f"{name}: its header states too little sound; it was read to the end all the same"
                warnings.warn(message, MedleyWarning, stacklevel=1)
            yield Opened(container, track, view)


def chained_parts(name: str, opened: Opened) -> Iterator[Opened]:
    """Open each part of a file that FFmpeg would stop reading early. A file in one piece yields nothing."""
    with open_bytes(name) as file:
        kind, starts = opened.container.format.name, [0]
        if kind in ("ogg", "wav"):
            starts = (ogg_links if kind == "ogg" else wav_links)(file)
        elif kind == "mpegts":
            starts = transport_links(file, opened.track.id)
        elif kind == "aiff" and (mending := mend_length(file)) and mending.end - mending.start >= WRAP:
            yield from _bare_samples(file, opened.track, mending)
        for start, end in pairwise([*starts, file.seek(0, os.SEEK_END)] if len(starts) > 1 else []):
            try:
                container, view = _demux(file, start, end, None)
                track = _main_track(name, container)
            except (av.FFmpegError, InputError):
                message = f"{name}: a part of it, from byte {start:,}, cannot be read and is left out"
                warnings.warn(message, MedleyWarning, stacklevel=1)
                continue
            with container:
                yield Opened(container, track, view)


def open_later_part(name: str, view: View, start: int, formats: Collection[str]) -> Opened | None:
    """Open the first recording in any of `formats` that begins at or after byte `start` of the file."""
    while found := first_start_in(view.file, start, view.limit, formats):
        with suppress(av.FFmpegError, ValueError):
            mending = mend_length(view.file, found.place, view.limit)
            container, own = _demux(view.file, found.place, view.limit, mending, found.format)
            with suppress(InputError):
                return Opened(container, _main_track(name, container), own)
            container.close()
        start = found.place + _RETRY_BYTES
    return None


def _bare_samples(file: IO[bytes], track: Track, mending: Mending) -> Iterator[Opened]:
    """Open the samples of an AIFF file as raw PCM, since its header cannot state a size of 4 GiB or more."""
    context, view = track.codec_context, View(file, mending.start + SOUND_CHUNK_HEAD_BYTES, mending.end)
    options = {
        **NO_OTHER_INPUTS,
        "sample_rate": str(context.sample_rate),
        "ch_layout": f"{context.channels}c",
    }
    with _open(view, options, context.name.removeprefix("pcm_")) as container:
        yield Opened(container, container.streams.audio[0], view)


def _refuse_other(name: str, file: IO[bytes], head: bytes) -> None:
    if not head:
        raise InputError(f"{name}: the file is empty; copy or download it again")
    if kind := describe_other(head):
        raise NotAudioError(f"{name}: is {kind}, not audio; name a recording")
    if is_tracker_module(head):
        raise InputError(f"{name}: is a tracker module, not a recording; export it as WAV or FLAC")
    if is_protected(file):
        raise InputError(f"{name}: is copy-protected; use a copy without DRM")


def _demux(
    file: IO[bytes], start: int, end: int | None, mending: Mending | None, format: str | None = None
) -> tuple[InputContainer, View]:
    view = View(file, start, mending.end if mending else end, mending.patches if mending else None)
    view.limit = file.seek(0, os.SEEK_END) if end is None else end
    container = _open(view, NO_OTHER_INPUTS | ({"ignore_length": "1"} if mending else {}), format)
    if container.format.name == "aac":
        # This format's packets are whole frames already, and FFmpeg's parser would hide skipped junk.
        container.close()
        container = _open(view, {**NO_OTHER_INPUTS, "fflags": "+noparse"}, "aac")
    view.skips_holes = container.format.name in STAMPED_FORMATS
    return container, view


def _open(view: Any, options: dict[str, str], format: str | None = None) -> InputContainer:
    view.seek(0)
    return av.open(view, "r", format, container_options=options, buffer_size=READ_BYTES, **KEEP_TAG_BYTES)


def _main_track(name: str, container: InputContainer) -> Track:
    if not container.streams.audio:
        if not container.streams.video:
            raise NotAudioError(f"{name}: holds no sound; name a recording")
        kind = "a picture" if container.format.name.endswith("_pipe") else "a video without sound"
        raise NotAudioError(f"{name}: is {kind}; name a recording")
    tracks = [track for track in container.streams.audio if track.codec_context is not None]
    if not tracks:
        raise InputError(f"{name}: its audio codec is unknown; convert it to FLAC or WAV")
    track = max(tracks, key=lambda track: bool(track.disposition & Disposition.default))
    if track.codec_context.sample_rate:
        check_format(name, track.codec_context.sample_rate, track.codec_context.channels)
    return track


def container_tags(source: str | os.PathLike[str], container: InputContainer, track: Track) -> Tags:
    # Ogg keeps its tags on the track; elsewhere a track's title is a label such as "Stereo".
    fields = track.metadata if container.format.name == "ogg" else container.metadata
    with open_bytes(source) as file:
        return read_tags(io.BufferedReader(file), source_name(source), fields)  # type: ignore[type-var]


def file_tags(path: str) -> Tags:
    with open_container(path) as (container, track):
        return container_tags(path, container, track)
