"""A result as a PNG: the matrix or curve that it was read from, above what was found."""

import io
import os

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from medley.export.naming import axis_ticks
from medley.export.text import clock, one_line
from medley.export.write.labels import Label
from medley.export.write.picture import DOTS_PER_INCH, INK, LINE, MAX_TICKS, SOFT, UNKNOWN
from medley.export.write.structure_table import labels, repeats, summary
from medley.jit.librosa import import_librosa
from medley.structure.chord_names import chart_symbol
from medley.structure.results import Analysis, ChordChanges, Choruses, Evidence, Sections

WIDTH_INCHES = 9
ROW_INCHES = 0.3
CURVE_ROW_SECONDS, CURVE_ROW_INCHES, MOST_CURVE_ROWS = 60, 1.3, 10
NAME_HEIGHT = 1.05
"""The height at which chord names are drawn, just above the curve's maximum of 1."""
MOST_REPEAT_ROWS = 8
MOST_TITLE_LETTERS = 90
ACCENT = "#d1495b"
LETTER_COLOURS = ("#2f6fb0", "#d1495b", "#2a9070", "#c77c1e", "#7d5bb5", "#1f8fa6", "#8c6d4f", "#6b7280")


def to_png(result: Analysis) -> bytes:
    file = io.BytesIO()
    with matplotlib.rc_context({"text.parse_math": False, "text.usetex": False, "font.size": 9}):
        if result.evidence is None:
            figure = Figure((WIDTH_INCHES, 1), layout="constrained")
        elif isinstance(result, ChordChanges):
            figure = _curve_figure(result, result.evidence)
        else:
            figure = _matrix_figure(result, result.evidence)
        name = one_line(os.path.basename(result.source))[:MOST_TITLE_LETTERS]
        title = f"{name}\n{summary(result)[:MOST_TITLE_LETTERS]}"
        figure.suptitle(title, x=0.02, ha="left", color=INK, fontweight="bold")
        figure.savefig(file, format="png", dpi=DOTS_PER_INCH)
    return file.getvalue()


def _matrix_figure(result: Analysis, evidence: Evidence) -> Figure:
    spans, groups = labels(result), repeats(result)[:MOST_REPEAT_ROWS]
    heights = (WIDTH_INCHES - 1, ROW_INCHES * (1.3 + len(groups)))
    figure = Figure((WIDTH_INCHES, sum(heights) + 1), layout="constrained")
    matrix, strip = figure.subplots(2, sharex=True, height_ratios=heights)
    darkest, lightest = np.percentile(evidence.values, [99.5, 30])
    import_librosa().display.specshow(
        evidence.values, x_coords=evidence.edges, y_coords=evidence.edges,
        ax=matrix, cmap="Greys", vmin=lightest, vmax=darkest, auto_aspect=False,
    )  # fmt: skip
    ticks = axis_ticks(result.duration, MAX_TICKS)
    matrix.set_yticks(ticks, [clock(time) for time in ticks])
    strip.set_xticks(ticks, [clock(time) for time in ticks])
    matrix.set(xlim=(0, result.duration), ylim=(result.duration, 0))
    matrix.set_title(f"{evidence.name} (dark is alike)", loc="right", color=SOFT, size=9)

    letters = list(dict.fromkeys(span.text for span in spans))
    named = isinstance(result, Choruses | Sections)
    for span in spans:
        shade = letters.index(span.text) % len(LETTER_COLOURS)
        colour = LETTER_COLOURS[shade] if isinstance(result, Sections) else ACCENT
        _draw_span(strip, span, 0, colour)
        if named:
            corners = np.array([span.start, span.end])
            matrix.fill(corners[[0, 1, 1, 0]], corners[[0, 0, 1, 1]], fill=False, edgecolor=colour, lw=1.6)
            text = span.text.removeprefix("chorus ")
            strip.text(corners.mean(), 0, text, color="white", weight="bold", ha="center", va="center")
    for row, group in enumerate(groups, 1):
        for passage in group:
            _draw_span(strip, Label(passage.start, passage.end, ""), row, UNKNOWN)
    rows = [type(result).__name__.lower(), *(f"repeat {number + 1}" for number in range(len(groups)))]
    strip.set_yticks(range(len(rows)), rows)
    strip.set_ylim(len(rows) - 0.4, -0.6)
    _plain(matrix)
    _plain(strip)
    return figure


def _draw_span(axes: Axes, span: Label, row: int, colour: str) -> None:
    axes.barh(row, span.end - span.start, 0.8, span.start, color=colour, edgecolor="white", linewidth=0.8)


def _curve_figure(result: ChordChanges, evidence: Evidence) -> Figure:
    count = min(int(np.ceil(result.duration / CURVE_ROW_SECONDS)), MOST_CURVE_ROWS)
    width = result.duration / count
    figure = Figure((WIDTH_INCHES, 0.8 + count * CURVE_ROW_INCHES), layout="constrained")
    rows = figure.subplots(count, squeeze=False)[:, 0]
    rows[0].set_title(f"{evidence.name}, with the changes in red", loc="right", color=SOFT, size=9)
    ticks = axis_ticks(result.duration, MAX_TICKS * count)
    for row, axes in enumerate(rows):
        axes.vlines(result.chord_changes, 0, 1, transform=axes.get_xaxis_transform(), color=ACCENT, lw=0.7)
        axes.plot((evidence.edges[:-1] + evidence.edges[1:]) / 2, evidence.values, color=INK, lw=0.8)
        for chord in (one for one in result.chords if row * width <= one.start < (row + 1) * width):
            symbol = chart_symbol(chord.label)
            axes.text(chord.start + width / 400, NAME_HEIGHT, symbol, size=7, rotation=90, clip_on=True)
        if result.chords:
            axes.set(ylim=(0, 2 * NAME_HEIGHT), yticks=(0, 1))
        axes.set_xticks(ticks, [clock(time) for time in ticks])
        axes.set_xlim(row * width, (row + 1) * width)
        _plain(axes)
    return figure


def _plain(axes: Axes) -> None:
    axes.tick_params(length=0, labelcolor=SOFT)
    axes.spines[:].set_color(LINE)
