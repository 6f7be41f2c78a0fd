"""Cue sheets."""

import os
import warnings
from pathlib import Path

from medley.errors import MedleyWarning
from medley.export.chapters import chapters, join_down_to
from medley.export.naming import mix_name
from medley.export.text import one_line
from medley.results import Timeline

FRAMES_PER_SECOND = 75
MAX_TRACKS = 99
MAX_TEXT_LENGTH = 240
"""Characters. libcue keeps 1,023 bytes of a string, and a character takes up to four."""
_FILE_TYPES = {".mp3": "MP3", ".aif": "AIFF", ".aiff": "AIFF"}


def to_cue(timeline: Timeline, *, audio_name: str | None = None) -> str:
    """A track for each fragment and gap. `audio_name` is the mix's path as seen from the sheet."""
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
        f"TITLE {_quoted(Path(mix_name(timeline)).stem)}",
        f"FILE {_quoted(audio_name)} {_FILE_TYPES.get(Path(audio_name).suffix.lower(), 'WAVE')}",
    ]
    for number, track in enumerate(tracks, 1):
        seconds, frames = divmod(track.start, FRAMES_PER_SECOND)
        lines += [f"  TRACK {number:02} AUDIO", f"    TITLE {_quoted(track.title[:MAX_TEXT_LENGTH])}"]
        if one_line(track.artist):
            lines.append(f"    PERFORMER {_quoted(track.artist[:MAX_TEXT_LENGTH])}")
        lines.append(f"    INDEX 01 {seconds // 60:02}:{seconds % 60:02}:{frames:02}")
    return "\n".join(lines) + "\n"


def _quoted(text: str) -> str:
    text = one_line(text).replace('"', "'")
    # Some readers take a last backslash as an escape of the closing quote.
    return f'"{text} "' if text.endswith("\\") else f'"{text}"'


def _warn(timeline: Timeline, message: str) -> None:
    warnings.warn(f"{timeline.source}: {message}", MedleyWarning, stacklevel=3)
