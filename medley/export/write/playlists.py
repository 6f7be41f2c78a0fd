"""Lists of the songs: a plain tracklist, and a playlist of the originals."""

import os
import warnings
from itertools import groupby
from pathlib import Path

from medley.errors import MedleyWarning
from medley.export.naming import counted, entries, layer_entries
from medley.export.text import clock, one_line
from medley.results import Timeline


def to_tracklist(timeline: Timeline) -> str:
    """Return a numbered list of the fragments. A layer is marked with "w/", as DJs do."""
    rows = sorted(entries(timeline) + layer_entries(timeline), key=lambda row: row.fragment.start)
    return "".join(
        f"{'w/' if row.is_layer else f'{row.number}.'} {clock(row.fragment.start)} {one_line(row.name)}\n"
        for row in rows
    )


def to_m3u(timeline: Timeline) -> str:
    """Return a playlist of the songs' files. Consecutive fragments of the same song share an entry."""
    rows = sorted(entries(timeline) + layer_entries(timeline), key=lambda row: row.fragment.start)
    lines, missing = ["#EXTM3U"], 0
    for row in (next(run) for _, run in groupby(rows, key=lambda row: row.fragment.song)):
        if path := row.fragment.path:
            start = [f"#EXTVLCOPT:start-time={row.fragment.offset:g}"] * bool(row.fragment.offset)
            lines += [f"#EXTINF:-1,{one_line(row.name)}", *start, _location(path)]
        else:
            lines.append(f"# no file: {one_line(row.name)}")
            missing += 1
    if missing:
        message = f"{timeline.source}: no file is known for {counted(missing, 'song')}; give --index"
        warnings.warn(message, MedleyWarning, stacklevel=2)
    return "\n".join(lines) + "\n"


def _location(path: str) -> str:
    """Return the absolute path, or a file URI if the path cannot be written on one line."""
    whole = os.path.abspath(path)
    return whole if one_line(whole) == whole else Path(whole).as_uri()
