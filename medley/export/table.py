"""Timelines and rankings as text for people."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from medley.export.columns import align_columns
from medley.export.naming import Entry, entries, entries_and_gaps, rendition, semitones, summary
from medley.export.text import clock, one_line
from medley.results import Fragment, Ranking, Span, Timeline

PICTURE_WIDTH = 78
_WHOLE_SECONDS = 100.0
_NUMERIC = ("#", "Start", "End", "In song", "Key", "Tempo", "Confidence", "Qmax")


def timeline_table(timeline: Timeline, *, width: int | None = None, colour: bool = False) -> str:
    """A heading, a one-line picture, and a row for each fragment and gap."""
    heading = f"{one_line(timeline.source)}: {summary(timeline)}\n"
    if not timeline.fragments:
        return heading
    header = ["#", "Start", "End", "Song", "In song", "Key", "Tempo", "Confidence"]
    if any(fragment.section for fragment in timeline.fragments):
        header.insert(header.index("In song"), "Section")
    if any(fragment.same_recording for fragment in timeline.fragments + timeline.layers):
        header.insert(header.index("In song"), "Plays")
    rows = [
        [_cells(row).get(name, "") for name in header] for row in entries_and_gaps(timeline, with_layers=True)
    ]
    picture = timeline_picture(timeline, min(width or PICTURE_WIDTH, PICTURE_WIDTH), colour=colour)
    return f"{heading}{picture}\n\n{align_columns(header, rows, right=_NUMERIC, width=width)}"


def stream_table(timeline: Timeline, playing: Sequence[Fragment], *, rows: int | None, width: int) -> str:
    """The last `rows` of what has ended, and then what is playing."""
    heading = f"{one_line(timeline.source)}: {clock(timeline.duration)} heard\n"
    fragments = (*timeline.fragments, *playing)
    skipped = max(0, len(fragments) - (rows or len(fragments)))
    shown = entries(replace(timeline, fragments=fragments[skipped:], layers=()))
    header = ["Start", "End", "Song", "Key", "Tempo", "Confidence"]
    cells = [_cells(one) | ({"End": "playing"} if one.fragment in playing else {}) for one in shown]
    table = align_columns(
        header, [[row[name] for name in header] for row in cells], right=_NUMERIC, width=width
    )
    return f"{heading}\n{table}" if cells else heading


def looks_played_through(timeline: Timeline) -> bool:
    """Whether other versions of songs go on for minutes each, with holes that `--whole-songs` would fill."""
    runs = [list(run) for _, run in groupby(timeline.fragments, key=lambda fragment: fragment.song)]
    long = [run for run in runs if run[-1].end - run[0].start >= _WHOLE_SECONDS and not run[0].same_recording]
    has_holes = (
        any(len(run) > 1 for run in long)
        or sum(gap.end - gap.start for gap in timeline.unidentified) > timeline.duration / 10
    )
    return len(long) >= max(1, len(runs) / 3) and has_holes


def timeline_picture(timeline: Timeline, width: int, *, colour: bool = False) -> str:
    """The mix from left to right in `width` characters: numbered bars for fragments, dots for gaps."""
    bar, dot = ("━", "·") if colour else ("=", ".")
    picture, drawn = "", 0
    for entry in entries(timeline):
        left = round(entry.fragment.start / timeline.duration * width)
        right = round(entry.fragment.end / timeline.duration * width)
        if right <= left:
            continue
        number = str(entry.number)
        text = (number if len(number) < right - left else "|").ljust(right - left, bar)
        picture += dot * (left - drawn) + (_painted(text, entry.colour) if colour else text)
        drawn = right
    return picture + dot * (width - drawn)


def ranking_table(ranking: Ranking, *, width: int | None = None) -> str:
    heading = f"{one_line(ranking.source)}: {clock(ranking.duration)}"
    if not ranking.matches:
        return f"{heading}, no indexed song found\n"
    header = ["#", "Song", "Title", "Artist", "Key", "Qmax", "Confidence"]
    rows = [
        [
            str(rank),
            match.song,
            match.title,
            match.artist,
            semitones(match.transpose),
            f"{match.qmax:.1f}",
            f"{match.confidence:.2f}",
        ]
        for rank, match in enumerate(ranking.matches, 1)
    ]
    return f"{heading}\n\n{align_columns(header, rows, right=_NUMERIC, width=width)}"


def _cells(row: Entry | Span) -> dict[str, str]:
    span = row.fragment if isinstance(row, Entry) else row
    times = {"Start": clock(span.start, decimals=1), "End": clock(span.end, decimals=1)}
    if isinstance(row, Span):
        return times | {"Song": "(unidentified)"}
    fragment = row.fragment
    return times | {
        "#": "+" if row.is_layer else str(row.number),
        "Plays": rendition(fragment),
        "Song": row.name,
        "Section": fragment.section or "",
        "In song": f"{clock(fragment.song_start)}-{clock(fragment.song_end)}",
        "Key": semitones(fragment.transpose),
        "Tempo": f"{fragment.tempo_ratio:.2f}x",
        "Confidence": f"{fragment.confidence:.2f}",
    }


def _painted(text: str, colour: str) -> str:
    """In the nearest of the 256 colours that every terminal has."""
    red, green, blue = (max(0, round((level - 55) / 40)) for level in bytes.fromhex(colour[1:]))
    return f"\x1b[38;5;{16 + 36 * red + 6 * green + blue}m{text}\x1b[0m"
