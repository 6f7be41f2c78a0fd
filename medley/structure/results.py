"""What the four analyses return. Times are seconds; the fields but `evidence` are those of the JSON."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from medley.results import SCHEMA, Span

Repeats = tuple[tuple[Span, ...], ...]
"""Groups of passages that repeat each other, the longest passages first."""


class NothingFound(Exception):
    """Ends an analysis early; the caller gets an empty result with this message as its reason."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """The similarity matrix or the curve that a result was read from."""

    name: str
    edges: NDArray[np.floating]
    """Where each step of `values` starts, and where the last one ends."""
    values: NDArray[np.floating]
    """(steps,) or (steps, steps)"""


@dataclass(frozen=True, kw_only=True)
class Analysis:
    source: str = ""
    duration: float = 0.0
    reason: str | None = None
    """Why the result is empty, if it is."""
    evidence: Evidence | None = field(default=None, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        document = asdict(replace(self, evidence=None))
        del document["evidence"]
        return {"schema": SCHEMA, **document}


@dataclass(frozen=True)
class Chorus:
    start: float
    end: float
    transpose: int
    """Semitones above the first chorus, -5 to 6."""


@dataclass(frozen=True, kw_only=True)
class Choruses(Analysis):
    choruses: tuple[Chorus, ...] = ()
    repeats: Repeats = ()
    """The song's other repeats."""


@dataclass(frozen=True)
class Section:
    start: float
    end: float
    label: str
    """A, B, C... in order of appearance. Sections that repeat each other share a label."""


@dataclass(frozen=True, kw_only=True)
class Sections(Analysis):
    sections: tuple[Section, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Bars(Analysis):
    bar_length: float | None = None
    bars: tuple[float, ...] = ()
    """Where each bar starts."""
    repeats: Repeats = ()


@dataclass(frozen=True, kw_only=True)
class ChordChanges(Analysis):
    chord_changes: tuple[float, ...] = ()


def instant(seconds: float | np.floating) -> float:
    """A time as results hold it: a plain float, to the millisecond."""
    return round(float(seconds), 3)


def key_shift(semitones: int) -> int:
    return (int(semitones) + 5) % 12 - 5


def as_repeats(groups: list[list[tuple[float, float]]]) -> Repeats:
    spans = [tuple(Span(instant(start), instant(end)) for start, end in sorted(group)) for group in groups]
    return tuple(sorted(spans, key=lambda group: (-max(s.end - s.start for s in group), group[0].start)))


def as_sections(edges: NDArray[np.float64], groups: NDArray[np.int64]) -> tuple[Section, ...]:
    """Sections between `edges`, lettered by their group numbers: A to Z, then A2 and so on."""
    order = list(dict.fromkeys(groups.tolist()))
    names = {g: chr(ord("A") + n % 26) + (str(n // 26 + 1) if n >= 26 else "") for n, g in enumerate(order)}
    return tuple(
        Section(instant(start), instant(end), names[group])
        for start, end, group in zip(edges[:-1], edges[1:], groups.tolist(), strict=True)
    )
