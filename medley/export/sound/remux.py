"""Copy a mix's packets into a new container, with chapters and with what the old container said of them."""

import os
import re
import warnings
from fractions import Fraction
from pathlib import Path
from typing import IO, Any

import av
from av.stream import Disposition
from mutagen import mp4

from medley.audio import open_bytes, open_container
from medley.audio.tags import opened_for_tags
from medley.errors import MedleyWarning
from medley.export.sound.album import embedded_cover, write_cover
from medley.export.text import one_line, printable
from medley.export.write.chapters import Chapter
from medley.export.write.ffmetadata import TICKS_PER_SECOND
from medley.files import StrPath

_WITH_VIDEO = (".mp4", ".m4v", ".mov", ".mkv", ".webm")
_BRANDS = {".m4a": "M4A ", ".m4b": "M4B "}


def remux(
    file: IO[bytes], path: StrPath, kind: str, mix: str, source: Any, track: Any, chapters: list[Chapter]
) -> None:
    """Write to `file`, which will become `path`. `kind` is FFmpeg's name of the new container."""
    extension, is_alike = Path(path).suffix.lower(), kind in source.format.name.split(",")
    streams = _streams_for(path, source, track, is_alike)
    with open_container(mix) as (other, _):  # reading the cover from `source` would use up its first packets
        cover = embedded_cover(other)
    tags = source.metadata | (track.metadata if source.format.name == "ogg" else {})
    # FFmpeg opens the file by its name, because it reads it again to move the index to the front.
    with av.open(
        f"file:{os.fspath(file.name)}", "w", kind, container_options=_options(kind, extension)
    ) as output:
        output.metadata.update(_as_text(tags))
        copies = {one.index: _copy_of(one, output, is_alike) for one in streams}
        output.set_chapters([_as_ffmpeg_takes_it(*one) for one in enumerate(chapters, 1)])
        if kind == "matroska":
            for one in source.streams.attachments:
                output.add_attachment(one.name, one.mimetype, one.data)
            if cover:
                output.add_attachment("cover.png" if cover.is_png else "cover.jpg", cover.mime, cover.content)
        delays: dict[int, int] = {}
        for packet in source.demux(streams):
            if packet.size:
                if packet.stream.index not in delays:
                    delays[packet.stream.index] = _untold_delay(packet, tags)
                if delay := delays[packet.stream.index]:
                    packet.pts, packet.dts = packet.pts - delay, packet.dts - delay
                packet.stream = copies[packet.stream.index]
                output.mux(packet)
    if kind == "mp4" and is_alike:  # FFmpeg writes only the tags that it knows, and not the ISRC or the cover
        with open_bytes(mix) as original, opened_for_tags(file, kind) as tagged:
            tagged.update(mp4.MP4(original).tags or {})
    elif cover and kind in ("mov", "webm"):
        _warn(f"{path}: has no place for the mix's cover")
    elif cover and kind != "matroska":
        write_cover(file, kind, cover)


def _streams_for(path: StrPath, source: Any, track: Any, is_alike: bool) -> list[Any]:
    """Subtitles seldom fit another kind of container, and a name for sound alone gets no video."""
    has_video = Path(path).suffix.lower() in _WITH_VIDEO
    offered = [
        one
        for one in source.streams
        if one.type in ("audio", "video", "subtitle") and not one.disposition & Disposition.attached_pic
    ]
    kept = [one for one in offered if is_alike or one is track or (has_video and one.type != "subtitle")]
    if lost := sorted({one.type for one in offered if one not in kept}):
        _warn(
            f"{path}: lacks the mix's other streams ({', '.join(lost)}); the mix's own extension keeps them"
        )
    return kept


def _options(kind: str, extension: str) -> dict[str, str]:
    if kind not in ("mp4", "mov"):
        return {}
    brand = {"brand": _BRANDS[extension]} if extension in _BRANDS else {}
    return {"movflags": "+faststart" + "+use_metadata_tags" * (kind == "mov"), **brand}


def _untold_delay(packet: Any, tags: dict[str, str]) -> int:
    """Return the codec's delay in the packet's ticks, if only iTunes' tag tells it and the times do not."""
    found = re.match(r" *[0-9A-Fa-f]{8} ([0-9A-Fa-f]{8})", tags.get("iTunSMPB", ""))
    if not found or packet.stream.type != "audio" or packet.pts != 0:
        return 0
    return round(int(found[1], 16) / packet.stream.rate / packet.time_base)


def _copy_of(stream: Any, output: Any, is_alike: bool) -> Any:
    copy = output.add_stream_from_template(stream, opaque=True)
    copy.metadata.update(_as_text(stream.metadata))
    copy.disposition = stream.disposition
    if is_alike and stream.type == "video" and stream.codec_context.codec_tag == "hvc1":
        copy.codec_context.codec_tag = "hvc1"  # FFmpeg's own name for HEVC is not the one that Apple reads
    return copy


def _as_ffmpeg_takes_it(number: int, chapter: Chapter) -> Any:
    times = {"start": chapter.start, "end": chapter.end, "time_base": Fraction(1, TICKS_PER_SECOND)}
    return {"id": number, **times, "metadata": {"title": one_line(chapter.name)}}


def _as_text(fields: dict[str, str]) -> dict[str, str]:
    return {one_line(name): printable(value) for name, value in fields.items()}


def _warn(message: str) -> None:
    warnings.warn(message, MedleyWarning, stacklevel=3)
