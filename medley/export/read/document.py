"""Turn the fields of a saved timeline, which a person may have changed, into a checked `Timeline`."""

import json
import re
from dataclasses import replace
from itertools import pairwise
from typing import Any, TypeVar, get_args

from medley.export.text import one_line, seconds_of
from medley.results import MEASURES, SCHEMA, WORDS, Alternative, Fragment, SetlistEntry, Span, Timeline

MAX_SECONDS = 10_000_000_000
"""The limit is three centuries, since a stream may run for years."""
ROUNDING = 0.0505
"""Edges may cross by this many seconds, because a time may have been rounded to one decimal."""
MIN_LENGTH = 0.1
PLACE = "place in the file"
"""Under this key a row keeps what error messages call it, such as "line 3"."""
_Row = TypeVar("_Row", Fragment, Alternative)
_DECIMAL = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,2})?")


class Fault(Exception):
    """The document is malformed. The message says what is wrong, and what to do about it."""


def as_timeline(document: Any) -> Timeline:
    if not isinstance(document, dict) or not isinstance(document.get("fragments"), list):
        raise Fault('has no list of "fragments"; give the JSON that `medley identify` wrote')
    if (schema := _number(document, "schema", default=SCHEMA)) != SCHEMA:
        raise Fault(f"has schema {schema:g} and this medley reads schema {SCHEMA}; upgrade medley")
    numbered, layers = (_numbered(document.get(f"{kind}s") or [], kind) for kind in ("fragment", "layer"))
    duration = _time(
        document, "duration", default=max((pair[1].end for pair in numbered + layers), default=0.0)
    )

    for (number, fragment), (next_number, following) in pairwise(numbered):
        if fragment.end > following.start + ROUNDING:
            raise Fault(
                f"{number} ends at {fragment.end:g}, after {next_number} starts at "
                f"{following.start:g}; move one of the two edges"
            )
    for number, row in (pair for pair in numbered + layers if pair[1].end > duration + ROUNDING):
        raise Fault(f"{number} ends at {row.end:g}, after the mix at {duration:g}; move its end")
    limits = [*(fragment.start for _, fragment in numbered), duration][1:]
    fragments = tuple(
        replace(fragment, end=min(fragment.end, limit))
        for (_, fragment), limit in zip(numbered, limits, strict=True)
    )
    above = tuple(replace(layer, end=min(layer.end, duration)) for _, layer in layers)
    gaps = _objects(document, "unidentified")
    guesses = tuple(guess for gap in gaps for guess in _alternatives(gap))
    setlist = _setlist(document.get("setlist") or [])
    return Timeline(
        _text(document, "source"),
        duration,
        fragments,
        above,
        setlist,
        guesses,
        _searched(document, fragments),
        _pauses(document),
        _cuts(gaps),
        tuple(_span(gap) for gap in gaps if _truth(gap, "confirmed")),
    )


def _searched(document: dict[str, Any], fragments: tuple[Fragment, ...]) -> Span | None:
    """Return the searched span, widened to hold any fragments that were added outside it."""
    if not isinstance(part := document.get("searched"), dict):
        return None
    times = [
        _time(part, "start"),
        _time(part, "end"),
        *(time for one in fragments for time in (one.start, one.end)),
    ]
    return Span(min(times), max(times))


def _pauses(document: dict[str, Any]) -> tuple[Span, ...]:
    """Return the gaps that are no music. They are only hints, so those that overlap are passed over."""
    gaps, pauses = (
        (gap for gap in _objects(document, "unidentified") if gap.get("kind") == "other"),
        list[Span](),
    )
    for start, end in sorted((_time(gap, "start"), _time(gap, "end")) for gap in gaps):
        if end > start >= (pauses[-1].end if pauses else 0):
            pauses.append(Span(start, end))
    return tuple(pauses)


