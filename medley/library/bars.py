"""Give a timeline's rows their bar numbers, wherever the mix or a song is a score or a MIDI file."""

import os
from dataclasses import replace
from functools import cache
from itertools import chain

from medley.features.midi.bars import bar_table, bars_within
from medley.features.midi.notes import is_score
from medley.files import STANDARD_STREAM
from medley.library.analysis import BARS, MIDI
from medley.library.snapshot import IndexSnapshot
from medley.library.tagging import bars_in_file
from medley.results import Fragment, Span, Timeline
from medley_index.arrays import Array


def with_bars(timeline: Timeline, source: object, songs: IndexSnapshot) -> Timeline:
    """Fill in `bars` and `song_bars`. `source` is the mix: a path, "-" or samples.

    For bytes or an open file, call this while `files.as_file` still holds the content.
    """
    mix = None
    if isinstance(source, str | os.PathLike) and source != STANDARD_STREAM and is_score(source):
        mix = bar_table(source)

    @cache
    def table_of(song: str) -> Array | None:
        record = songs.find(song)
        if record is None or record.kind != MIDI:
            return None
        return songs.read(record, BARS) if record.has(BARS) else bars_in_file(record)

    def numbered(row: Fragment) -> Fragment:
        song = table_of(row.song)
        return replace(
            row,
            bars=None if mix is None else bars_within(mix, [Span(row.start, row.end)]),
            song_bars=None if song is None else bars_within(song, _song_spans(row)),
        )

    return replace(
        timeline,
        fragments=tuple(map(numbered, timeline.fragments)),
        layers=tuple(map(numbered, timeline.layers)),
    )


def _song_spans(row: Fragment) -> list[Span]:
    """Return the stretches of the song that the row plays between its jumps."""
    if row.song_start is None or row.song_end is None:
        return []
    end = row.song_end
    if end <= row.song_start and not row.jumps:  # the path through the song is unknown
        end = row.song_start + (row.end - row.start) * (row.tempo_ratio or 1)
    times = [row.song_start, *chain(*row.jumps), end]
    return list(map(Span, times[::2], times[1::2]))
