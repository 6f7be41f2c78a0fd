"""The album that the files of a split mix form: its name, artist, date and cover."""

import io
import re
from base64 import b64encode
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import IO, Any

import av
from av.stream import Disposition
from PIL import Image

from medley.audio import open_bytes
from medley.audio.container import container_tags, open_container
from medley.audio.tags import opened_for_tags
from medley.errors import InputError
from medley.files import InMemory, StrPath, as_file
from medley.lists.text import MAX_BYTES

MAX_COVER_BYTES = 8_000_000
"""FLAC holds 16 MB in one block, and every file gets a copy."""
SHRUNK_PIXELS = 2000
_FRONT_COVER = 3
_DATE = re.compile(r"(\d{4})(?:-(\d\d)(?:-(\d\d))?)?", re.ASCII)


@dataclass(frozen=True)
class Cover:
    content: bytes
    is_png: bool
    size: tuple[int, int]

    @property
    def mime(self) -> str:
        return "image/png" if self.is_png else "image/jpeg"


@dataclass(frozen=True)
class Album:
    name: str = ""
    artist: str = ""
    date: str = ""
    cover: Cover | None = None

    @classmethod
    def given(
        cls, name: str | None, artist: str | None, date: str | None, cover: StrPath | InMemory | None
    ) -> "Album":
        """Raise `ValueError` for a wrong date, and `InputError` for a cover that cannot be read."""
        if date and not is_date(date):
            raise ValueError(f"the date {date!r} is not written like 2026, 2026-03 or 2026-03-02")
        return cls(name or "", artist or "", date or "", None if cover is None else _read_cover(cover))

    def or_that_of(self, mix: str) -> "Album":
        """Return the album with the mix's own tags and cover for what was not given."""
        with open_container(mix) as (container, track):
            tags = container_tags(mix, container, track)
            fields = {name.lower(): value for name, value in (container.metadata | track.metadata).items()}
            day = _DATE.match(fields.get("date", ""))
            return Album(
                self.name or tags.rights.get("album") or tags.title,
                self.artist or tags.artist,
                self.date or (day[0] if day and is_date(day[0]) else ""),
                self.cover or embedded_cover(container),
            )


def is_date(text: str) -> bool:
    with suppress(ValueError):
        if found := _DATE.fullmatch(text):
            return bool(date(*map(int, found.groups("1"))))
    return False


def write_cover(file: IO[bytes], container: str, cover: Cover) -> None:
    from mutagen import flac, id3, mp4

    picture: Any = flac.Picture()
    picture.data, picture.type, (picture.width, picture.height) = cover.content, _FRONT_COVER, cover.size
    picture.mime = cover.mime
    with opened_for_tags(file, container) as audio:
        if container == "flac":
            audio.add_picture(picture)
        elif container in ("opus", "ogg"):
            audio["metadata_block_picture"] = b64encode(picture.write()).decode()
        elif container in ("ipod", "mp4"):
            kind = mp4.MP4Cover.FORMAT_PNG if cover.is_png else mp4.MP4Cover.FORMAT_JPEG
            audio["covr"] = [mp4.MP4Cover(cover.content, kind)]
        elif audio is not None:
            audio.tags.add(id3.APIC(encoding=0, mime=picture.mime, type=_FRONT_COVER, data=cover.content))


def _read_cover(source: StrPath | InMemory) -> Cover:
    with as_file(source) as path, open_bytes(path) as file:
        content = file.read(MAX_BYTES)
    if (cover := _as_cover(content)) is None:
        raise InputError(f"{path}: is no picture, or is damaged or too large; give a JPEG or PNG file")
    return cover


def embedded_cover(container: Any) -> Cover | None:
    pictures = [one for one in container.streams.video if one.disposition & Disposition.attached_pic]
    pictures.sort(key=lambda one: "front" not in one.metadata.get("comment", "").lower())
    with suppress(av.FFmpegError):
        for packet in container.demux(pictures[0]) if pictures else ():
            return _as_cover(bytes(packet))
    return None


def _as_cover(content: bytes) -> Cover | None:
    """Players show only JPEG and PNG, so another picture is converted, and so is a very large one."""
    try:
        image = Image.open(io.BytesIO(content), formats=("JPEG", "PNG", "WEBP", "GIF", "BMP", "TIFF"))
        image.load()
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        return None
    if image.format in ("JPEG", "MPO", "PNG") and len(content) <= MAX_COVER_BYTES:
        return Cover(content, image.format == "PNG", image.size)
    small = image.convert("RGB")
    small.thumbnail((SHRUNK_PIXELS, SHRUNK_PIXELS))
    small.save(converted := io.BytesIO(), "JPEG", quality=90)
    return Cover(converted.getvalue(), False, small.size)
