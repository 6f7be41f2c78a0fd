"""The results of the four analyses. Times are in seconds. The JSON has every field except `evidence`."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from medley.results import SCHEMA, Span

Repeats = tuple[tuple[Span, ...], ...]
"""Groups of passages that repeat each other, the longest passages first."""

SILENT, NO_NOTES = "the recording is silent", "the sound has no changing notes"


class NothingFound(Exception):
    """This ends an analysis early. The caller gets an empty result with this message as its reason."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """The similarity matrix or the curve that a result was read from.

    Attributes:
        name: What the values are.
        edges: Where each step of `values` starts, and where the last one ends, in seconds.
        values: An array of shape (steps,) or (steps, steps).
    """

    name: str
    edges: NDArray[np.floating]
    values: NDArray[np.floating]


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """The fields that all four results share.

    Attributes:
        source: The song's path as it was given, or "samples".
        duration: Its length in seconds.
        reason: Why the result is empty, if it is.
        silences: The silent spans, which belong to no chorus, section, bar or chord.
        evidence: What the result was read from. It is not in the JSON.
    """

    source: str = ""
    duration: float = 0.0
    reason: str | None = None
    silences: tuple[Span, ...] = ()
    evidence: Evidence | None = field(default=None, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the document that `--format json` writes."""
        document = asdict(replace(self, evidence=None))
        del document["evidence"]
        return {"schema": SCHEMA, **document}


@dataclass(frozen=True)
class Chorus:
    """One playing of the chorus.

    Attributes:
        start: The start in seconds.
        end: The end in seconds.
        transpose: Semitones above the first chorus, -5 to 6.
    """

    start: float
    end: float
    transpose: int


@dataclass(frozen=True, kw_only=True)
class Choruses(Analysis):
    """The result of `chorus`. It also has the fields of `Analysis`.

    Attributes:
        choruses: The choruses, in order.
        repeats: The song's other groups of passages that repeat each other, the longest first.
    """

    choruses: tuple[Chorus, ...] = ()
    repeats: Repeats = ()


@dataclass(frozen=True)
class Section:
    """One part of a song's form.

    Attributes:
        start: The start in seconds.
        end: The end in seconds.
        label: A, B, C... in order of appearance. Sections that repeat each other share a label.
    """

    start: float
    end: float
    label: str


@dataclass(frozen=True, kw_only=True)
class Sections(Analysis):
    """The result of `sections`. It also has the fields of `Analysis`.

    Attributes:
        sections: The sections, in order. They cover all of the song but its `silences`.
    """

    sections: tuple[Section, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Bars(Analysis):
    """The result of `bars`. It also has the fields of `Analysis`.

    Attributes:
        bar_length: The length in seconds of the bars that fill the most time, or None if there is no pulse.
        bars: Where each bar starts, in seconds. The bars follow changes of tempo and metre.
        repeats: Groups of passages that repeat each other, the longest first.
        beats: Where each beat falls, in seconds. The published method finds none.
        bpm: The beats a minute in the bars of `bar_length`, or None without `beats`.
        beats_per_bar: The number of beats in those bars, or None without `beats`. 6/8 time has two.
    """

    bar_length: float | None = None
    bars: tuple[float, ...] = ()
    repeats: Repeats = ()
    beats: tuple[float, ...] = ()
    bpm: float | None = None
    beats_per_bar: int | None = None


@dataclass(frozen=True)
class Chord:
    """One chord, for as long as it is held.

    Attributes:
        start: The start in seconds.
        end: The end in seconds.
        label: The name in Harte's syntax, such as "C:maj", "F#:min7", "G:7", or "N" for no chord.
    """

    start: float
    end: float
    label: str


@dataclass(frozen=True, kw_only=True)
class ChordChanges(Analysis):
    """The result of `chords`. It also has the fields of `Analysis`.

    Attributes:
        chord_changes: The times at which the chord changes, in seconds.
        chords: The chords in order, from the song's start to its end. The published method names none.
        key: The key of most of the song, such as "A minor", or None if no chord is named.
        bars: Where each bar starts, in seconds, if the chords are named and there is a pulse.
    """

    chord_changes: tuple[float, ...] = ()
    chords: tuple[Chord, ...] = ()
    key: str | None = None
    bars: tuple[float, ...] = ()


def instant(seconds: float | np.floating) -> float:
    """Round a time as results hold it: a plain float, to the millisecond."""
    return round(float(seconds), 3)


def as_repeats(groups: list[list[tuple[float, float]]]) -> Repeats:
    spans = [tuple(Span(instant(start), instant(end)) for start, end in sorted(group)) for group in groups]
    return tuple(sorted(spans, key=lambda group: (-max(s.end - s.start for s in group), group[0].start)))


def as_sections(edges: NDArray[np.float64], groups: NDArray[np.int64]) -> tuple[Section, ...]:
    """Return the sections between `edges`, lettered by their groups: A to Z, then A2 and so on."""
    order = list(dict.fromkeys(groups.tolist()))
    names = {g: chr(ord("A") + n % 26) + (str(n // 26 + 1) if n >= 26 else "") for n, g in enumerate(order)}
    return tuple(
        Section(instant(start), instant(end), names[group])
        for start, end, group in zip(edges[:-1], edges[1:], groups.tolist(), strict=True)
    )


def spans_from(starts: Sequence[float], last_end: float, result: Analysis) -> list[Span]:
    """Return a span from each start to the next start, or to where the sound stops."""
    stops = [*(silence.start for silence in result.silences), result.duration]
    ends = (
        min([end, *(stop for stop in stops if stop >= start)]) for start, end in pairwise([*starts, last_end])
    )
    return [Span(start, end) for start, end in zip(starts, ends, strict=True) if end > start]
