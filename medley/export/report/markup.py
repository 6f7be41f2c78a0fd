"""The parts of the page as HTML. Users' text enters only through `text`."""

from html import escape
from typing import TYPE_CHECKING

from medley.export.naming import UNIDENTIFIED, Entry, axis_ticks, semitones, song_title
from medley.export.report.figures import outline, plot_image, traced_path
from medley.export.text import clock, one_line
from medley.export.waveform import COLUMNS, Waveform
from medley.results import Span

if TYPE_CHECKING:
    from medley.search.plots import RecurrencePlot

MAX_TICKS = 10
LAST_LABELLED_SHARE = 0.95
"""A time further right on the axis would stick out of a phone's screen."""
LOW_CONFIDENCE = 0.7
_PLAY_ICON = '<svg viewBox="0 0 24 24" aria-hidden="true"><path d="M8 5v14l11-7z"/></svg>'


def text(value: str) -> str:
    return escape(one_line(value))


def lane(rows: list[Entry | Span], duration: float) -> str:
    """The labelled blocks above the waveform."""
    return "\n".join(
        f'<button class="block" {_target(row)} title="{text(row.name)}" '
        f'aria-label="Play {row.number}, {text(row.name)}" '
        f'style="--c:{row.colour};{_placed(row.fragment.start, row.fragment.end, duration)}">'
        f"<span><b>{_mark(row)}</b> <bdi>{text(song_title(row.fragment))}</bdi></span></button>"
        if isinstance(row, Entry)
        else f'<div class="gap" title="{UNIDENTIFIED}" style="{_placed(row.start, row.end, duration)}"></div>'
        for row in rows
    )


def wave(waveform: Waveform | None, entries: list[Entry], duration: float) -> str:
    """The waveform, painted with a gradient that changes colour at each fragment's edges."""
    if waveform is None:
        return ""
    stops = ['<stop class="unknown" offset="0"/>']
    for entry in entries:
        start, end = (
            f'offset="{time / duration:.5f}"' for time in (entry.fragment.start, entry.fragment.end)
        )
        stops.append(f'<stop class="unknown" {start}/><stop stop-color="{entry.colour}" {start}/>')
        stops.append(f'<stop stop-color="{entry.colour}" {end}/><stop class="unknown" {end}/>')
    return (
        f'<svg class="wave" viewBox="0 -100 {COLUMNS} 200" preserveAspectRatio="none" role="img" '
        f'aria-label="The waveform of the mix"><linearGradient id="songs">{"".join(stops)}</linearGradient>'
        f'<path fill="url(#songs)" opacity=".45" d="{outline(waveform.peak)}"/>'
        f'<path fill="url(#songs)" d="{outline(waveform.rms)}"/></svg>'
    )


def axis(duration: float) -> str:
    return "".join(
        f'<span style="left:{time / duration:.3%}">{clock(time)}</span>'
        for time in axis_ticks(duration, MAX_TICKS)
        if time < LAST_LABELLED_SHARE * duration
    )


def table(rows: list[Entry | Span]) -> str:
    head = (
        '<th><span class="unseen">Play</span></th><th>Song</th><th>In the mix</th><th>In the song</th>'
        '<th title="Semitones that the mix is above the song">Key</th>'
        '<th title="Above 1 the mix is faster than the song">Tempo</th><th>Confidence</th><th>Runners-up</th>'
    )
    body = "\n".join(_fragment_row(row) if isinstance(row, Entry) else _gap_row(row) for row in rows)
    return f"<table><thead><tr>{head}</tr></thead>\n<tbody>\n{body}\n</tbody></table>"


def plots(entries: list[Entry], found: "list[RecurrencePlot | None]") -> str:
    figures = [_figure(entry, plot) for entry, plot in zip(entries, found, strict=True) if plot is not None]
    if not figures:
        return ""
    return (
        '<section class="evidence"><h2>Why these matched</h2>'
        "<p>Each plot compares the mix (across) with the song (upwards). Marks are moments that sound alike; "
        "the coloured line is the path traced through them.</p>"
        f'<div class="plots">{"".join(figures)}</div></section>'
    )


