"""Copy a mix with its chapters inside. The sound is never encoded again."""

import errno
import os
import re
import shutil
import warnings
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import av
import mutagen
from mutagen import id3

from medley.audio import open_bytes, open_container
from medley.audio.stream import length_of
from medley.audio.tags import opened_for_tags
from medley.errors import InputError, MedleyWarning, OutputError
from medley.export.naming import MIN_LISTED_GAP, song_files
from medley.export.sound.remux import remux
from medley.export.text import clock, one_line
from medley.export.write.chapters import Chapter, chapters, join_down_to
from medley.export.write.ffmetadata import TICKS_PER_SECOND
from medley.files import InMemory, StrPath, as_file, atomic_write, is_stream
from medley.results import Timeline

CONTAINERS = {
    **{name: name for name in ("mp3", "flac", "wav", "aiff", "ogg", "opus", "mp4", "mov", "webm")},
    **{
        "aif": "aiff",
        "oga": "ogg",
        "m4a": "mp4",
        "m4b": "mp4",
        "m4v": "mp4",
        "mka": "matroska",
        "mkv": "matroska",
    },
}
"""This gives FFmpeg's name of the container for each extension that can hold chapters."""
_IN_ID3 = ("mp3", "wav", "aiff")
_IN_COMMENTS = ("flac", "ogg", "opus")
_MOST_IN_COMMENTS = 1000
"""A Vorbis comment numbers its chapter with three digits."""
_MOST_IN_A_TABLE = 255
_DISK_ERRORS = (errno.ENOSPC, errno.EFBIG, errno.EIO)
_NO_OFFSET = 0xFFFFFFFF
_CHAPTER_COMMENT = re.compile(r"chapter\d+.*", re.IGNORECASE)


def save_chapters(timeline: Timeline, path: StrPath, *, audio: StrPath | InMemory | None = None) -> None:
    """Write a copy of the mix with a chapter for each fragment and gap. Its sound, tags and cover stay.

    Args:
        timeline: The chapters. They replace any that the mix has.
        path: The copy. Its extension names a container that holds the mix's codec: mp3, m4a, m4b, mp4, mov,
            mka, mkv, webm, flac, ogg, opus, wav or aiff.
        audio: The mix: a path, bytes or an open file. The default is `timeline.source`.

    Raises:
        InputError: The mix cannot be read, or ends before a fragment starts.
        OutputError: The copy cannot be written, is the mix itself, or cannot hold the mix's sound.

    Example:
        medley.save_chapters(medley.identify("medley.wav", "refs"), "chaptered.wav")
    """
    container_for(path)
    with as_file(timeline.source if audio is None else audio) as readable:
        mix = os.fspath(readable)
        with (
            open_container(mix) as (source, track),
            atomic_write(path, inputs=[mix, *song_files(timeline)]) as file,
        ):
            found = _chapters(timeline, mix, length_of(mix))
            try:
                _write(file, path, mix, source, track, found)
            except (av.FFmpegError, mutagen.MutagenError, ValueError) as error:
                if isinstance(cause := error.__context__ or error, OSError) and cause.errno in _DISK_ERRORS:
                    raise cause from None
                codec = track.codec_context.codec.canonical_name
                raise OutputError(
                    f"{path}: cannot hold the {codec} sound of {mix} as it is, or the mix is damaged; "
                    "try the mix's own extension, .mka or .mov"
                ) from None


def container_for(path: StrPath) -> str:
    if is_stream(path):
        raise OutputError(f"{path}: is no file, and chapters cannot go into a stream; name a file")
    if (kind := CONTAINERS.get(Path(path).suffix.lower().removeprefix("."))) is None:
        raise OutputError(
            f"{path}: the extension names no file with chapters; use one of {', '.join(sorted(CONTAINERS))}"
        )
    return kind


