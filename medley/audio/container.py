"""Open a file with FFmpeg so that it reads that file and nothing else; find its sound and its tags."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise
from typing import IO, Any

import av
import av.audio.stream
from av.container import InputContainer
from av.stream import Disposition

from medley.audio.headers import describe_other, looks_like_recording, ogg_links
from medley.audio.limits import check_format
from medley.audio.source import NotAudioError, open_bytes, source_name
from medley.audio.tags import Tags, read_tags
from medley.errors import InputError

Track = av.audio.stream.AudioStream

HEAD_BYTES = 4096
READ_BYTES = 1 << 16
# With no protocol allowed, FFmpeg can read our file object but nothing that a playlist names.
NO_OTHER_INPUTS = {"protocol_whitelist": "none"}
# Before version 19, which always does this, PyAV raises on a tag that is not UTF-8.
KEEP_TAG_BYTES: dict[str, Any] = (
    {"metadata_errors": "surrogateescape"} if int(av.__version__.split(".")[0]) < 19 else {}
)


@contextmanager
def open_container(source: str | os.PathLike[str]) -> Iterator[tuple[InputContainer, Track]]:
    """The opened file and its main audio track. The format is told from the content alone."""
    name = source_name(source)
    with open_bytes(source) as file:
        head = b""
        try:
            head = file.read(HEAD_BYTES)
            if not head:
                raise InputError(f"{name}: the file is empty; copy or download it again")
            if kind := describe_other(head):
                raise NotAudioError(f"{name}: is {kind}, not audio; name a recording")
            container = _demux(file, NO_OTHER_INPUTS)
            if container.format.name == "aac":
                # This format's packets are whole frames already, and FFmpeg's parser would hide skipped junk.
                container.close()
                container = _demux(file, {**NO_OTHER_INPUTS, "fflags": "+noparse"})
        except (av.FFmpegError, OSError, ValueError) as error:
            if isinstance(error, OSError) and not head:
                raise InputError(f"{name}: cannot be read ({error.strerror}); check the disk") from None
            if looks_like_recording(head):
                raise InputError(
                    f"{name}: its header is damaged, cut off or past the limits; copy or save it again"
                ) from None
            raise NotAudioError(f"{name}: not audio in any known format; name a recording") from None
        with container:
            yield container, _main_track(name, container)


def chained_tracks(name: str) -> Iterator[tuple[InputContainer, Track]]:
    """Each stream of a chained Ogg file by itself, since FFmpeg stops at one with other channels or rate.

    Nothing comes of a file that is not chained.
    """
    with open_bytes(name) as file:
        starts = ogg_links(file)
        if len(starts) < 2:
            return
        for start, end in pairwise([*starts, file.seek(0, os.SEEK_END)]):
            file.seek(start)
            with (
                suppress(av.FFmpegError, InputError),
                _demux(io.BytesIO(file.read(end - start)), NO_OTHER_INPUTS) as container,
            ):
                yield container, _main_track(name, container)


def _demux(file: IO[bytes], options: dict[str, str]) -> InputContainer:
    file.seek(0)
    return av.open(file, "r", container_options=options, buffer_size=READ_BYTES, **KEEP_TAG_BYTES)


def _main_track(name: str, container: InputContainer) -> Track:
    if not container.streams.audio:
        if not container.streams.video:
            raise NotAudioError(f"{name}: holds no sound; name a recording")
        kind = "a picture" if container.format.name.endswith("_pipe") else "a video without sound"
        raise NotAudioError(f"{name}: is {kind}; name a recording")
    tracks = [track for track in container.streams.audio if track.codec_context is not None]
    if not tracks:
        raise InputError(f"{name}: its audio codec is unknown or copy-protected; convert it to FLAC or WAV")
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