def _cuts(gaps: list[dict[str, Any]]) -> tuple[float, ...]:
    """Two gaps of one kind meet only where a person has split a gap."""
    return tuple(
        sorted(
            _time(later, "start")
            for earlier, later in pairwise(gaps)
            if "start" in later
            and (earlier.get("end"), earlier.get("kind")) == (later["start"], later.get("kind"))
        )
    )


def _span(item: dict[str, Any]) -> Span:
    return Span(_time(item, "start"), _time(item, "end"))


def _objects(item: dict[str, Any], name: str) -> list[dict[str, Any]]:
    return [one for one in item[name] if isinstance(one, dict)] if isinstance(item.get(name), list) else []


def _numbered(items: Any, kind: str) -> list[tuple[str, Fragment]]:
    """Return the fragments in order of their starts, each with its place in the file."""
    if not isinstance(items, list):
        raise Fault(f'"{kind}s" is not a list; write [] for none')
    numbered = []
    for number, item in enumerate(items, 1):
        place = str(item[PLACE]) if isinstance(item, dict) and PLACE in item else f"{kind} {number}"
        try:
            numbered.append((place, _fragment(item)))
        except Fault as fault:
            raise Fault(f"{place}: {fault}") from None
    return sorted(numbered, key=lambda pair: pair[1].start)


def _setlist(items: Any) -> tuple[SetlistEntry, ...]:
    statuses = get_args(SetlistEntry.__annotations__["status"])
    if not isinstance(items, list) or not all(
        isinstance(item, dict) and item.get("status") in statuses for item in items
    ):
        raise Fault('"setlist" is not as medley wrote it; write [] for none')
    return tuple(
        SetlistEntry(
            _text(item, "entry"),
            item["status"],
            _text(item, "song") or None,
            None if item.get("start") is None else _time(item, "start"),
            _truth(item, "in_order") is not False,
        )
        for item in items
    )


def _fragment(item: Any) -> Fragment:
    if not isinstance(item, dict):
        raise Fault('is not an object; write it like {"title": "Waterloo", "start": 12.4, "end": 40}')
    song, title = _text(item, "song"), _text(item, "title")
    if not one_line(song + title):
        raise Fault('has neither "song" nor "title"; add one, or delete the fragment')
    start, end = _time(item, "start"), _time(item, "end")
    if round(end - start, 6) < MIN_LENGTH:
        raise Fault(f"starts at {start:g} and ends at {end:g}; put the end at least {MIN_LENGTH} s later")
    tempo_ratio = _number(item, "tempo_ratio", default=1.0, within=(0.01, 100))
    song_start = _time(item, "song_start", default=0.0)
    evidence = tuple(kind for kind in _listed(item, "evidence") if isinstance(kind, str))
    fragment = Fragment(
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
        alternatives=_alternatives(item),
        path=_text(item, "path") or None,
        section=_text(item, "section") or None,
        same_recording=_truth(item, "same_recording"),
        tags=_tags(item),
        offset=_time(item, "offset", default=0.0),
        confirmed=bool(_truth(item, "confirmed")),
        jumps=_jumps(item),
        evidence=evidence,
        scores=_scores(item),
        words=None if item.get("words") is None else _text(item, "words"),
        work=_text(item, "work") or None,
        bars=_bars(item, "bars"),
        song_bars=_bars(item, "song_bars"),
        bpm=None if item.get("bpm") is None else _number(item, "bpm", within=(1, 10_000)),
        key=_text(item, "key") or None,
    )
    # Releases gave a typed fragment numbers for what it leaves out, and programs may rely on those.
    is_told = evidence == (WORDS,) or fragment.confirmed or item.get("qmax", 0) is None
    return _with_unknowns(fragment, item) if is_told else fragment


def _with_unknowns(row: _Row, item: dict[str, Any]) -> _Row:
    """Return the row with None for what was not measured. The end in the song follows from the start."""
    names = (name for name in MEASURES if hasattr(row, name))
    unknowns: dict[str, Any] = {
        name: None for name in names if item.get("song_start" if name == "song_end" else name) is None
    }
    return replace(row, **unknowns)


