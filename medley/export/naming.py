"""Every format takes its names, wording and colours for fragments from here."""

import os
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any

from medley.export.text import clock, one_line
from medley.results import MEASURES, Alternative, Fragment, Gap, Match, Span, Timeline

UNIDENTIFIED = "Unidentified"
MIN_LISTED_GAP = 1.0
"""A gap of fewer seconds is only slack between two edges, and is not listed."""
PALETTE = (
    "#3b82f6",
    "#f0762b",
    "#14a38b",
    "#e0529c",
    "#8b6cf0",
    "#c79a0a",
    "#1aa6d0",
    "#e5484d",
    "#6aa62a",
    "#a9795b",
)
"""These mid-tones show on light and dark backgrounds alike."""
LOOPED_SHARE = 0.4
AXIS_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600)


@dataclass(frozen=True)
class Entry:
    """A fragment with the number, name and colour that it is shown with."""

    number: int
    name: str
    colour: str
    fragment: Fragment
    is_layer: bool = False


def entries(timeline: Timeline) -> list[Entry]:
    """Return the fragments, numbered from 1."""
    return _entries(timeline)[: len(timeline.fragments)]


def layer_entries(timeline: Timeline) -> list[Entry]:
    """Return the layers, numbered on from the last fragment."""
    return _entries(timeline)[len(timeline.fragments) :]


def _entries(timeline: Timeline) -> list[Entry]:
    """Return the entries of all fragments and layers. Songs that share a name also show their ids."""
    songs_named: dict[str, set[str]] = defaultdict(set)
    rows = timeline.fragments + timeline.layers
    for fragment in rows:
        songs_named[song_name(fragment)].add(fragment.work or fragment.song)

    def distinct_name(fragment: Fragment) -> str:
        name = song_name(fragment)
        return name if len(songs_named[name]) == 1 else f"{name} ({fragment.song})"

    return [
        Entry(number, distinct_name(one), colour, as_measured(one), number > len(timeline.fragments))
        for number, (one, colour) in enumerate(zip(rows, _colours(timeline), strict=True), 1)
    ]


def as_measured(fragment: Fragment) -> Fragment:
    """Return the fragment without the numbers that the reader gives to a label, a track or a typed row."""
    measures = (fragment.song_start, fragment.transpose, fragment.tempo_ratio, fragment.qmax)
    unknowns: dict[str, Any] = dict.fromkeys(MEASURES)
    return replace(fragment, **unknowns) if measures == (0, 0, 1, 0) else fragment


def _colours(timeline: Timeline) -> list[str]:
    """Return each row's colour. A song keeps its colour, unless a neighbour has it.

    A layer's neighbours are the rows that it overlaps.
    """
    rows, count = timeline.fragments + timeline.layers, len(timeline.fragments)
    beside = [[number - 1] if 0 < number < count else [] for number in range(len(rows))]
    for number, layer in enumerate(timeline.layers, count):
        beside[number] = [
            at for at, one in enumerate(rows[:number]) if one.start <= layer.end and one.end >= layer.start
        ]
    met: dict[str, set[str]] = defaultdict(set)
    for row, others in zip(rows, beside, strict=True):
        for other in (rows[at].song for at in others):
            met[row.song].add(other)
            met[other].add(row.song)
    by_song: dict[str, str] = {}
    colours: list[str] = []
    for row, others in zip(rows, beside, strict=True):
        turn = len(by_song) % len(PALETTE)
        order, avoided = PALETTE[turn:] + PALETTE[:turn], {by_song.get(song) for song in met[row.song]}
        own = by_song.setdefault(row.song, min(order, key=avoided.__contains__))
        colours.append(min((own, *order), key={colours[at] for at in others}.__contains__))
    return colours


def entries_and_gaps(timeline: Timeline, *, with_layers: bool = False) -> list[Entry | Gap]:
    """Return the fragments and the gaps worth listing, in order of time."""
    gaps = [
        gap
        for gap in timeline.unidentified
        if gap.end - gap.start >= MIN_LISTED_GAP or not timeline.fragments
    ]
    rows: list[Entry | Gap] = [*entries(timeline), *gaps, *(layer_entries(timeline) if with_layers else ())]
    return sorted(rows, key=lambda row: (row.fragment if isinstance(row, Entry) else row).start)


def gap_name(gap: Gap) -> str:
    return "(unidentified)" if gap.kind == "music" else "(no music)"


def song_title(fragment: Fragment | Alternative) -> str:
    return fragment.title if one_line(fragment.title) else fragment.song


