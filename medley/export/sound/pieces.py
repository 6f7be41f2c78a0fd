"""The pieces into which a mix is split, and their files. A recording and a MIDI medley share these."""

import os
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

from medley.errors import InputError, MedleyWarning, OutputError
from medley.export.naming import Entry, entries
from medley.export.sound.track_tags import track_name
from medley.export.text import clock
from medley.export.write.chapters import Chapter, chapters
from medley.files import StrPath, check_writable, safe_stem
from medley.results import Timeline

LENGTH_SLACK = 0.5
"""A fragment may reach this many seconds past the recording's end without a warning."""


def pieces_of(timeline: Timeline, rate: int, *, keep_all: bool) -> list[Chapter]:
    if keep_all:
        return chapters(timeline, rate)
    return [
        Chapter(round(one.fragment.start * rate), round(one.fragment.end * rate), (one,))
        for one in entries(timeline)
    ]


def piece_paths(
    folder: StrPath, pieces: list[Chapter], all_tags: list[dict[str, str]], extension: str
) -> list[Path]:
    digits = max(len(str(len(pieces))), 2)
    return [
        Path(folder, f"{number:0{digits}} {safe_stem(track_name(piece, tags))}.{extension}")
        for number, (piece, tags) in enumerate(zip(pieces, all_tags, strict=True), 1)
    ]


def check_paths(
    paths: list[Path], inputs: Sequence[str], check: Callable[[Path], None], *, overwrite: bool
) -> None:
    """Raise before any file is written if one of them could not or must not be."""
    for path in paths:
        check_writable(path, inputs=inputs)
        if os.path.lexists(path) and not overwrite:
            raise OutputError(f"{path}: exists already; choose another folder or add --overwrite")
        check(path)


def check_reached(mix: str, entry: Entry, reached: float) -> None:
    problem = f"{mix}: ends at {clock(reached, decimals=1)}"
    if reached <= entry.fragment.start + 1e-3:
        raise InputError(f"{problem}, before fragment {entry.number}; check that it is the timeline's mix")
    if reached < entry.fragment.end - LENGTH_SLACK:
        warnings.warn(f"{problem}, so fragment {entry.number} is cut short", MedleyWarning, stacklevel=3)