def _listed(item: dict[str, Any], name: str) -> list[Any]:
    if not isinstance(values := item.get(name) or [], list):
        raise Fault(f'"{name}" is not a list; write [] for none')
    return values


def _jumps(item: dict[str, Any]) -> tuple[tuple[float, float], ...]:
    pairs = _listed(item, "jumps")
    if not all(isinstance(pair, list) and len(pair) == 2 for pair in pairs):
        raise Fault('"jumps" is not a list of pairs of times; write [] for none')
    return tuple(
        (_time({"jumps": left}, "jumps"), _time({"jumps": reached}, "jumps")) for left, reached in pairs
    )


def _bars(item: dict[str, Any], name: str) -> tuple[int, int] | None:
    if (pair := item.get(name)) is None:
        return None
    if not isinstance(pair, list) or len(pair) != 2:
        raise Fault(f'"{name}" is {_shown(pair)}; write the first and the last bar like [9, 24], or null')
    first, last = (round(_number({name: bar}, name, within=(0, MAX_SECONDS))) for bar in pair)
    return first, last


def _scores(item: dict[str, Any]) -> dict[str, float]:
    if not isinstance(scores := item.get("scores") or {}, dict):
        raise Fault('"scores" is not an object; write {} for none')
    return {name: _number(scores, name) for name in scores}


def _tags(item: dict[str, Any]) -> dict[str, str]:
    if not isinstance(tags := item.get("tags") or {}, dict):
        raise Fault('"tags" is not an object; write {} for none')
    return {name: value for name in tags if (value := _text(tags, name))}


def _truth(item: dict[str, Any], name: str) -> bool | None:
    if (value := item.get(name)) is None or isinstance(value, bool):
        return value
    raise Fault(f'"{name}" is {_shown(value)}; write true, false or null, without quotes')


def _alternatives(holder: dict[str, Any]) -> tuple[Alternative, ...]:
    items = holder.get("alternatives") or []
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise Fault('"alternatives" is not a list of objects; write [] for none')
    others = (
        Alternative(
            song=_text(item, "song"),
            confidence=_number(item, "confidence", default=0.0, within=(0, 1)),
            title=_text(item, "title"),
            artist=_text(item, "artist"),
            start=None if item.get("start") is None else _time(item, "start"),
            end=None if item.get("end") is None else _time(item, "end"),
            song_start=_time(item, "song_start", default=0.0),
            transpose=_number(item, "transpose", default=0.0, within=(-12, 12)),
            tempo_ratio=_number(item, "tempo_ratio", default=1.0, within=(0.01, 100)),
            path=_text(item, "path") or None,
            tags=_tags(item),
            offset=_time(item, "offset", default=0.0),
            qmax=_number(item, "qmax", default=0.0),
            scores=_scores(item),
            same_work=bool(_truth(item, "same_work")),
        )
        for item in items
    )
    return tuple(
        _with_unknowns(other, item) if item.get("qmax", 0) is None else other
        for other, item in zip(others, items, strict=True)
    )


def _text(item: dict[str, Any], name: str) -> str:
    value = item.get(name)
    if value is None or isinstance(value, str) or type(value) is int:
        return "" if value is None else str(value)
    raise Fault(f'"{name}" is {_shown(value)}, which is not text; put it in quotes')


def _time(item: dict[str, Any], name: str, *, default: float | None = None) -> float:
    value = item.get(name)
    if isinstance(value, str) and (seconds := seconds_of(value)) is not None:
        item = {name: seconds}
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
            raise Fault(f'"{name}" is missing; add it')
        return default
    if isinstance(value, str) and _DECIMAL.fullmatch(value.strip()):
        value = float(value)
    if type(value) not in (int, float):
        raise Fault(f'"{name}" is {_shown(value)}, which is not a number; write it like 12.4')
    if not within[0] <= value <= within[1]:
        raise Fault(f'"{name}" is {_shown(value)}; give a number from {within[0]:.9g} to {within[1]:.9g}')
    return float(value)


def _shown(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)[:40]
