"""How fragments are named, worded and coloured: the same in every format."""

import os
from collections import defaultdict
from dataclasses import dataclass

from medley.export.text import clock, one_line
from medley.results import Fragment, Span, Timeline

UNIDENTIFIED = "Unidentified"
MIN_LISTED_GAP = 1.0
"""Seconds. A shorter gap is the slack between two edges, not a passage of its own."""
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
"""Mid-tones, which show on light and dark backgrounds alike."""
AXIS_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600)


@dataclass(frozen=True)
class Entry:
    """A fragment as people see it."""

    number: int
    name: str
    colour: str
    fragment: Fragment
    is_layer: bool = False


def entries(timeline: Timeline) -> list[Entry]:
    """The fragments, numbered from 1."""
    return _entries(timeline)[: len(timeline.fragments)]


def layer_entries(timeline: Timeline) -> list[Entry]:
    """The layers. Their numbers go on from the fragments'."""
    return _entries(timeline)[len(timeline.fragments) :]


def _entries(timeline: Timeline) -> list[Entry]:
    """A song keeps its colour, and songs that share a name show their ids."""
    songs_named: dict[str, set[str]] = defaultdict(set)
    colours: dict[str, str] = {}
    rows = timeline.fragments + timeline.layers
    for fragment in rows:
        songs_named[song_name(fragment)].add(fragment.song)
        colours.setdefault(fragment.song, PALETTE[len(colours) % len(PALETTE)])

    def distinct_name(fragment: Fragment) -> str:
        name = song_name(fragment)
        return name if len(songs_named[name]) == 1 else f"{name} ({fragment.song})"

    return [
        Entry(number, distinct_name(one), colours[one.song], one, number > len(timeline.fragments))
        for number, one in enumerate(rows, 1)
    ]


def entries_and_gaps(timeline: Timeline, *, with_layers: bool = False) -> list[Entry | Span]:
    """The fragments and the gaps worth listing, in order of time."""
    gaps = [
        gap
        for gap in timeline.unidentified
        if gap.end - gap.start >= MIN_LISTED_GAP or not timeline.fragments
    ]
    rows: list[Entry | Span] = [*entries(timeline), *gaps, *(layer_entries(timeline) if with_layers else ())]
    return sorted(rows, key=lambda row: (row.fragment if isinstance(row, Entry) else row).start)


def song_title(fragment: Fragment) -> str:
    return fragment.title if one_line(fragment.title) else fragment.song


def song_name(fragment: Fragment) -> str:
    title = song_title(fragment)
    return f"{fragment.artist} - {title}" if one_line(fragment.artist) else title


def mix_name(timeline: Timeline) -> str:
    return one_line(os.path.basename(timeline.source)) or "mix"


def summary(timeline: Timeline) -> str:
    """Such as "3:10, 5 fragments of 4 songs, 92% identified"."""
    if not timeline.fragments:
        return f"{clock(timeline.duration)}, no indexed song found"
    songs = len({fragment.song for fragment in timeline.fragments + timeline.layers})
    share = sum(fragment.end - fragment.start for fragment in timeline.fragments) / timeline.duration
    layers = f" and {counted(len(timeline.layers), 'layer')}" if timeline.layers else ""
    found = f"{counted(len(timeline.fragments), 'fragment')}{layers} of {counted(songs, 'song')}"
    return f"{clock(timeline.duration)}, {found}, {share:.0%} identified"


def setlist_notes(timeline: Timeline) -> list[str]:
    """A line for each entry of the set list that was not placed."""
    causes = {"unplaced": "was not found in the mix", "not indexed": "is not in the index"}
    return [
        f"entry {number} of the set list, '{one_line(entry.entry)}', {causes[entry.status]}"
        for number, entry in enumerate(timeline.setlist, 1)
        if entry.status != "placed"
    ]


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def semitones(transpose: float) -> str:
    """Such as "+2", "-0.4" or "0"."""
    rounded = round(transpose, 1)
    return f"{rounded:+g}" if rounded else "0"


def axis_ticks(duration: float, most: int) -> range:
    """At most `most` + 1 round times from 0 to `duration`."""
    step = next((step for step in AXIS_STEPS if duration / step <= most), int(duration / most) + 1)
    return range(0, int(duration) + 1, step)


def rendition(fragment: Fragment) -> str:
    """Whether it is the indexed recording or another version; "" if that is not known."""
    return {True: "recording", False: "version", None: ""}[fragment.same_recording]
