"""Reading a saved timeline back, also one that a person has corrected in an editor."""

import json
import re
import sys
import warnings
from dataclasses import fields, replace
from itertools import pairwise
from typing import Any, get_args

from medley.errors import InputError, MedleyWarning
from medley.export.text import one_line
from medley.files import STANDARD_STREAM, StrPath
from medley.results import SCHEMA, Alternative, Fragment, SetlistEntry, Timeline

MAX_BYTES = 50_000_000
MAX_SECONDS = 1_000_000
ROUNDING = 0.0505
"""Seconds by which edges may cross, because a time was rounded to one decimal."""
MIN_LENGTH = 0.1
_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)")
_CLOCK = re.compile(r"(?:(\d{1,3}):)?(\d{1,5}):([0-5]\d(?:\.\d+)?)")
_TIMELINE_FIELDS = {"schema", "source", "duration", "fragments", "layers", "setlist", "unidentified"}


class _Fault(Exception):
    """What is wrong with the document, and what to do about it."""


def load_timeline(path: StrPath) -> Timeline:
    """Read a timeline that was saved as JSON, and perhaps corrected in an editor.

    A fragment needs `start`, `end`, and `song` or `title`. Times are seconds, or text such as "1:02.5".

    Args:
        path: The file, or "-" for standard input.

    Returns:
        The timeline. Unknown fields are left out, with a `MedleyWarning`.

    Raises:
        InputError: Something cannot be understood. The message names the fragment and the field.

    Example:
        medley.save_timeline(medley.identify("medley.wav", "refs"), "timeline.json")
        print(medley.load_timeline("timeline.json").fragments[0].title)
    """
    name = "standard input" if path == STANDARD_STREAM else str(path)
    try:
        document = _parse(_read(path))
        timeline = _timeline(document)
    except _Fault as fault:
        raise InputError(one_line(f"{name}: {fault}")) from None
    unknown = set(document) - _TIMELINE_FIELDS
    for item in document["fragments"] + (document.get("layers") or []):
        unknown |= set(item) - {field.name for field in fields(Fragment)}
    if unknown:
        listed = one_line(", ".join(sorted(unknown)))
        warnings.warn(f"{name}: unknown fields were left out: {listed}", MedleyWarning, stacklevel=2)
    return timeline


def _read(path: StrPath) -> bytes:
    try:
        if path == STANDARD_STREAM:
            data = sys.stdin.buffer.read(MAX_BYTES + 1)
        else:
            with open(path, "rb") as file:
                data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise _Fault(f"cannot be read ({str(error.strerror).lower()}); check the path") from None
    if len(data) > MAX_BYTES:
        raise _Fault("is too large to be a timeline; give the JSON that `medley identify` wrote")
    return data


def _parse(data: bytes) -> Any:
    encoding = json.detect_encoding(data)
    if not re.search("fragments|schema", data.decode(encoding, "replace")):
        raise _Fault("is not a saved timeline; make one with `medley identify MIX --output timeline.json`")
    try:
        # Editors leave byte-order marks, and old Windows tools an end-of-file mark.
        text = data.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
        text = re.sub(r"\r\n?", "\n", text)
        return json.loads(text, object_pairs_hook=_without_repeats)
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise _Fault(f"line {line} is not Unicode text; save the file as UTF-8") from None
    except json.JSONDecodeError as error:
        if error.msg == "Extra data" and error.doc[error.pos] == "{":
            raise _Fault("holds several timelines; save one a file, with --output-dir") from None
        where = f"line {error.lineno}, column {error.colno}"
        raise _Fault(
            f"is not valid JSON at {where} ({error.msg}); check the commas and quotes, and remove any comment"
        ) from None
    except (RecursionError, ValueError):
        raise _Fault("is not a saved timeline; give the JSON that `medley identify` wrote") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found and found[key] != value:
            raise _Fault(f'"{key}" is given twice in one object, with different values; keep one')
        found[key] = value
    return found


def _timeline(document: Any) -> Timeline:
    if not isinstance(document, dict) or not isinstance(document.get("fragments"), list):
        raise _Fault('has no list of "fragments"; give the JSON that `medley identify` wrote')
    if (schema := _number(document, "schema", default=SCHEMA)) != SCHEMA:
        raise _Fault(f"has schema {schema:g} and this medley reads schema {SCHEMA}; upgrade medley")
    numbered, layers = (_numbered(document.get(f"{kind}s") or [], kind) for kind in ("fragment", "layer"))
    duration = _time(
        document, "duration", default=max((pair[1].end for pair in numbered + layers), default=0.0)
    )

    for (number, fragment), (next_number, following) in pairwise(numbered):
        if fragment.end > following.start + ROUNDING:
            raise _Fault(
                f"fragment {number} ends at {fragment.end:g}, after fragment {next_number} starts at "
                f"{following.start:g}; move one of the two edges"
            )
    for kind, rows in (("fragment", numbered), ("layer", layers)):
        for number, row in (pair for pair in rows if pair[1].end > duration + ROUNDING):
            raise _Fault(f"{kind} {number} ends at {row.end:g}, after the mix at {duration:g}; move its end")
    limits = [*(fragment.start for _, fragment in numbered), duration][1:]
    fragments = tuple(
        replace(fragment, end=min(fragment.end, limit))
        for (_, fragment), limit in zip(numbered, limits, strict=True)
    )
    above = tuple(replace(layer, end=min(layer.end, duration)) for _, layer in layers)
    return Timeline(
        _text(document, "source"), duration, fragments, above, _setlist(document.get("setlist") or [])
    )


