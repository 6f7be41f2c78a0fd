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

_BORDER = 5.0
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
    mix, record = context.mix, context.index.find(fragment.song)
    end = min(fragment.end, fragment.start + _LONGEST, mix.duration)
    if fragment.transpose is None or fragment.tempo_ratio is None:
        return None
    if fragment.song_start is None or fragment.song_end is None:
        return None
    if (
        record is None
        or record.kind == SHEET
        or end - fragment.start < 1
        or fragment.song_start >= record.duration
    ):
        return None
    tempo = float(np.clip(fragment.tempo_ratio, SLOWEST, FASTEST))
    chunk = Chunk(mix, [Span(fragment.start, end)])
    times = chunk.times(tempo, ALIGN_FPS, fragment.start - _BORDER, end + _BORDER)
    song_end = fragment.song_start + (end - fragment.start) * tempo
    song_start = max(min(fragment.song_start, fragment.song_end), fragment.song_start - _LONGEST)
    song_end = min(max(song_end, fragment.song_end), song_end + _LONGEST)
    song_times, song = song_frames(context.vectors(record), song_start - _BORDER, song_end + _BORDER)
    key = _key(context, record, fragment.transpose, times, song_times)
    similarity = transposed(chunk.vectors(tempo, times), -key) @ song.T
    own = (times >= fragment.start) & (times <= end)
    rows, _ = trace(similarity, own, PATH_COSTS)
    return RecurrencePlot(
        np.clip(similarity.T, 0, 1),
        Span(float(times[0]), float(times[-1])),
        Span(float(song_times[0]), float(song_times[-1])),
        np.stack([times[own], song_times[rows[own]]], axis=1),
    )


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
