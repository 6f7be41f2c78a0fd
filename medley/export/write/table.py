"""Timelines and rankings as text for people."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, groupby

from medley.export.naming import (
    Entry,
    entries,
    entries_and_gaps,
    gap_name,
    range_in_song,
    rendition,
    semitones,
    summary,
)
from medley.export.text import clock, one_line
from medley.export.write.columns import GUTTER, MIN_SHORTENED_WIDTH, align_columns, paragraph, room_for_titles
from medley.results import Fragment, Gap, Ranking, Span, Timeline

PICTURE_WIDTH = 78
_WHOLE_SECONDS = 100.0
_UNKNOWN = "-"
NUMERIC = (
    *("#", "Start", "End", "In song", "Key", "Tempo", "Confidence", "Qmax", "Conf.", "From"),
    *("Bars", "Song bars", "In file", "BPM"),
)
_SHORTEST_ARTIST = 4
_SHORTER = (
    ("Confidence", "Conf."),
    ("Start", "Start "),
    ("End", "End "),
    ("End ", ""),
    ("Plays", "Is"),
    ("In song", "From"),
    ("Tempo", ""),
    ("Section", ""),
    ("From", ""),
    ("Is", ""),
    ("Song bars", ""),
    ("Bars", ""),
    ("Key", ""),
    ("In key", ""),
    ("BPM", ""),
)
"""Each pair is a column and its narrower replacement, in the order tried. An empty name drops the column."""
_FEW_BARS, _MOST_PICTURE_LINES = 9, 6


def timeline_table(timeline: Timeline, *, width: int | None = None, colour: bool = False) -> str:
    """Return a heading, a picture of the mix in text, and a row for each fragment, layer and gap."""
    heading = paragraph(f"{one_line(timeline.source)}: {summary(timeline)}", width)
    if not timeline.fragments:
        return heading
    rows = entries_and_gaps(timeline, with_layers=True)
    picture = timeline_picture(timeline, min(width or PICTURE_WIDTH, PICTURE_WIDTH), colour=colour)
    return f"{heading}{picture}\n\n{_fitted(_header(timeline), rows, list(map(_cells, rows)), width)}"


def timeline_cells(timeline: Timeline) -> tuple[list[str], list[list[str]]]:
    """Return the whole table's header and rows."""
    header, rows = _header(timeline), map(_cells, entries_and_gaps(timeline, with_layers=True))
    return header, [[row.get(name, "") for name in header] for row in rows]


def _header(timeline: Timeline) -> list[str]:
    section = ["Section"] * any(fragment.section for fragment in timeline.fragments)
    plays = ["Plays"] * any(fragment.same_recording for fragment in timeline.fragments + timeline.layers)
    rows = timeline.fragments + timeline.layers
    bars, song_bars = (
        ["Bars"] * any(one.bars for one in rows),
        ["Song bars"] * any(one.song_bars for one in rows),
    )
    return [
        "#",
        "Start",
        "End",
        *bars,
        "Song",
        *section,
        *plays,
        "In song",
        *song_bars,
        "Key",
        "Tempo",
        *["In key", "BPM"] * any(one.key or one.bpm for one in rows),
        "Confidence",
    ]


def _fitted(
    header: list[str], rows: Sequence[Entry | Gap], cells: list[dict[str, str]], width: int | None
) -> str:
    """Return the table within `width`. To keep the titles whole, narrow the other columns and the artists."""
    from rich.cells import cell_len

    def room(names: list[str]) -> int:
        others = (
            max(map(cell_len, [name, *(row.get(name, "") for row in cells)]))
            for name in names
            if name != "Song"
        )
        return (width or 0) - sum(size + len(GUTTER) for size in others)

    if width:
        headers = list(accumulate(_SHORTER, _narrowed, initial=header))
        titles = [cell_len(_name_within(row, 0)) for row in rows if isinstance(row, Entry)]
        wanted = room_for_titles(titles, room(headers[-1]))
        header = next((one for one in headers if room(one) >= wanted), headers[-1])
        spare = max(room(header), MIN_SHORTENED_WIDTH)
        for row, own in zip(rows, cells, strict=True):
            own["Song"] = _name_within(row, spare) if isinstance(row, Entry) else own["Song"]
    table = [[row.get(name, "") for name in header] for row in cells]
    return align_columns([name.strip() for name in header], table, right=NUMERIC, width=width, title="Song")


def _narrowed(header: list[str], step: tuple[str, str]) -> list[str]:
    name, shorter = step
    return [shorter if one == name else one for one in header if shorter or one != name]


def _name_within(entry: Entry, room: int) -> str:
    from rich.cells import cell_len, set_cell_size

    name, artist = one_line(entry.name), one_line(entry.fragment.artist)
    if cell_len(name) <= room or not artist:
        return name
    title = name.removeprefix(f"{artist} - ")
    spare = room - cell_len(f"… - {title}")
    return f"{set_cell_size(artist, spare).rstrip()}… - {title}" if spare >= _SHORTEST_ARTIST else title


def stream_table(timeline: Timeline, playing: Sequence[Fragment], *, rows: int | None, width: int) -> str:
    """Return a table of the fragments that have ended and then those that play, cut to the last `rows`."""
    heading = paragraph(f"{one_line(timeline.source)}: {clock(timeline.duration)} heard", width)
    fragments = (*timeline.fragments, *playing)
    skipped = max(0, len(fragments) - (rows or len(fragments)))
    shown = entries(replace(timeline, fragments=fragments[skipped:], layers=()))
    header = ["Start", "End", "Song", "Key", "Tempo", "Confidence"]
    cells = [
        _cells(one) | (dict.fromkeys(("End", "End "), "playing") if one.fragment in playing else {})
        for one in shown
    ]
    table = _fitted(header, shown, cells, width)
    return f"{heading}\n{table}" if cells else heading