def _numbered(items: Any, kind: str) -> list[tuple[int, Fragment]]:
    """In order of their starts, each with its place in the file."""
    if not isinstance(items, list):
        raise _Fault(f'"{kind}s" is not a list; write [] for none')
    numbered = []
    for number, item in enumerate(items, 1):
        try:
            numbered.append((number, _fragment(item)))
        except _Fault as fault:
            raise _Fault(f"{kind} {number}: {fault}") from None
    return sorted(numbered, key=lambda pair: pair[1].start)


def _setlist(items: Any) -> tuple[SetlistEntry, ...]:
    statuses = get_args(SetlistEntry.__annotations__["status"])
    if not isinstance(items, list) or not all(
        isinstance(item, dict) and item.get("status") in statuses for item in items
    ):
        raise _Fault('"setlist" is not as medley wrote it; write [] for none')
    return tuple(
        SetlistEntry(
            _text(item, "entry"),
            item["status"],
            _text(item, "song") or None,
            None if item.get("start") is None else _time(item, "start"),
        )
        for item in items
    )


def _fragment(item: Any) -> Fragment:
    if not isinstance(item, dict):
        raise _Fault('is not an object; write it like {"title": "Waterloo", "start": 12.4, "end": 40}')
    song, title = _text(item, "song"), _text(item, "title")
    if not one_line(song + title):
        raise _Fault('has neither "song" nor "title"; add one, or delete the fragment')
    start, end = _time(item, "start"), _time(item, "end")
    if round(end - start, 6) < MIN_LENGTH:
        raise _Fault(f"starts at {start:g} and ends at {end:g}; put the end at least {MIN_LENGTH} s later")
    tempo_ratio = _number(item, "tempo_ratio", default=1.0, within=(0.01, 100))
    song_start = _time(item, "song_start", default=0.0)
    return Fragment(
        song=song if one_line(song) else title,
        title=title or song,
        artist=_text(item, "artist"),
        start=start,
        end=end,
        song_start=song_start,
        song_end=_time(item, "song_end", default=song_start + (end - start) * tempo_ratio),
        transpose=_number(item, "transpose", default=0.0, within=(-12, 12)),
        tempo_ratio=tempo_ratio,
        qmax=_number(item, "qmax", default=0.0),
        confidence=_number(item, "confidence", default=1.0, within=(0, 1)),
        alternatives=_alternatives(item.get("alternatives") or []),
        path=_text(item, "path") or None,
        section=_text(item, "section") or None,
        same_recording=_truth(item, "same_recording"),
    )


def _truth(item: dict[str, Any], name: str) -> bool | None:
    if (value := item.get(name)) is None or isinstance(value, bool):
        return value
    raise _Fault(f'"{name}" is {_shown(value)}; write true, false or null, without quotes')


def _alternatives(items: Any) -> tuple[Alternative, ...]:
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise _Fault('"alternatives" is not a list of objects; write [] for none')
    return tuple(
        Alternative(_text(item, "song"), _number(item, "confidence", default=0.0, within=(0, 1)))
        for item in items
    )


def _text(item: dict[str, Any], name: str) -> str:
    value = item.get(name)
    if value is None or isinstance(value, str) or type(value) is int:
        return "" if value is None else str(value)
    raise _Fault(f'"{name}" is {_shown(value)}, which is not text; put it in quotes')


def _time(item: dict[str, Any], name: str, *, default: float | None = None) -> float:
    value = item.get(name)
    if isinstance(value, str) and (found := _CLOCK.fullmatch(value.strip())):
        hours, minutes, seconds = found.groups("0")
        item = {name: int(hours) * 3600 + int(minutes) * 60 + float(seconds)}
    return _number(item, name, default=default, within=(0, MAX_SECONDS))


def _number(
    item: dict[str, Any],
    name: str,
    *,
    default: float | None = None,
    within: tuple[float, float] = (-1e12, 1e12),
) -> float:
    value = item.get(name)
    if value is None:
        if default is None:
            raise _Fault(f'"{name}" is missing; add it')
        return default
    if isinstance(value, str) and _DECIMAL.fullmatch(value.strip()):
        value = float(value)
    if type(value) not in (int, float):
        raise _Fault(f'"{name}" is {_shown(value)}, which is not a number; write it like 12.4')
    if not within[0] <= value <= within[1]:
        raise _Fault(f'"{name}" is {_shown(value)}; give a number from {within[0]:.9g} to {within[1]:.9g}')
    return float(value)


def _shown(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)[:40]
