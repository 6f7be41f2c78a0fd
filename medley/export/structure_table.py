"""Results as labelled spans and as table rows."""

from collections.abc import Callable, Sequence
from itertools import pairwise

from medley.export.labels import Label
from medley.export.text import clock, one_line
from medley.structure.results import Analysis, Bars, ChordChanges, Choruses, Repeats, Sections

Table = Callable[[Sequence[str], Sequence[Sequence[str]], Sequence[str]], str]
"""Lays out a header and rows, with the named columns flush right."""


def labels(result: Analysis) -> list[Label]:
    """The main finding as spans that do not overlap. A chord lasts from one change to the next."""
    if isinstance(result, Choruses):
        return [
            Label(
                part.start,
                part.end,
                f"chorus {number}" + (f" ({part.transpose:+})" if part.transpose else ""),
            )
            for number, part in enumerate(result.choruses, 1)
        ]
    if isinstance(result, Sections):
        return [Label(part.start, part.end, part.label) for part in result.sections]
    if isinstance(result, Bars) and result.bar_length:
        return _numbered("bar", [*result.bars, min(result.bars[-1] + result.bar_length, result.duration)])
    if isinstance(result, ChordChanges) and result.chord_changes:
        return _numbered("chord", [*result.chord_changes, result.duration])
    return []


def _numbered(name: str, edges: list[float]) -> list[Label]:
    spans = [(start, end) for start, end in pairwise(edges) if end > start]
    return [Label(start, end, f"{name} {number}") for number, (start, end) in enumerate(spans, 1)]


def repeats(result: Analysis) -> Repeats:
    return result.repeats if isinstance(result, Choruses | Bars) else ()


def summary(result: Analysis) -> str:
    if result.reason:
        return f"nothing found ({result.reason})"
    if isinstance(result, Bars):
        return f"{len(result.bars)} bars of {result.bar_length:.2f} s"
    if isinstance(result, Sections):
        return "form " + " ".join(section.label for section in result.sections)
    one, many = ("chorus", "choruses") if isinstance(result, Choruses) else ("chord change", "chord changes")
    count = len(labels(result))
    return f"{count} {one if count == 1 else many}"


def to_table(result: Analysis, table: Table) -> str:
    parts = [f"{one_line(result.source)}: {summary(result)}\n"]
    if spans := labels(result):
        rows = [
            [
                span.text,
                clock(span.start, decimals=1),
                clock(span.end, decimals=1),
                f"{span.end - span.start:.1f} s",
            ]
            for span in spans
        ]
        parts.append(table(("part", "start", "end", "length"), rows, ("start", "end", "length")))
    if groups := repeats(result):
        rows = [
            [str(number), ", ".join(f"{clock(span.start)}-{clock(span.end)}" for span in group)]
            for number, group in enumerate(groups, 1)
        ]
        parts.append(table(("repeat", "passages"), rows, ()))
    return "\n".join(parts)