def _fragment_row(entry: Entry) -> str:
    fragment = entry.fragment
    section = f'<span class="section">{text(fragment.section)}</span>' if fragment.section else ""
    byline = fragment.artist or (fragment.song if entry.name != song_title(fragment) else "")
    others = "".join(
        f"<li><bdi>{text(other.song)}</bdi> <span>{_percent(other.confidence)}</span></li>"
        for other in fragment.alternatives
    )
    meter = "meter low" if fragment.confidence < LOW_CONFIDENCE else "meter"
    return (
        f'<tr {_target(entry)} style="--c:{entry.colour}">'
        f'<td class="number"><button aria-label="Play {entry.number}, {text(entry.name)}">'
        f"<span>{_mark(entry)}</span>{_PLAY_ICON}</button></td>"
        f'<td class="song" title="{text(fragment.song)}">'
        f'<bdi class="title">{text(song_title(fragment))}</bdi>'
        f"<small><bdi>{text(byline)}</bdi>{section}</small></td>"
        f'<td data-label="In the mix">{_times(fragment.start, fragment.end)}</td>'
        f'<td data-label="In the song">{_times(fragment.song_start, fragment.song_end)}</td>'
        f'<td data-label="Key">{semitones(fragment.transpose).replace("-", "&minus;")}</td>'
        f'<td data-label="Tempo">{fragment.tempo_ratio:.2f}&times;</td>'
        f'<td data-label="Confidence"><span class="{meter}" style="--share:{fragment.confidence:.0%}"></span>'
        f"{_percent(fragment.confidence)}</td>"
        f'<td class="others" data-label="Runners-up">{f"<ul>{others}</ul>" if others else ""}</td></tr>'
    )


def _gap_row(gap: Span) -> str:
    return (
        f'<tr class="unidentified" data-time="{gap.start:.3f}"><td class="number">'
        f'<button aria-label="Play the unidentified passage at {clock(gap.start)}"><span>?</span>{_PLAY_ICON}'
        f'</button></td><td class="song">{UNIDENTIFIED}</td>'
        f'<td colspan="6">{_times(gap.start, gap.end)}</td></tr>'
    )


def _figure(entry: Entry, plot: "RecurrencePlot") -> str:
    return (
        f'<figure data-fragment="{entry.number}" style="--c:{entry.colour}">'
        f"<figcaption><b>{entry.number}</b> <bdi>{text(song_title(entry.fragment))}</bdi></figcaption>"
        f'<div class="up"><span>{clock(plot.song.start)}</span>song<span>{clock(plot.song.end)}</span></div>'
        f'<div class="plot" data-start="{plot.mix.start:.3f}" data-end="{plot.mix.end:.3f}">'
        f'<img alt="Recurrence plot of fragment {entry.number}" src="{plot_image(plot)}">'
        f'<svg viewBox="0 0 100 100" preserveAspectRatio="none" aria-hidden="true">'
        f'<path d="{traced_path(plot)}"/></svg><i></i></div>'
        f'<div class="across"><span>{clock(plot.mix.start)}</span>mix<span>{clock(plot.mix.end)}</span></div>'
        "</figure>"
    )


def _target(entry: Entry) -> str:
    return (
        f'data-layer data-time="{entry.fragment.start:.3f}"'
        if entry.is_layer
        else f'data-fragment="{entry.number}"'
    )


def _mark(entry: Entry) -> str:
    return "+" if entry.is_layer else str(entry.number)


def _placed(start: float, end: float, duration: float) -> str:
    return f"left:{start / duration:.3%};width:{(end - start) / duration:.3%}" if duration else ""


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else "&lt;1%"


def _times(start: float, end: float) -> str:
    return f"{clock(start)}&thinsp;&ndash;&thinsp;{clock(end)}"
