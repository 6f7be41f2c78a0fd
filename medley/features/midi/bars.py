"""Find a score's bars: the written ones of notation, or those that a MIDI file's time signatures give."""

import os
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from medley.features.midi.events import SECOND, STATUS, TICK, Events
from medley.features.midi.mending import NOTE_OFF, NOTE_ON, TIME_SIGNATURE, conductor_events, in_sequence
from medley.features.midi.notes import file_events, notation_of
from medley.features.midi.timing import seconds_at
from medley.results import Span

START, END, NUMBER = range(3)
"""The columns of a table of bars. It has a row for each bar that is played, with its times in seconds."""
LEAST_SHARE_OF_A_BAR = 0.5
"""A passage that covers less of a bar only grazes it."""
MOST_BARS, MOST_BEATS_A_BAR = 100_000, 64
COMMON_TIME = (4, 4)
BEAT_DIVISIONS = (1, 2, 3, 4, 6)
LEAST_GRID_FIT = 0.3
"""Notes that follow the grid fit one of the `BEAT_DIVISIONS` this well. 1 is exact, and chance gives 0."""
LEAST_STRUCK_LINES, LINE_REACH = 0.5, 1 / 8
"""In a file with true bars, this share of the lines has a note within `LINE_REACH` beats."""

Times = NDArray[np.float64]


class Beats(NamedTuple):
    times: Times
    """The second of each beat."""
    lines: Times
    """Those of `times` that start a bar."""


class _Grid(NamedTuple):
    edges: NDArray[np.float64]
    """The ticks at which the bars start, and the last one ends."""
    is_stated: bool
    """False if the file has no time signature, or counts single beats as bars."""
    metres: NDArray[np.float64]
    """(bars, 2): the two numbers of each bar's time signature."""


def bar_table(path: str | os.PathLike[str]) -> NDArray[np.float32]:
    """Return the bars under the numbers that the score, or a sequencer, shows. An upbeat mostly has none."""
    events = in_sequence(file_events(path))
    if notation := notation_of(path):
        rows = np.array([(one.start, one.stop, one.number) for one in notation.bars if one.number], float)
    else:
        edges = _grid(events).edges
        rows = np.column_stack([edges[:-1], edges[1:], np.arange(1, len(edges))])
    rows = rows.reshape(-1, NUMBER + 1)
    # A row of a timeline cannot outlast the notes, so the rests after them must not count against a bar.
    rows = rows[rows[:, START] < (last := _last_tick(events))]
    rows[:, :NUMBER] = seconds_at(events, np.minimum(rows[:, :NUMBER], last))
    return rows.astype(np.float32)


def bars_within(table: NDArray[np.float32], spans: Iterable[Span]) -> tuple[int, int] | None:
    """Return the lowest and the highest number of the bars that the spans play, or None if they play none."""
    lengths = np.maximum(table[:, END] - table[:, START], np.finfo(np.float32).eps)
    shares = np.zeros(len(table))
    for span in spans:
        overlaps = np.minimum(table[:, END], span.end) - np.maximum(table[:, START], span.start)
        shares += overlaps.clip(0) / lengths
    if not shares.any():
        return None
    numbers = table[shares >= min(LEAST_SHARE_OF_A_BAR, shares.max()), NUMBER]
    return int(numbers.min()), int(numbers.max())


def written_beats(path: str | os.PathLike[str]) -> Beats | None:
    """Return the score's beats, or None if the written bars are not those of the music.

    A MIDI file that was played in without a click has a time signature and a tempo all the same.
    """
    events = in_sequence(file_events(path))
    if notation := notation_of(path):
        bars = [one for one in notation.bars if not one.is_upbeat]
        lines = np.array([one.start for one in bars], float)
        metres = np.array([one.metre or COMMON_TIME for one in bars], float).reshape(-1, 2)
    else:
        grid = _grid(events)
        if not grid.is_stated or not follows_grid(_onsets(events), grid.edges, events.division):
            return None
        lines, metres = grid.edges[:-1], grid.metres
    is_played = lines < (last := _last_tick(events))
    if is_played.sum() < 2:
        return None
    lines, (counts, units) = lines[is_played], metres[is_played].T
    # Compound time, such as 6/8, is counted in dotted notes.
    lengths = 4 * events.division / units * np.where((counts > 3) & (counts % 3 == 0), 3, 1)
    spans = np.diff(lines, append=last)
    ticks = [lines[0] - lengths[0] * np.arange(min(lines[0] // lengths[0], MOST_BEATS_A_BAR), 0, -1)]
    for line, length, span in zip(lines, lengths, spans, strict=True):
        ticks.append(line + length * np.arange(min(np.ceil(span / length), MOST_BEATS_A_BAR)))
    return Beats(seconds_at(events, np.concatenate(ticks)), seconds_at(events, lines))


def follows_grid(onsets: NDArray[np.int64], edges: NDArray[np.float64], beat: int) -> bool:
    """Return whether notes that start at these sorted ticks keep to the beats and to the bar lines."""
    bars = (edges.searchsorted(onsets, "right") - 1).clip(0, len(edges) - 2)
    beats = (onsets - edges[bars]) / beat
    fit = max(np.cos(2 * np.pi * parts * beats).mean() for parts in BEAT_DIVISIONS)
    lines, reach = edges[np.unique(bars)], LINE_REACH * beat
    is_struck = onsets.searchsorted(lines + reach) > onsets.searchsorted(lines - reach)
    return bool(fit >= LEAST_GRID_FIT and is_struck.mean() >= LEAST_STRUCK_LINES)


def _grid(events: Events) -> _Grid:
    """A time signature starts a bar, even within another. SMPTE timing has no bars."""
    last, none = _last_tick(events), _Grid(np.zeros(1), False, np.zeros((0, 2)))
    if events.division < 0 or not last:
        return none
    stated = {tick: body for tick, kind, body in conductor_events(events)[1] if kind == TIME_SIGNATURE}
    metres = {0: COMMON_TIME} | {
        tick: (body[0], 1 << body[1]) for tick, body in stated.items() if tick < last
    }
    starts, (beats, units) = np.array(list(metres), float), np.array(list(metres.values())).T
    lengths, spans = 4 * events.division * beats / units, np.diff(starts, append=last)
    counts = np.ceil(spans / lengths).astype(int)
    if counts.sum() > MOST_BARS:
        return none
    lines = [
        start + length * np.arange(count)
        for start, length, count in zip(starts, lengths, counts, strict=True)
    ]
    edges = np.concatenate([*lines, lines[-1][-1:] + lengths[-1]])
    return _Grid(
        edges,
        bool(stated) and spans[beats == 1].sum() < last / 2,
        np.repeat(list(metres.values()), counts, axis=0),
    )


def _onsets(events: Events) -> NDArray[np.int64]:
    rows = events.rows
    return np.sort(rows[(rows[:, STATUS] & 0xF0 == NOTE_ON) & (rows[:, SECOND] > 0), TICK])


def _last_tick(events: Events) -> int:
    """Return where the last note ends, or 0 if no note is struck."""
    is_note = np.isin(events.rows[:, STATUS] & 0xF0, (NOTE_OFF, NOTE_ON))
    return int(events.rows[is_note, TICK].max()) if len(_onsets(events)) else 0
