"""Read one side of a comparison. Truth is freer than a timeline: its rows may overlap or have no song."""

import json
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from medley.errors import InputError
from medley.export.naming import as_measured, song_name
from medley.export.read.corrections import KnownSongs, with_changed_songs
from medley.export.read.document import PLACE, Fault, as_timeline
from medley.export.saved import NO_TIMELINE, documents_in
from medley.export.text import one_line, seconds_of
from medley.files import StrPath
from medley.lists.cue import is_cue
from medley.lists.text import MAX_TIMELINE_BYTES, read_bytes, shown_name
from medley.results import Fragment, Span, Timeline

_LABEL_EXTENSIONS = (".txt", ".lab")
"""Labels have no header, so the file of a timeline with no rows is empty."""
_A_ROW = '{"title": "Waterloo", "start": 12.4, "end": 40}'
_CUE_LENGTH = re.compile(r"^\W*REM\s+SECONDS\s", re.IGNORECASE | re.MULTILINE)


class NoTimelineError(InputError):
    """The file is of another kind, as opposed to a timeline with a mistake in it."""


class Naming(NamedTuple):
    """How a row names its song."""

    song: str
    title: str
    artist: str
    work: str | None
    is_typed: bool
    """A person or a label gave the name, so `song` may be a title and not an id."""


class Row(NamedTuple):
    naming: Naming
    start: float
    end: float


@dataclass(frozen=True)
class Side:
    """The truth or the timeline of one mix."""

    path: str
    rows: list[Row]
    """The fragments and layers that name a song, in order of their starts."""
    duration: float | None
    """The mix's length, if the file states it."""
    searched: Span | None = None


def side_of(timeline: Timeline, known: KnownSongs, ids: frozenset[str] = frozenset()) -> Side:
    """Return the timeline's rows. The songs in `ids` are known to be ids."""
    rows = [
        Row(_naming(row, known, ids), row.start, row.end)
        for row in sorted(timeline.fragments + timeline.layers, key=lambda row: row.start)
    ]
    return Side("", rows, timeline.duration, timeline.searched)


def read_side(path: StrPath, known: KnownSongs, mix_seconds: float | None = None) -> Side:
    """Read a file. A last cue track or point label has no end of its own, and lasts until `mix_seconds`."""
    name, data = shown_name(path), read_bytes(path, MAX_TIMELINE_BYTES)
    if not data.strip() and Path(path).suffix.lower() in _LABEL_EXTENSIONS:
        return Side(name, [], None)
    try:
        document, *others = documents_in(path, _with_length(data, mix_seconds), known, None)
        if others:
            raise Fault("holds several timelines; save one a file, with --output-dir")
        return replace(_checked(document, known, name, mix_seconds), path=name)
    except Fault as fault:
        if str(fault) == NO_TIMELINE:
            raise NoTimelineError(
                one_line(f"{name}: is no timeline; give JSON, CSV, a cue sheet, Audacity labels or a page")
            ) from None
        raise InputError(one_line(f"{name}: {fault}")) from None


def _with_length(data: bytes, mix_seconds: float | None) -> bytes:
    """Tell a cue sheet how long its mix is, so that the recording need not be at hand."""
    encoding = json.detect_encoding(data)
    text = data.decode(encoding, "replace").replace("\r", "\n")
    if not mix_seconds or not is_cue(text) or _CUE_LENGTH.search(text):
        return data
    line = f"REM SECONDS {mix_seconds:.4f}\n"
    return (line + text).encode() if encoding != "utf-8" else line.encode() + data


def _checked(document: Any, known: KnownSongs, name: str, mix_seconds: float | None) -> Side:
    """The timeline's reader checks the rows. It gets them all as layers, since those may overlap."""
    if not isinstance(document, dict) or not isinstance(document.get("fragments"), list):
        raise Fault(f'has no list of "fragments"; write each like {_A_ROW}')
    if not isinstance(layers := document.get("layers") or [], list):
        raise Fault('"layers" is not a list; write [] for none')
    rows = []
    for kind, given in (("fragment", document["fragments"]), ("layer", layers)):
        for number, row in enumerate(given, 1):
            if not isinstance(row, dict):
                raise Fault(f"{kind} {number} is not an object; write it like {_A_ROW}")
            is_unknown_song = "song" in row and row["song"] in (None, "") and not row.get("title")
            if not is_unknown_song:
                rows.append({PLACE: f"{kind} {number}", **row})
    if rows and mix_seconds and _is_open_ended(rows[-1], mix_seconds):
        rows[-1]["end"] = mix_seconds
    # Only JSON's rows come without a place. Its "song" is an id, but a spreadsheet's may be a title.
    ids = frozenset(
        str(row["song"])
        for row in document["fragments"] + layers
        if PLACE not in row and row.get("song") and not row.get("title")
    )
    head = {field: document.get(field) for field in ("schema", "duration", "searched")}
    whole = as_timeline(head | {"fragments": []})
    layered = {"fragments": [], "layers": rows, "unidentified": document.get("unidentified")}
    side = side_of(as_timeline(with_changed_songs(layered, known, name)), known, ids)
    return replace(side, duration=whole.duration or None, searched=whole.searched)


def _is_open_ended(row: dict[str, Any], mix_seconds: float) -> bool:
    start = seconds_of(str(row.get("start")))
    return start is not None and row.get("end") == row["start"] and start < mix_seconds


def _naming(row: Fragment, known: KnownSongs, ids: frozenset[str]) -> Naming:
    indexed = known.by_id.get(row.song)
    is_id = indexed is not None or row.song in ids or as_measured(row).qmax is not None
    is_typed = not is_id and row.song in (row.title, song_name(row))
    return Naming(row.song, row.title, row.artist, row.work or (indexed or {}).get("work"), is_typed)
