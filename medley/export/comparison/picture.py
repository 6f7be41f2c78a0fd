"""A cross-recurrence plot with its paths, as a PNG or SVG."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from medley.export.naming import PALETTE, axis_ticks, mix_name, path_pieces, semitones, song_name, time_range
from medley.export.text import clock
from medley.export.write.picture import INK, MAX_TICKS, SOFT, saved_picture, shortened
from medley.results import Fragment, Timeline

if TYPE_CHECKING:
    from medley.search.plots import RecurrencePlot

INCHES = (10, 8)
_MOST_CAPTIONS = 12
"""With more passages than this, a path has only its number beside it."""


def plot_picture(
    plot: "RecurrencePlot",
    passages: Sequence[Fragment],
    names: tuple[str, str],
    heading: str,
    format: str,
    *,
    first_number: int = 1,
) -> str | bytes:
    """Draw the mix from left to right and the song upwards. `names` are theirs."""

    def draw() -> Figure:
        figure = Figure(INCHES, layout="constrained")
        axes, extent = figure.add_subplot(), (plot.mix.start, plot.mix.end, plot.song.start, plot.song.end)
        axes.imshow(plot.matrix, "Greys", vmin=0, vmax=1, aspect="auto", origin="lower", extent=extent)
        for number, row in enumerate(passages, first_number):
            colour, pieces = PALETTE[number % len(PALETTE)], path_pieces(row)
            for piece in pieces:
                axes.plot(
                    *zip(*piece, strict=True), color=colour, linewidth=5, alpha=0.55, solid_capstyle="butt"
                )
            caption = f": key {semitones(row.transpose or 0)}, {row.tempo_ratio:.2f}x"
            axes.annotate(
                f"{number}{caption * (len(passages) <= _MOST_CAPTIONS)}",
                pieces[0][0],
                (14, 4),
                textcoords="offset points",
                color="white",
                size=8,
                weight="bold",
                bbox={"color": colour, "boxstyle": "round,pad=0.25"},
                annotation_clip=False,
                in_layout=False,
            )
        for axis, span, name in zip((axes.xaxis, axes.yaxis), (plot.mix, plot.song), names, strict=True):
            step = axis_ticks(span.end - span.start, MAX_TICKS).step
            ticks = range(-(-int(span.start) // step) * step, int(span.end) + 1, step)
            axis.set_ticks(ticks, [clock(time) for time in ticks], color=SOFT)
            axis.set_label_text(shortened(name), color=INK)
        axes.set(xlim=extent[:2], ylim=extent[2:])
        axes.set_title(heading, loc="left", color=INK, fontweight="bold", pad=10)
        return figure

    picture = saved_picture(draw, format, names[0])
    return picture if format == "png" else picture.decode()


def row_picture(plot: "RecurrencePlot", timeline: Timeline, number: int, format: str) -> str | bytes:
    row = timeline.fragments[number - 1]
    heading = f"Row {number}, {time_range(row)}, confidence {row.confidence:.2f}"
    return plot_picture(
        plot, [row], (mix_name(timeline), song_name(row)), heading, format, first_number=number
    )
