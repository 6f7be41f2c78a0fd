"""Results as labelled spans, as JAMS and as a table."""

from collections.abc import Sequence

from medley.export.text import clock, one_line
from medley.export.write.chord_chart import chord_chart
from medley.export.write.columns import align_columns, paragraph
from medley.export.write.labels import Label
from medley.export.write.labels import to_jams as labels_to_jams
from medley.structure.results import Analysis, Bars, ChordChanges, Choruses, Repeats, Sections, spans_from


def labels(result: Analysis) -> list[Label]:
    """Return the main finding as spans that do not overlap."""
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
    if isinstance(result, Bars) and result.bar_length and result.bars:
        return _numbered("bar", result.bars, result.bars[-1] + result.bar_length, result)
    if isinstance(result, ChordChanges) and result.chords:
        return [Label(chord.start, chord.end, chord.label) for chord in result.chords]
    if isinstance(result, ChordChanges) and result.chord_changes:
        return _numbered("chord", result.chord_changes, result.duration, result)
    return []


def _numbered(name: str, starts: Sequence[float], last_end: float, result: Analysis) -> list[Label]:
    spans = spans_from(starts, last_end, result)
    return [Label(span.start, span.end, f"{name} {number}") for number, span in enumerate(spans, 1)]


def repeats(result: Analysis) -> Repeats:
    return result.repeats if isinstance(result, Choruses | Bars) else ()


def summary(result: Analysis) -> str:
    if result.reason:
        return f"nothing found ({result.reason})"
    if isinstance(result, Bars):
        tempo = f", {result.beats_per_bar} beats a bar at {result.bpm:.0f} bpm" if result.bpm else ""
        return f"{len(result.bars)} bars of {result.bar_length:.2f} s{tempo}"
    if isinstance(result, Sections):
        return "form " + " ".join(section.label for section in result.sections)
    if isinstance(result, ChordChanges) and result.key:
        return result.key
    one, many = ("chorus", "choruses") if isinstance(result, Choruses) else ("chord change", "chord changes")
    count = len(labels(result))
    return f"{count} {one if count == 1 else many}"


def to_jams(result: Analysis) -> str:
    namespace = "chord" if isinstance(result, ChordChanges) and result.chords else "segment_open"
    return labels_to_jams(
        labels(result),
        source=result.source,
        duration=result.duration,
        namespace=namespace,
        sandbox=result.to_dict(),
    )


def to_table(result: Analysis, width: int | None) -> str:
    parts = [paragraph(f"{one_line(result.source)}: {summary(result)}", width)]
    if isinstance(result, ChordChanges) and result.key and result.bars:
        parts.append(chord_chart(result, width))
    elif spans := labels(result):
        rows = [
            [
                span.text,
                clock(span.start, decimals=1),
                clock(span.end, decimals=1),
                f"{span.end - span.start:.1f} s",
            ]
            for span in spans
        ]
        parts.append(
            align_columns(
                ("part", "start", "end", "length"),
                rows,
                right=("start", "end", "length"),
                width=width,
                title="part",
            )
        )
    if groups := repeats(result):
        rows = [
            [str(number), ", ".join(f"{clock(span.start)}-{clock(span.end)}" for span in group)]
            for number, group in enumerate(groups, 1)
        ]
        parts.append(align_columns(("repeat", "passages"), rows, width=width, title="passages"))
    return "\n".join(parts)
