"""Chords as a musician's chart, bar by bar."""

from itertools import groupby

import numpy as np

from medley.export.text import clock
from medley.results import Span
from medley.structure.chord_names import chart_symbol
from medley.structure.results import Chord, ChordChanges, spans_from

BARS_A_LINE = 4
LEAST_SHARE = 0.18
"""A chord is shown only if it fills this share of a bar. A shorter chord anticipates the next bar."""


def chord_chart(result: ChordChanges, width: int | None = None) -> str:
    """Return the chart. Each line begins with its time, and a new line starts after a silence."""
    chart = _chart(result, BARS_A_LINE)
    is_too_wide = width is not None and max(map(len, chart.splitlines()), default=0) > width
    return _chart(result, BARS_A_LINE // 2) if is_too_wide else chart


def _chart(result: ChordChanges, bars_a_line: int) -> str:
    length = float(np.median(np.diff(result.bars))) if len(result.bars) > 1 else result.duration
    lines: list[list[Span]] = []
    for bar in spans_from(result.bars, result.bars[-1] + length, result):
        if not lines or len(lines[-1]) == bars_a_line or bar.start > lines[-1][-1].end:
            lines.append([])
        lines[-1].append(bar)
    cells = [[_symbols(bar, result.chords) for bar in line] for line in lines]
    widths = [max((len(row[at]) for row in cells if at < len(row)), default=0) for at in range(bars_a_line)]
    times = [clock(line[0].start, decimals=1) for line in lines]
    return "".join(
        f"{time:>{len(times[-1])}}  | {' | '.join(map(str.ljust, row, widths))} |\n"
        for time, row in zip(times, cells, strict=True)
    )


def _symbols(bar: Span, chords: tuple[Chord, ...]) -> str:
    seconds = np.array([min(one.end, bar.end) - max(one.start, bar.start) for one in chords])
    least = min(LEAST_SHARE * (bar.end - bar.start), seconds.max())
    held = (chords[number].label for number in np.flatnonzero(seconds >= least).tolist())
    return " ".join(chart_symbol(label) for label, _ in groupby(held))
