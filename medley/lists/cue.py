"""Cue sheets, as rippers and people write them: any case, any indent, with or without quotes."""

import re
from dataclasses import dataclass, field

FRAMES_PER_SECOND = 75
_COMMAND = re.compile(r"\s*(?:REM\s+)?([A-Za-z_]+)\s+(.*?)\s*", re.IGNORECASE)
_TRACK = re.compile(r"^\s*TRACK\s+\d+\s+(AUDIO|MODE|CDG|CDI)", re.IGNORECASE | re.MULTILINE)
_INDEX = re.compile(r"(\d{1,2})\s+(\d{1,9}):(\d{1,2})(?:[:.](\d{1,3}))?")
_FILE_TYPE = re.compile(r"\s+(WAVE?|MP3|AIFF?|BINARY|MOTOROLA|FLAC|APE|MP4|M4A|AAC|OGG|OPUS)$", re.IGNORECASE)


class CueError(ValueError):
    """A cue sheet is malformed. The message says what is wrong, and in which line."""


@dataclass
class Track:
    file: str
    """The file's name as the sheet spells it."""
    start: float | None = None
    """The time of INDEX 01, in seconds. It is None for a data track, or in a sheet that gives no times."""
    is_audio: bool = True
    fields: dict[str, str] = field(default_factory=dict)
    """Values by command, such as "TITLE", "PERFORMER" and "ISRC". A REM's first word counts as a command."""


@dataclass
class Sheet:
    fields: dict[str, str] = field(default_factory=dict)
    tracks: list[Track] = field(default_factory=list)


def is_cue(text: str) -> bool:
    return bool(_TRACK.search(text))


def parse_cue(text: str, *, with_times: bool = True) -> Sheet:
    sheet, file = Sheet(), ""
    for number, line in enumerate(text.split("\n"), 1):
        if not (found := _COMMAND.fullmatch(line)):
            continue
        name, value, is_remark = found[1].upper(), found[2], line.lstrip()[:3].upper() == "REM"
        if is_remark and name in ("FILE", "TRACK", "INDEX", "TITLE", "PERFORMER"):
            continue
        if name == "FILE":
            file = _unquoted(_FILE_TYPE.sub("", value))
        elif name == "TRACK":
            sheet.tracks.append(Track(file, is_audio=not re.search("MODE|CDI", value, re.IGNORECASE)))
        elif name != "INDEX":
            (sheet.tracks[-1] if sheet.tracks else sheet).fields[name] = _unquoted(value)
        elif with_times and sheet.tracks:
            index, seconds = _index(value, number)
            # With gaps appended to the track before, the FILE line comes between INDEX 00 and 01.
            if index == 1 or (index == 0 and sheet.tracks[-1].start is None):
                sheet.tracks[-1].start, sheet.tracks[-1].file = seconds, file
    return sheet


def _index(value: str, line: int) -> tuple[int, float]:
    if not (found := _INDEX.fullmatch(value)):
        raise CueError(f"line {line}: INDEX {value[:20]} is no time; write it like INDEX 01 03:25:00")
    index, minutes, seconds, frames = found.groups("0")
    # Some DJ programs write hundredths or thousandths, which is under a second off.
    per_second = 1000 if len(frames) == 3 else FRAMES_PER_SECOND if int(frames) < FRAMES_PER_SECOND else 100
    return int(index), int(minutes) * 60 + int(seconds) + int(frames) / per_second


def _unquoted(value: str) -> str:
    """Strip the outer quotes. Cue sheets have no escapes, so inner quotes stay."""
    if value[:1] in ('"', "\u201c"):
        value = value[1:-1] if value[1:].endswith(('"', "\u201d")) else value[1:]
    return value.strip()
