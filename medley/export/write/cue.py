"""Cue sheets."""

import os
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote

from medley.errors import MedleyWarning
from medley.export.naming import mix_name, rendition
from medley.export.text import one_line
from medley.export.write.chapters import Chapter, chapters, join_down_to
from medley.lists.cue import FRAMES_PER_SECOND
from medley.results import Timeline

MAX_TRACKS = 99
MAX_TEXT_LENGTH = 240
"""The longest text, in characters. libcue keeps 1,023 bytes of a string, and a character takes up to four."""
TAG_COMMANDS = {
    "album": "REM ALBUM",
    "composer": "SONGWRITER",
    "publisher": "REM PUBLISHER",
    "label": "REM LABEL",
    "isrc": "ISRC",
}
_ISRC = re.compile(r"[A-Z0-9]{5}[0-9]{7}")
_ESCAPED = re.compile(r'[%"\\\x00-\x1f]')
_FILE_TYPES = {".mp3": "MP3", ".aif": "AIFF", ".aiff": "AIFF"}


def to_cue(timeline: Timeline, *, audio_name: str | None = None) -> str:
    """Return a cue sheet with a track for each fragment and gap.

    `audio_name` is the mix's path as seen from the sheet.
    """
    tracks = chapters(timeline, FRAMES_PER_SECOND)
    if len(tracks) > MAX_TRACKS:
        _warn(
            timeline,
            f"a cue sheet holds {MAX_TRACKS} tracks, not {len(tracks)}, so gaps and then the shortest "
            "fragments were joined to their neighbours; ffmetadata keeps them all",
        )
        tracks = join_down_to(tracks, MAX_TRACKS)
    if any(len(text) > MAX_TEXT_LENGTH for track in tracks for text in (track.title, track.artist)):
        _warn(timeline, f"titles in the cue sheet were cut to {MAX_TEXT_LENGTH} characters")

    audio_name = audio_name or os.path.basename(timeline.source) or mix_name(timeline)
    if _quoted(audio_name) != f'"{audio_name}"':
        _warn(timeline, "a cue sheet cannot spell this file's name; rename the file and mend the FILE line")
    lines = [
        f"REM SECONDS {timeline.duration:.3f}",
        f"TITLE {_quoted(Path(mix_name(timeline)).stem)}",
        f"FILE {_quoted(audio_name)} {_FILE_TYPES.get(Path(audio_name).suffix.lower(), 'WAVE')}",
    ]
    for number, track in enumerate(tracks, 1):
        seconds, frames = divmod(track.start, FRAMES_PER_SECOND)
        lines += [f"  TRACK {number:02} AUDIO", f"    TITLE {_quoted(track.title[:MAX_TEXT_LENGTH])}"]
        if one_line(track.artist):
            lines.append(f"    PERFORMER {_quoted(track.artist[:MAX_TEXT_LENGTH])}")
        lines += [f"    {line}" for line in _song_lines(track)]
        lines.append(f"    INDEX 01 {seconds // 60:02}:{seconds % 60:02}:{frames:02}")
    return "\n".join(lines) + "\n"


def _song_lines(track: Chapter) -> Iterator[str]:
    """Yield the track's rights tags, and the lines that medley needs to read the track back."""
    if len({entry.fragment.song for entry in track.entries}) != 1:
        return
    fragment = track.entries[0].fragment
    for name, value in ((name, fragment.tags[name]) for name in TAG_COMMANDS if fragment.tags.get(name)):
        if name != "isrc":
            yield f"{TAG_COMMANDS[name]} {_quoted(value[:MAX_TEXT_LENGTH])}"
        elif _ISRC.fullmatch(code := re.sub("[- ]", "", value).upper()):
            yield f"ISRC {code}"
        else:  # players refuse a sheet with a malformed code
            yield f"REM ISRC {_quoted(value[:MAX_TEXT_LENGTH])}"
    if plays := rendition(fragment):
        yield f"REM PLAYS {plays}"
    yield "REM SONG " + _quoted(_ESCAPED.sub(lambda found: quote(found[0], errors="replace"), fragment.song))
    yield f"REM FOUND_TITLE {_quoted(track.title[:MAX_TEXT_LENGTH])}"


def _quoted(text: str) -> str:
    text = one_line(text).replace('"', "'")
    # Some readers take a last backslash as an escape of the closing quote.
    return f'"{text} "' if text.endswith("\\") else f'"{text}"'


def _warn(timeline: Timeline, message: str) -> None:
    warnings.warn(f"{timeline.source}: {message}", MedleyWarning, stacklevel=3)
