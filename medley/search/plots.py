"""Recurrence plots that show why a fragment was given its song."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from medley.align.trace import trace
from medley.features.embedding import ALIGN_FPS, OFFSET, SCAN_FPS, embed
from medley.features.frames import resampled
from medley.features.types import CHROMA_FPS, Floats
from medley.library import Record
from medley.library.analysis import SHEET
from medley.results import Fragment, Span
from medley.search.context import SearchContext
from medley.search.retrieve.align import FASTEST, PATH_COSTS, SLOWEST, song_frames
from medley.search.retrieve.chunks import Chunk
from medley.similarity.keys import transposed

_BORDER, _SURROUNDINGS = 5.0, 20.0
"""A small plot shows the first many seconds around its row, and a picture the second."""
_MOST_CELLS = 1200
"""A plot of whole files has at most this many rows and columns."""
_FAINTEST = 0.15
"""Such a plot is blank up to this similarity, which any two places reach."""
_LONGEST = 240.0
"""Seconds of a fragment that are drawn."""


@dataclass(frozen=True)
class RecurrencePlot:
    matrix: Floats
    """(song frames, mix frames), 0 to 1."""
    mix: Span
    song: Span
    path: np.ndarray
    """(steps, 2): mix seconds, song seconds."""


def recurrence_plot(context: SearchContext, fragment: Fragment) -> RecurrencePlot | None:
    """Return the fragment's plot, or None if the index lacks its notes or its times are unknown or wrong."""
    if (record := _aligned_song(context, fragment)) is None:
        return None
    assert fragment.song_start is not None and fragment.song_end is not None
    mix, end = context.mix, min(fragment.end, fragment.start + _LONGEST, context.mix.duration)
    tempo = float(np.clip(fragment.tempo_ratio or 1, SLOWEST, FASTEST))
    chunk = Chunk(mix, [Span(fragment.start, end)])
    times = chunk.times(tempo, ALIGN_FPS, fragment.start - _BORDER, end + _BORDER)
    song_end = fragment.song_start + (end - fragment.start) * tempo
    song_start = max(min(fragment.song_start, fragment.song_end), fragment.song_start - _LONGEST)
    song_end = min(max(song_end, fragment.song_end), song_end + _LONGEST)
    song_times, song = song_frames(context.vectors(record), song_start - _BORDER, song_end + _BORDER)
    key = _key(context, record, fragment.transpose or 0, times, song_times)
    similarity = transposed(chunk.vectors(tempo, times), -key) @ song.T
    own = (times >= fragment.start) & (times <= end)
    rows, _ = trace(similarity, own, PATH_COSTS)
    return RecurrencePlot(
        np.clip(similarity.T, 0, 1),
        Span(float(times[0]), float(times[-1])),
        Span(float(song_times[0]), float(song_times[-1])),
        np.stack([times[own], song_times[rows[own]]], axis=1),
    )


def row_plot(context: SearchContext, row: Fragment) -> RecurrencePlot | None:
    """Return the plot of a row and its surroundings against its whole song, or None as above."""
    span = Span(max(0.0, row.start - _SURROUNDINGS), min(row.end + _SURROUNDINGS, context.mix.duration))
    return whole_plot(context, record, [row], span=span) if (record := _aligned_song(context, row)) else None


def _aligned_song(context: SearchContext, row: Fragment) -> Record | None:
    record = context.index.find(row.song)
    if record is None or record.kind == SHEET or None in (row.transpose, row.tempo_ratio, row.song_end):
        return None
    is_within = row.song_start is not None and row.song_start < record.duration
    return record if is_within and min(row.end, context.mix.duration) - row.start >= 1 else None


def whole_plot(
    context: SearchContext,
    record: Record,
    rows: Sequence[Fragment],
    *,
    key: int = 0,
    span: Span | None = None,
) -> RecurrencePlot:
    """Return the plot of the mix, or of a span of it, against the whole song. It has no path.

    Each moment of the mix is in the key of the nearest of the measured `rows`, or in `key` if there are none.
    """
    mix, song = span or Span(0.0, context.mix.duration), Span(0.0, record.duration)
    times, song_times = (
        np.linspace(one.start, one.end, int(np.clip((one.end - one.start) * ALIGN_FPS, 2, _MOST_CELLS)))
        for one in (mix, song)
    )
    ours = resampled(
        embed(context.mix.between(mix.start, mix.end).chroma), (times - mix.start - OFFSET) * ALIGN_FPS
    )
    keys = np.full(len(times), key)
    if rows:
        own = np.array(
            [
                _key(context, record, row.transpose or 0, np.linspace(row.start, row.end), song_times)
                for row in rows
            ]
        )
        keys = own[np.argmin([np.maximum(row.start - times, times - row.end) for row in rows], axis=0)]
    for one in np.unique(keys).tolist():
        ours[keys == one] = transposed(ours[keys == one], -one)
    similarity = resampled(context.vectors(record), (song_times - OFFSET) * SCAN_FPS) @ ours.T
    return RecurrencePlot(
        np.clip((similarity - _FAINTEST) / (1 - 2 * _FAINTEST), 0, 1), mix, song, np.zeros((0, 2))
    )


def _key(
    context: SearchContext, record: Record, transpose: float, times: np.ndarray, song_times: np.ndarray
) -> int:
    """Return the semitones between the two sides' chroma, whose grids follow their own tunings."""
    ours, theirs = (
        np.median(curve[np.minimum(at * CHROMA_FPS, len(curve) - 1).astype(np.int64)])
        for curve, at in ((context.mix.tuning, times), (context.tuning(record), song_times))
    )
    return round(transpose - ours + theirs)
