"""Read a timeline's fields from CSV, cue and Audacity files, which another program may have saved."""

import os
import re
from collections import defaultdict
from typing import Any
from urllib.parse import unquote

from medley.errors import InputError
from medley.export.naming import UNIDENTIFIED
from medley.export.read.document import PLACE, Fault
from medley.export.write.cue import TAG_COMMANDS
from medley.export.write.labels import EMPTY_LABEL
from medley.export.write.spreadsheet import BAR_FIELDS, NUMERIC_COLUMNS, unguarded
from medley.files import StrPath
from medley.lists.cue import CueError, parse_cue
from medley.lists.sheet import SheetError, plain_number, read_sheet, uses_decimal_commas
from medley.results import FOUND_NAMES, TAG_NAMES

Document = dict[str, Any]

_IS_RECORDING = {"recording": True, "version": False}
_NUMBER = r"-?[0-9][0-9.,:]*(?:[eE][+-]?[0-9]+)?"
_LABEL = re.compile(rf"\s*({_NUMBER})[\t ]+({_NUMBER})(?:[\t ]+(.*?))?\s*")
_ALTERNATIVE = re.compile(r"\s*(.+?) \(([01][.,][0-9]+)\)(?:;|$)")


def from_csv(text: str) -> list[Document]:
    """Return a document for each mix, or [] if the text is not a timeline's CSV."""
    try:
        rows = read_sheet(text, ("start", "end"))
    except SheetError as error:
        raise Fault(str(error)) from None
    if rows is None:
        return []
    commas = uses_decimal_commas(
        cells[name] for _, cells in rows for name in NUMERIC_COLUMNS if name in cells
    )
    documents: dict[str, Document] = defaultdict(lambda: {"fragments": [], "layers": []})
    source = next((unguarded(cells["source"]) for _, cells in rows if cells.get("source")), "")
    for line, cells in rows:
        row: dict[str, Any] = {name: unguarded(cell) for name, cell in cells.items() if cell}
        row |= {
            name: plain_number(row[name], has_decimal_commas=commas)
            for name in NUMERIC_COLUMNS
            if name in row
        }
        source = row.pop("source", source)
        document = documents[source]
        document.update(source=source, duration=row.pop("duration", None) or document.get("duration"))
        kind = "layers" if row.pop("kind", "").lower() == "layer" else "fragments"
        if not _is_gap(row.get("song") or row.get("title", "" if {"song", "title"} & cells.keys() else "?")):
            document[kind].append(_csv_fragment(row) | {PLACE: f"line {line}"})
    return list(documents.values()) or [documents[""]]


def _csv_fragment(row: dict[str, Any]) -> dict[str, Any]:
    others = _ALTERNATIVE.findall(row.pop("alternatives", ""))
    nested = {
        "alternatives": [{"song": song, "confidence": share.replace(",", ".")} for song, share in others],
        "same_recording": _IS_RECORDING.get(row.pop("plays", "").lower()),
        "confirmed": row.pop("confirmed", "").lower() == "yes",
        "evidence": row.pop("evidence", "").lower().split(),
        "tags": {name: row.pop(name, "") for name in TAG_NAMES},
        "found": {name: row.pop(f"found_{name}", None) for name in FOUND_NAMES},
        **{name: re.findall("[0-9]+", row.pop(name, "")) or None for name in BAR_FIELDS},
    }
    return row | nested


def from_labels(text: str) -> list[Document]:
    """Return a label track's document, or [] for other text. A point label lasts until the next label."""
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip() and not line.lstrip().startswith(("\\", "# "))
    ]
    found = [(number, _LABEL.fullmatch(line)) for number, line in lines]
    if not any(match for _, match in found[:2]):
        return []
    rows = []
    for number, match in found:
        if match is None:
            raise Fault(
                f"line {number} is no label; write its start, its end and its name, with tabs between"
            )
        start, end = (plain_number(time, has_decimal_commas="." not in time) for time in match.groups()[:2])
        artist, _, title = (match[3] or "").partition(" - ")
        names = {"title": title, "artist": artist} if title else {"title": artist}
        rows.append({PLACE: f"line {number}", "start": start, "end": end, **names})
    for row, following in zip(rows, [*rows[1:], None], strict=True):
        if row["end"] == row["start"] and following:
            row["end"] = following["start"]
    return [{"fragments": [row for row in rows if not _is_gap(row["title"])]}]


def from_cue(text: str, folder: str, audio: StrPath | None) -> Document:
    try:
        sheet = parse_cue(text)
    except CueError as error:
        raise Fault(str(error)) from None
    tracks = [track for track in sheet.tracks if track.is_audio]
    if len({track.file for track in tracks}) > 1:
        raise Fault("names several files, and a timeline is of one mix; keep the tracks of one")
    starts = [track.start for track in tracks if track.start is not None]
    if len(starts) < len(tracks) or not tracks:
        raise Fault("a track has no time; give each an INDEX 01")
    source = tracks[0].file
    stated = plain_number(sheet.fields.get("SECONDS", ""), has_decimal_commas=False)
    duration = stated or _length_of(os.fspath(audio or os.path.join(folder, source.replace("\\", "/"))))
    rows = []
    for number, (track, end) in enumerate(zip(tracks, [*starts[1:], duration], strict=True), 1):
        fields = track.fields
        row: dict[str, Any] = {
            PLACE: f"track {number}",
            "start": track.start,
            "end": end,
            "title": fields.get("TITLE", ""),
        }
        row["artist"] = fields.get("PERFORMER", sheet.fields.get("PERFORMER", "") if not stated else "")
        # A track with a new title is another song, so the old one's id and rights do not pass to it.
        if fields.get("FOUND_TITLE", row["title"]) == row["title"]:
            row["song"] = unquote(fields.get("SONG", ""))
            row["same_recording"] = _IS_RECORDING.get(fields.get("PLAYS", "").lower())
            row["tags"] = {
                name: fields.get(command.removeprefix("REM "), "") for name, command in TAG_COMMANDS.items()
            }
        if not _is_gap(str(row["title"])):
            rows.append(row)
    return {"source": source, "duration": duration, "fragments": rows}


def _length_of(audio: str) -> float:
    from medley.audio.stream import length_of

    try:
        return length_of(audio)
    except InputError:
        raise Fault(
            "does not say where its last track ends, and its recording cannot be read; put that beside it, "
            "or add a first line such as REM SECONDS 3600"
        ) from None


def _is_gap(name: str) -> bool:
    """Return whether a track, label or row of this name is a gap. An empty name counts as a gap."""
    return name.strip("() \t").casefold() in ("", EMPTY_LABEL, UNIDENTIFIED.casefold())