def _chapters(timeline: Timeline, mix: str, seconds: float) -> list[Chapter]:
    """A label track does not say how long its mix is, so the last chapter ends with the file."""
    if abs(seconds - timeline.duration) > MIN_LISTED_GAP:
        advice = "check that it is the timeline's mix"
        if any(row.start >= seconds for row in timeline.fragments):
            raise InputError(f"{mix}: ends at {clock(seconds)}, before a fragment; {advice}")
        if timeline.source or seconds < timeline.duration:
            message = f"{mix}: lasts {clock(seconds)} but the timeline {clock(timeline.duration)}; {advice}"
            warnings.warn(message, MedleyWarning, stacklevel=3)
        timeline = replace(timeline, duration=max(seconds, timeline.duration))
    return chapters(timeline, TICKS_PER_SECOND)


def _write(file: IO[bytes], path: StrPath, mix: str, source: Any, track: Any, found: list[Chapter]) -> None:
    kind, codec = container_for(path), track.codec_context.codec.canonical_name
    if kind not in (*_IN_ID3, *_IN_COMMENTS):
        return remux(file, path, kind, mix, source, track, found)
    if source.format.name == ("ogg" if kind == codec == "opus" else kind):
        with open_bytes(mix) as original:
            shutil.copyfileobj(original, file)
    elif kind in ("wav", "aiff") and not codec.startswith("pcm_"):
        raise ValueError("FFmpeg would write it, but nothing could play it")
    else:
        remux(file, path, kind, mix, source, track, [])
    # FFmpeg misreads a long chapter title in ID3v2.4.
    with opened_for_tags(file, kind, as_id3v23=kind in _IN_ID3) as tagged:
        if tagged is None:
            raise OutputError(f"{path}: an RF64 file has no place for chapters; end the name in .mka")
        if kind in _IN_ID3:
            _put_in_id3(tagged.tags, found)
        else:
            _put_in_comments(tagged.tags, found, mix)


def _put_in_id3(tags: Any, found: list[Chapter]) -> None:
    tags.delall("CHAP")
    tags.delall("CTOC")
    # mutagen stores frames by size and then by id, and players list chapters as they are stored.
    # So each id is padded until all chapters have one size.
    sizes = [len(one_line(one.name).encode("utf-16-le")) for one in found]
    names = [f"{number:05}" + "-" * (max(sizes) - size) for number, size in enumerate(sizes)]
    for name, one in zip(names, found, strict=True):
        title = id3.TIT2(encoding=id3.Encoding.UTF16, text=one_line(one.name))
        tags.add(id3.CHAP(name, one.start, one.end, _NO_OFFSET, _NO_OFFSET, [title]))
    if len(names) > _MOST_IN_A_TABLE:
        parts = {
            f"part{at:05}": names[at : at + _MOST_IN_A_TABLE] for at in range(0, len(names), _MOST_IN_A_TABLE)
        }
        for name, own in parts.items():
            tags.add(id3.CTOC(name, id3.CTOCFlags.ORDERED, own))
        names = list(parts)
    tags.add(id3.CTOC("contents", id3.CTOCFlags.TOP_LEVEL | id3.CTOCFlags.ORDERED, names))


def _put_in_comments(tags: Any, found: list[Chapter], mix: str) -> None:
    if len(found) > _MOST_IN_COMMENTS:
        message = f"{mix}: only {_MOST_IN_COMMENTS} chapters fit, so short ones were joined; .mka keeps all"
        warnings.warn(message, MedleyWarning, stacklevel=4)
    for key in list(filter(_CHAPTER_COMMENT.fullmatch, tags.keys())):
        del tags[key]
    for number, one in enumerate(join_down_to(found, _MOST_IN_COMMENTS)):
        minutes, milliseconds = divmod(one.start, 60 * TICKS_PER_SECOND)
        tags[f"CHAPTER{number:03}"] = f"{minutes // 60:02}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"
        tags[f"CHAPTER{number:03}NAME"] = one_line(one.name)
