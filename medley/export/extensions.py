"""The names of the formats, and their file extensions."""

from pathlib import Path

from medley.files import StrPath

FORMATS = (
    *("table", "json", "csv", "cue", "audacity", "ffmetadata", "youtube", "vtt", "lab", "jams"),
    *("tracklist", "m3u", "html", "png", "svg", "midi"),
)
PICTURE_FORMATS = ("png", "svg")
BINARY_FORMATS = ("png", "midi")
FORMATS_WITH_MIX = ("html", "png", "svg", "midi")
"""These formats read the mix itself."""
_EXTENSIONS = {"table": "txt", "audacity": "txt", "youtube": "txt", "tracklist": "txt", "midi": "mid"}
_FORMAT_BY_EXTENSION = {"txt": "table", "htm": "html", "ffmeta": "ffmetadata", "m3u8": "m3u", "mid": "midi"}


def extension_of(format: str) -> str:
    return _EXTENSIONS.get(format, format)


def format_of(path: StrPath) -> str:
    """Return the format that the extension names, which may be unknown, or "" if there is no extension."""
    extension = Path(path).suffix.lower().removeprefix(".")
    return _FORMAT_BY_EXTENSION.get(extension, extension)
