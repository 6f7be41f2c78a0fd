"""The tags of a split file. They claim for it only what is true of the performance in the mix."""

import warnings
from pathlib import Path

from medley.errors import MedleyWarning
from medley.export.naming import counted, mix_name
from medley.export.sound.album import Album
from medley.export.text import clock, one_line
from medley.export.write.chapters import Chapter
from medley.results import TAG_NAMES, WORK_TAGS, Timeline


def track_tags(pieces: list[Chapter], timeline: Timeline, rate: int, album: Album) -> list[dict[str, str]]:
    """A row that was not tested counts as a version if any other row is one."""
    has_versions = any(row.same_recording is False for row in timeline.fragments)
    untested = [
        row for row in timeline.fragments if row.same_recording is None and row.path and "isrc" in row.tags
    ]
    if untested and not has_versions:
        message = (
            f"{timeline.source}: {counted(len(untested), 'file')} got the record's artist and ISRC "
            "untested; if the mix plays other versions, split by the JSON of a search"
        )
        warnings.warn(message, MedleyWarning, stacklevel=4)
    total = {} if album == Album() else {"tracktotal": str(len(pieces))}
    return [
        _tags(piece, timeline, rate, album, has_versions=has_versions) | {"track": str(number), **total}
        for number, piece in enumerate(pieces, 1)
    ]


def track_name(piece: Chapter, tags: dict[str, str]) -> str:
    """Return the piece's name, with the artist that its tags give."""
    name = piece.name.removeprefix(f"{piece.artist} - ") if piece.artist else piece.name
    return f"{tags['artist']} - {name}" if piece.entries and "artist" in tags else name


def _tags(
    piece: Chapter, timeline: Timeline, rate: int, album: Album, *, has_versions: bool
) -> dict[str, str]:
    fragment = piece.entries[0].fragment if piece.entries else None
    is_record = fragment is not None and (not has_versions or bool(fragment.same_recording))
    kept = (name for name in (TAG_NAMES if is_record else WORK_TAGS) if fragment and name in fragment.tags)
    own = {name: fragment.tags[name] for name in kept if fragment}
    # A mix that nobody has called an album leaves each record in the album that it came from.
    records_album = own.get("album") if album == Album() else None
    section = f", {fragment.section}" if fragment and fragment.section else ""
    tags = own | {
        "title": piece.title,
        "artist": (is_record and piece.artist) or album.artist,
        "album": album.name or records_album or Path(mix_name(timeline)).stem,
        "album_artist": album.artist,
        "date": album.date,
        "comment": f"{clock(piece.start / rate)}-{clock(piece.end / rate)} of {mix_name(timeline)}{section}",
    }
    return {name: one_line(value) for name, value in tags.items() if value}
