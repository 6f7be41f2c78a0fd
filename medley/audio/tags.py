"""A file's tags, read as a music player shows them, and written where players look for them."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from importlib import import_module
from typing import IO, Any, NamedTuple

from medley.lists.code_pages import mended


class _Keys(NamedTuple):
    id3: tuple[str, ...]
    mp4: tuple[str, ...]
    plain: tuple[str, ...]
    """The keys in Vorbis comments, APEv2, ASF and FFmpeg. Case is ignored."""


_ITUNES = "----:com.apple.iTunes:"
_KEYS = {
    "title": _Keys(("TIT2",), ("©nam",), ("title",)),
    "artist": _Keys(
        ("TPE1", "TPE2"),
        ("©ART", "aART"),
        ("artist", "author", "albumartist", "album_artist", "album artist"),
    ),
    "album": _Keys(("TALB",), ("©alb",), ("album", "wm/albumtitle")),
    "isrc": _Keys(("TSRC", "TXXX:ISRC"), (f"{_ITUNES}ISRC",), ("isrc", "tsrc", "wm/isrc")),
    "composer": _Keys(("TCOM", "TXXX:COMPOSER"), ("©wrt",), ("composer", "wm/composer")),
    "publisher": _Keys(
        ("TPUB", "TXXX:PUBLISHER"), (f"{_ITUNES}PUBLISHER", "©pub"), ("publisher", "wm/publisher")
    ),
    "label": _Keys(
        ("TXXX:LABEL", "TXXX:ORGANIZATION"), (f"{_ITUNES}LABEL",), ("label", "organization", "recordlabel")
    ),
    "iswc": _Keys(("TXXX:ISWC",), (f"{_ITUNES}ISWC",), ("iswc", "wm/iswc")),
}
_ALBUM_KEYS = {
    "album_artist": _Keys(("TPE2",), ("aART",), ()),
    "date": _Keys(("TDRC",), ("©day",), ()),
    "track": _Keys(("TRCK",), ("trkn",), ()),
}
"""These are written, and an index does not read them."""
_MUTAGEN_KINDS = {
    **{"mp3": ("MP3",), "wav": ("WAVE",), "aiff": ("AIFF",), "flac": ("FLAC",), "opus": ("OggOpus",)},
    **{"ipod": ("MP4",), "mp4": ("MP4",), "ogg": ("OggVorbis", "OggOpus", "OggFLAC", "OggSpeex")},
}
_RENAMED_IN_ID3V23 = ("TDRC", "TDOR", "TIPL", "TMCL")
_LYRICS_KEY = re.compile(r"sylt|uslt|©lyr|(?:txxx:|wm/|----:.*:)?(?:(?:un)?synced ?)?(?:lyrics|uslt)\b(?!_)")
"""This matches the start of a key that holds words. ID3 and FFmpeg add the language to it."""
_MILLISECONDS = 2
"""A SYLT frame has this format if it counts time, and not MPEG frames."""
_BETWEEN_VALUES = ", "
_LONGEST = 1000
_CONTAINERS = ("FLAC", "MP4", "ASF", "WAVE", "AIFF", "OggFLAC", "OggOpus", "OggSpeex", "OggVorbis")
_ID3V1_BYTES = 128
_RIFF_SOURCE = re.compile(r"(?![A-Za-z]{2}-?\w{3}-?\d\d-?\d{5}$).*", re.DOTALL)
"""This matches text that is not an ISRC code. In a WAV file's INFO list, the key ISRC means "source"."""


@dataclass(frozen=True)
class Tags:
    title: str = ""
    artist: str = ""
    rights: dict[str, str] = field(default_factory=dict)
    """The values of those `results.TAG_NAMES` that the file has."""
    cue_sheet: str = ""
    track_starts: tuple[float, ...] = ()
    """Track starts in seconds, from FLAC's CUESHEET block, which has no titles."""
    lyrics: tuple[str, ...] = ()
    """The text of each tag that holds words. Timed words are written as in an LRC file."""


def read_tags(file: IO[bytes], name: str, decoders_view: Mapping[str, str]) -> Tags:
    """Read each field from the first kind of tag that has it.

    FFmpeg, which knows more containers, comes last.
    """
    views = [*_views(file), {key.lower(): [value] for key, value in decoders_view.items()}]
    if views[-1].get("isrc") and _RIFF_SOURCE.fullmatch(views[-1]["isrc"][0]):
        del views[-1]["isrc"]
    found = {}
    for field_name, keys in _KEYS.items():
        lists = (view.get(key.lower(), []) for view in views for family in keys for key in family)
        values = ([text for text in (one.strip("\0 \t\r\n") for one in texts) if text] for texts in lists)
        if texts := next(filter(None, values), None):
            found[field_name] = _BETWEEN_VALUES.join(dict.fromkeys(texts))[:_LONGEST]
    found = dict(zip(found, map(str.strip, mended(list(found.values()), hint=name)), strict=True))
    sheet = next((view["cuesheet"][0] for view in views if view.get("cuesheet")), "")
    sheet = "\n".join(mended(sheet.split("\n"), hint=name))
    words = ("\n".join(view[key]) for view in views for key in view if _LYRICS_KEY.match(key))
    lyrics = tuple("\n".join(mended(re.split(r"\r\n?|\n", text), hint=name)) for text in dict.fromkeys(words))
    return Tags(found.pop("title", ""), found.pop("artist", ""), found, sheet, _track_starts(file), lyrics)


