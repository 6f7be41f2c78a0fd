"""The timeline as a PNG or SVG: the waveform on top, and a row of bars for each song."""

import io
import re
import warnings
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from rich.cells import cell_len, set_cell_size

from medley.errors import MedleyWarning
from medley.export.naming import Entry, axis_ticks, entries, layer_entries, mix_name, semitones, summary
from medley.export.playback import open_playback
from medley.export.text import clock, one_line
from medley.export.waveform import COLUMNS, Waveform, WaveformMeter
from medley.results import Timeline

WAVEFORM_RATE = 16_000
WIDTH_INCHES = 12
ROW_INCHES = 0.36
WAVE_ROWS = 3.5
MAX_HEIGHT_INCHES = 100
DOTS_PER_INCH = 130
MAX_TICKS = 12
MAX_NAME_WIDTH = 44
MIN_CAPTIONED_SHARE = 0.14
"""A bar has room for its key and tempo if it spans this much of the mix."""
INK, SOFT, LINE, UNKNOWN = "#17181c", "#62666f", "#e3e4e9", "#a4a8b3"
_OWN_FONT = "DejaVu Sans"
_WIDER_FONTS = ("Noto Sans CJK JP", "Hiragino Sans", "Yu Gothic", "Malgun Gothic", "Arial Unicode MS")


def to_picture(timeline: Timeline, format: str, *, audio: str | None) -> bytes:
    """Draw the timeline as "png" or "svg". With `audio`, the mix's file, the waveform is drawn too."""
    waveform = _measure(audio, timeline.duration) if audio else None
    return saved_picture(partial(_draw, timeline, waveform), format, timeline.source)


def saved_picture(draw: Callable[[], Figure], format: str, source: str) -> bytes:
    """Return the figure's file, in which users' text stays text. `source` names the input in a warning."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    settings: dict[Any, Any] = {
        "font.family": [_OWN_FONT, *(name for name in _WIDER_FONTS if name in installed), "sans-serif"],
        "text.parse_math": False,
        "text.usetex": False,
        "svg.fonttype": "none",
        "svg.hashsalt": "medley",
    }
    file = io.BytesIO()
    with matplotlib.rc_context(settings), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        metadata = {"Date": None} if format == "svg" else {}
        draw().savefig(file, format=format, dpi=DOTS_PER_INCH, metadata=metadata)
    if format == "png" and any(re.match(r"Glyph \d+", str(warning.message)) for warning in caught):
        message = f"{source}: no font here has all the letters of the titles; svg keeps them"
        warnings.warn(message, MedleyWarning, stacklevel=2)
    return file.getvalue()


def _measure(audio: str, duration: float) -> Waveform:
    meter = WaveformMeter(duration, WAVEFORM_RATE)
    with open_playback(audio, WAVEFORM_RATE) as stream:
        for block in stream.blocks():
            meter.add(block)
    return meter.waveform()


def _draw(timeline: Timeline, waveform: Waveform | None) -> Figure:
    fragments = sorted(entries(timeline) + layer_entries(timeline), key=lambda entry: entry.fragment.start)
    bars = Counter(entry.name for entry in fragments)
    names = list(bars)
    top = -WAVE_ROWS if waveform else 0
    rows = max(len(names), 1) - top
    figure = Figure((WIDTH_INCHES, min(1.1 + rows * ROW_INCHES, MAX_HEIGHT_INCHES)), layout="constrained")
    figure.get_layout_engine().set(w_pad=0.2, h_pad=0.15)  # type: ignore[union-attr, call-arg]
    axes = figure.add_subplot(xlim=(0, timeline.duration or 1), ylim=(rows + top, top))
    axes.set_title(shortened(mix_name(timeline)), loc="left", color=INK, fontweight="bold", pad=10)
    axes.set_title(summary(timeline), loc="right", color=SOFT, fontsize=10, pad=10)
    ticks = axis_ticks(timeline.duration, MAX_TICKS)
    axes.set_xticks(ticks, [clock(time) for time in ticks], color=SOFT)
    axes.set_yticks(np.arange(len(names)) + 0.5, [shortened(name) for name in names], color=INK)
    axes.tick_params(length=0, pad=6)
    axes.spines[:].set_visible(False)
    axes.set_axisbelow(True)
    axes.grid(color=LINE, linewidth=0.8)

    for gap in timeline.unidentified:
        axes.axvspan(gap.start, gap.end, facecolor="none", edgecolor=LINE, hatch="////", linewidth=0)
    for entry in fragments:
        _draw_bar(axes, entry, names.index(entry.name) + 0.5, timeline.duration, alone=bars[entry.name] == 1)
    if waveform:
        _draw_waveform(axes, waveform, timeline)
    return figure


def _draw_bar(axes: Axes, entry: Entry, row: float, duration: float, *, alone: bool) -> None:
    """Draw a fragment's bar. A bar that is `alone` in its row may have its caption beside it."""
    fragment = entry.fragment
    length = fragment.end - fragment.start
    height = 0.5 if entry.is_layer else 0.74
    axes.barh(row, length, height, fragment.start, color=entry.colour, edgecolor="white", linewidth=0.6)
    caption = "layer, " * entry.is_layer + (
        "by its words"
        if fragment.transpose is None or fragment.tempo_ratio is None
        else f"key {semitones(fragment.transpose)}, {fragment.tempo_ratio:.2f}x"
    )
    write = partial(axes.text, y=row, size=8, va="center_baseline", in_layout=False)
    if length >= MIN_CAPTIONED_SHARE * duration:
        write(fragment.start + length / 2, s=caption, color="white", weight="bold", ha="center")
    elif alone and fragment.end < duration / 2:
        write(fragment.end, s=f"  {caption}", color=SOFT)
    elif alone:
        write(fragment.start, s=f"{caption}  ", color=SOFT, ha="right")


def _draw_waveform(axes: Axes, waveform: Waveform, timeline: Timeline) -> None:
    times = np.linspace(0, timeline.duration, COLUMNS)
    spans = [(gap.start, gap.end, UNKNOWN) for gap in timeline.unidentified]
    spans += [(entry.fragment.start, entry.fragment.end, entry.colour) for entry in entries(timeline)]
    middle = -WAVE_ROWS / 2
    for start, end, colour in spans:
        inside = np.r_[start, times[(start < times) & (times < end)], end]
        for levels, opacity in ((waveform.peak, 0.45), (waveform.rms, 1.0)):
            heights = np.interp(inside, times, levels) * middle * 0.88
            axes.fill_between(inside, middle - heights, middle + heights, color=colour, alpha=opacity, lw=0)


def shortened(name: str) -> str:
    name = one_line(name)
    return name if cell_len(name) <= MAX_NAME_WIDTH else set_cell_size(name, MAX_NAME_WIDTH - 1) + "…"