def song_name(fragment: Fragment | Alternative) -> str:
    title = song_title(fragment)
    return f"{fragment.artist} - {title}" if one_line(fragment.artist) else title


def time_range(span: Span | Fragment) -> str:
    return f"{clock(span.start)}-{clock(span.end)}"


def mix_name(timeline: Timeline) -> str:
    return one_line(os.path.basename(timeline.source)) or "mix"


def summary(timeline: Timeline) -> str:
    """Return a line such as "3:10, 5 fragments of 4 songs, 92% identified"."""
    part = timeline.searched or Span(0, timeline.duration)
    length = f"{time_range(part)} of " * bool(timeline.searched) + clock(timeline.duration)
    if not timeline.fragments:
        return f"{length}, no indexed song found"
    songs = len({row.work or row.song for row in timeline.fragments + timeline.layers})
    share = sum(fragment.end - fragment.start for fragment in timeline.fragments) / (part.end - part.start)
    layers = f" and {counted(len(timeline.layers), 'layer')}" if timeline.layers else ""
    found = f"{counted(len(timeline.fragments), 'fragment')}{layers} of {counted(songs, 'song')}"
    return f"{length}, {found}, {share:.0%} identified"


def setlist_notes(timeline: Timeline) -> list[str]:
    """Return a line for each entry that was not placed, and one for a list that is out of order."""
    entries = timeline.setlist
    if len(entries) > 1 and all(entry.status == "not indexed" for entry in entries):
        return [
            f"none of the set list's {len(entries)} entries, such as '{one_line(entries[0].entry)}', is in "
            "the index; check the index, or save the list with one title a line"
        ]
    causes = {"unplaced": "was not found in the mix", "not indexed": "is not in the index"}
    notes = [
        f"entry {number} of the set list, '{one_line(entry.entry)}', {causes[entry.status]}"
        for number, entry in enumerate(timeline.setlist, 1)
        if entry.status != "placed"
    ]
    if moved := [(number, entry) for number, entry in enumerate(entries, 1) if not entry.in_order]:
        (number, entry), others = moved[0], f", like {len(moved) - 1} more" * (len(moved) > 1)
        notes.append(
            f"the set list is in the wrong order: entry {number}, '{one_line(entry.entry)}', plays "
            f"elsewhere, at {clock(entry.start or 0)}{others}; give --any-order if you do not know it"
        )
    return notes


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def semitones(transpose: float) -> str:
    """Format a transposition as "+2", "-0.4" or "0"."""
    rounded = round(transpose, 1)
    return f"{rounded:+g}" if rounded else "0"


def axis_ticks(duration: float, most: int) -> range:
    """Return at most `most` + 1 round times from 0 to `duration`."""
    step = next((step for step in AXIS_STEPS if duration / step <= most), int(duration / most) + 1)
    return range(0, int(duration) + 1, step)


def loops(fragment: Fragment) -> bool:
    """Return whether the fragment advances much less in its song than its length implies."""
    if fragment.song_start is None or fragment.song_end is None or fragment.tempo_ratio is None:
        return False
    if fragment.confirmed and not fragment.jumps:  # a person has drawn it beyond an end of its song
        return False
    played = (fragment.end - fragment.start) * fragment.tempo_ratio
    return fragment.song_end - fragment.song_start < LOOPED_SHARE * played


def range_in_song(fragment: Fragment) -> str:
    start, end = fragment.song_start or 0.0, fragment.song_end or 0.0
    return clock(start) + (" looped" if loops(fragment) else f"-{clock(end)}")


def path_pieces(fragment: Fragment) -> list[tuple[tuple[float, float], tuple[float, float]]]:
    """Return the straight pieces of a measured row's path. A point is (time in the mix, time in the song)."""
    entries = [fragment.song_start or 0.0, *(reached for _, reached in fragment.jumps)]
    exits = [*(left for left, _ in fragment.jumps), fragment.song_end or 0.0]
    lengths = [max(0.01, left - entry) for entry, left in zip(entries, exits, strict=True)]
    pace = (fragment.end - fragment.start) / sum(lengths)
    times = list(accumulate((pace * length for length in lengths), initial=fragment.start))
    return [((times[at], entry), (times[at + 1], entry + lengths[at])) for at, entry in enumerate(entries)]


def rendition(fragment: Fragment | Match) -> str:
    """Return "recording" for the indexed recording, "version" for another version, or "" if unknown."""
    return {True: "recording", False: "version", None: ""}[fragment.same_recording]


def song_files(timeline: Timeline) -> list[str]:
    return [fragment.path for fragment in timeline.fragments + timeline.layers if fragment.path]