def _track_starts(file: IO[bytes]) -> tuple[float, ...]:
    with suppress(Exception):
        file.seek(0)
        flac = import_module("mutagen.flac").FLAC(file)
        starts = (
            track.start_offset + index.index_offset
            for track in flac.cuesheet.tracks
            for index in track.indexes
            if index.index_number == 1 and not track.type
        )
        return tuple(sorted({start / flac.info.sample_rate for start in starts}))
    return ()


@contextmanager
def opened_for_tags(file: IO[bytes], container: str, *, as_id3v23: bool = False) -> Iterator[Any]:
    """Yield a finished file as mutagen reads it, and then save its tags. An RF64 file yields None."""
    mutagen, kinds = import_module("mutagen"), _MUTAGEN_KINDS[container]
    file.seek(0)
    if file.read(4) == b"RF64":
        yield None
        return
    file.seek(0)
    options = [getattr(import_module(f"mutagen.{kind.lower()}"), kind) for kind in kinds]
    audio = options[0](file) if len(options) == 1 else mutagen.File(file, options=options)
    if audio is None:
        raise mutagen.MutagenError("the codec has no tags")
    if audio.tags is None:
        audio.add_tags()
    yield audio
    file.seek(0)
    # Some players, and Windows, read only the older ID3, so a file that has it keeps it.
    if as_id3v23 or getattr(audio.tags, "version", None) == (2, 3, 0):
        newer = [frame for frame in audio.tags.values() if frame.FrameID not in _RENAMED_IN_ID3V23]
        audio.tags.update_to_v23()
        for frame in newer:  # the conversion drops what has no older name, such as a replay gain
            audio.tags.add(frame)
        audio.save(file, v2_version=3, v23_sep=None)
    else:
        audio.save(file)


def write_tags(file: IO[bytes], container: str, tags: Mapping[str, str]) -> None:
    """Add to a finished file the fields that FFmpeg does not write in such a container."""
    from mutagen import id3

    if container not in ("mp3", "wav", "ipod"):
        return
    keys, total = _KEYS | _ALBUM_KEYS, tags.get("tracktotal")
    with opened_for_tags(file, container) as audio:
        for name in tags.keys() & keys.keys() if audio is not None else ():
            key, value = keys[name].mp4[0] if container == "ipod" else keys[name].id3[0], tags[name]
            if name == "track" and container == "ipod":
                audio.tags[key] = [(int(value), int(total or 0))]
            elif container == "ipod":
                audio.tags[key] = [value.encode() if key.startswith(_ITUNES) else value]
            else:
                frame, _, description = key.partition(":")
                text = f"{value}/{total}" if name == "track" and total else value
                described = {"desc": description} if description else {}
                audio.tags.add(getattr(id3, frame)(encoding=3, text=text, **described))


def _views(file: IO[bytes]) -> Iterator[dict[str, list[str]]]:
    """Yield the container's own tag, then ID3v2, APEv2 and ID3v1, with keys in lower case."""
    mutagen, id3, apev2 = (import_module(f"mutagen{name}") for name in ("", ".id3", ".apev2"))
    own = [getattr(import_module(f"mutagen.{kind.lower()}"), kind) for kind in _CONTAINERS]

    def first_version() -> Any:
        file.seek(-_ID3V1_BYTES, os.SEEK_END)
        return id3.ParseID3v1(file.read())

    for read in (
        lambda: mutagen.File(file, options=own).tags,
        lambda: id3.ID3(file, load_v1=False),
        lambda: apev2.APEv2(file),
        first_version,
    ):
        # A tag that is missing or damaged must not cost the song, whatever its parser raises.
        with suppress(Exception):
            file.seek(0)
            yield {key.lower(): _texts(value) for key, value in read().items()}


def _texts(value: Any) -> list[str]:
    values = getattr(value, "text", value)
    if getattr(value, "FrameID", "") in ("USLT", "SYLT"):
        return [values] if isinstance(values, str) else _timed_lines(values, value.format == _MILLISECONDS)
    if not isinstance(values, list):
        return str(values).split("\0") if getattr(values, "kind", None) == 0 else []  # APEv2's text
    return [
        one.decode(errors="replace") if isinstance(one, bytes) else str(one)
        for one in values
        if not hasattr(one, "imageformat")
    ]


def _timed_lines(entries: list[tuple[str, int]], has_times: bool) -> list[str]:
    stamps = (f"[{time // 60_000}:{time % 60_000 / 1000:06.3f}]" * has_times for _, time in entries)
    return [stamp + " ".join(text.split()) for stamp, (text, _) in zip(stamps, entries, strict=True)]