def looks_played_through(timeline: Timeline) -> bool:
    """Return whether other versions of songs last for minutes, with holes that `--whole-songs` would fill."""
    runs = [list(run) for _, run in groupby(timeline.fragments, key=lambda fragment: fragment.song)]
    long = [run for run in runs if run[-1].end - run[0].start >= _WHOLE_SECONDS and not run[0].same_recording]
    has_holes = (
        any(len(run) > 1 for run in long)
        or sum(gap.end - gap.start for gap in timeline.unidentified) > timeline.duration / 10
    )
    return len(long) >= max(1, len(runs) / 3) and has_holes


def timeline_picture(timeline: Timeline, width: int, *, colour: bool = False) -> str:
    """Draw the mix from left to right in lines of `width`: numbered bars for fragments, dots for gaps.

    The picture takes as many lines as most bars need to show their numbers.
    """
    (bar, dot), part = ("━", "·") if colour else ("=", "."), timeline.searched or Span(0, timeline.duration)
    rows = entries(timeline)
    lengths = sorted(row.fragment.end - row.fragment.start for row in rows)
    needed = (
        (len(str(len(rows))) + 1) * (part.end - part.start) / lengths[len(rows) // 5]
        if len(rows) > _FEW_BARS
        else 1
    )
    lines = min(math.ceil(needed / width), _MOST_PICTURE_LINES)
    scale = lines * width / (part.end - part.start)
    marks, tints = [dot] * (lines * width), [""] * (lines * width)
    for row in rows:
        left, right = (round((time - part.start) * scale) for time in (row.fragment.start, row.fragment.end))
        number = str(row.number)
        left += (
            -left % width if -left % width < min(len(number), right - left) else 0
        )  # a number is not split across two lines
        if right > left:
            marks[left:right] = (number if len(number) < right - left else "|").ljust(right - left, bar)
            tints[left:right] = [row.colour if colour else ""] * (right - left)

    def line(first: int) -> str:
        runs = groupby(range(first, first + width), key=tints.__getitem__)
        return "".join(_painted("".join(marks[at] for at in run), tint) for tint, run in runs)

    return "\n".join(map(line, range(0, len(marks), width)))


def ranking_table(ranking: Ranking, *, width: int | None = None) -> str:
    heading = f"{one_line(ranking.source)}: {clock(ranking.duration)}"
    if not ranking.matches:
        return paragraph(f"{heading}, no indexed song found", width)
    header, rows = ranking_cells(ranking)
    optional = ("Song", "Qmax", "In file", "In song", "Key", "Plays", "Artist")
    table = align_columns(header, rows, right=NUMERIC, width=width, title="Title", optional=optional)
    return f"{paragraph(heading, width)}\n{table}"


def ranking_cells(ranking: Ranking) -> tuple[list[str], list[list[str]]]:
    header = ["#", "Song", "Title", "Artist", "Key", "Qmax", "Confidence", "Plays", "In file", "In song"]
    rows = [
        [
            str(rank),
            match.song,
            match.title,
            match.artist,
            _UNKNOWN if match.transpose is None else semitones(match.transpose),
            _UNKNOWN if match.qmax is None else f"{match.qmax:.1f}",
            f"{match.confidence:.2f}",
            rendition(match),
            _times(match.start, match.end),
            _times(match.song_start, match.song_end),
        ]
        for rank, match in enumerate(ranking.matches, 1)
    ]
    return header, rows


def _times(start: float | None, end: float | None) -> str:
    return _UNKNOWN if start is None or end is None else f"{clock(start)}-{clock(end)}"


def _cells(row: Entry | Gap) -> dict[str, str]:
    span = row.fragment if isinstance(row, Entry) else row
    times = {"Start": clock(span.start, decimals=1), "End": clock(span.end, decimals=1)}
    times |= {"Start ": clock(span.start), "End ": clock(span.end)}
    if isinstance(row, Gap):
        return times | {"Song": gap_name(row)}
    fragment = row.fragment
    begins = in_song = _UNKNOWN
    if fragment.song_start is not None and fragment.song_end is not None:
        begins, in_song = clock(fragment.song_start), range_in_song(fragment)
    return times | {
        "#": "+" if row.is_layer else str(row.number),
        "Plays": rendition(fragment),
        "Song": row.name,
        "Section": fragment.section or "",
        "In song": in_song,
        "From": begins,
        "Bars": "-".join(map(str, fragment.bars or ())),
        "Song bars": "-".join(map(str, fragment.song_bars or ())),
        "Is": rendition(fragment)[:3],
        "Conf.": f"{fragment.confidence:.2f}",
        "Key": _UNKNOWN if fragment.transpose is None else semitones(fragment.transpose),
        "Tempo": _UNKNOWN if fragment.tempo_ratio is None else f"{fragment.tempo_ratio:.2f}x",
        "In key": fragment.key or _UNKNOWN,
        "BPM": _UNKNOWN if fragment.bpm is None else f"{fragment.bpm:.1f}",
        "Confidence": f"{fragment.confidence:.2f}",
    }


def _painted(text: str, colour: str) -> str:
    """Colour the text with the nearest of the 256 colours that every terminal has."""
    if not colour:
        return text
    red, green, blue = (max(0, round((level - 55) / 40)) for level in bytes.fromhex(colour[1:]))
    return f"\x1b[38;5;{16 + 36 * red + 6 * green + blue}m{text}\x1b[0m"
