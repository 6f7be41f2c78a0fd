"""Lists of the songs: a plain tracklist, and a playlist of the originals."""

import os
import warnings
from itertools import count, groupby
from pathlib import Path

from medley.errors import MedleyWarning
from medley.export.doubts import is_unknown_song
from medley.export.naming import Entry, counted, entries, entries_and_gaps, layer_entries
from medley.export.text import clock, one_line
from medley.notation.kinds import notation_kind
from medley.results import Timeline

UNKNOWN_TRACK = "ID"


def to_tracklist(timeline: Timeline) -> str:
    """Return a numbered list of the tracks. As DJs do, it marks a layer "w/" and an unknown track "ID"."""
    lines, numbers = [], count(1)
    for row in entries_and_gaps(timeline, with_layers=True):
        if isinstance(row, Entry):
            mark = "w/" if row.is_layer else f"{next(numbers)}."
            lines.append(f"{mark} {clock(row.fragment.start)} {one_line(row.name)}\n")
        elif is_unknown_song(row):
            lines.append(f"{next(numbers)}. {clock(row.start)} {UNKNOWN_TRACK}\n")
    return "".join(lines)


def to_m3u(timeline: Timeline) -> str:
    """Return a playlist of the songs' files. Consecutive fragments of the same song share an entry."""
    rows = sorted(entries(timeline) + layer_entries(timeline), key=lambda row: row.fragment.start)
    lines, missing = ["#EXTM3U"], 0
    for row in (next(run) for _, run in groupby(rows, key=lambda row: row.fragment.song)):
        if path := row.fragment.path:
            # The offset of a tune in a book is no time.
            is_within = row.fragment.offset and notation_kind(path) != "abc"
            start = [f"#EXTVLCOPT:start-time={row.fragment.offset:g}"] * bool(is_within)
            lines += [f"#EXTINF:-1,{one_line(row.name)}", *start, _location(path)]
        else:
            lines.append(f"# no file: {one_line(row.name)}")
            missing += 1
    if missing:
        message = (
            f"{timeline.source}: no file is known for {counted(missing, 'song')}; give --songs or --index"
        )
        warnings.warn(message, MedleyWarning, stacklevel=2)
    return "\n".join(lines) + "\n"


def _location(path: str) -> str:
    """Return the absolute path, or a file URI if the path cannot be written on one line."""
    whole = os.path.abspath(path)
    return whole if one_line(whole) == whole else Path(whole).as_uri()
