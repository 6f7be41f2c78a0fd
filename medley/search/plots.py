"""Recurrence plots that show why a fragment was given its song."""

from dataclasses import dataclass

import numpy as np

from medley.align.trace import trace
from medley.features.embedding import ALIGN_FPS
from medley.features.types import CHROMA_FPS, Floats
from medley.library.analysis import SHEET
from medley.results import Fragment, Span
from medley.search.context import SearchContext
from medley.search.retrieve.align import FASTEST, PATH_COSTS, SLOWEST, song_frames
from medley.search.retrieve.chunks import Chunk
from medley.similarity.keys import transposed

_BORDER = 5.0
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
    song_tuning = context.tuning(record)
    tunings = [
        np.median(curve[np.minimum(at * CHROMA_FPS, len(curve) - 1).astype(np.int64)])
        for curve, at in ((mix.tuning, times), (song_tuning, song_times))
    ]
    key = round(fragment.transpose - tunings[0] + tunings[1])
    similarity = transposed(chunk.vectors(tempo, times), -key) @ song.T
    own = (times >= fragment.start) & (times <= end)
    rows, _ = trace(similarity, own, PATH_COSTS)
    return RecurrencePlot(
        np.clip(similarity.T, 0, 1),
        Span(float(times[0]), float(times[-1])),
        Span(float(song_times[0]), float(song_times[-1])),
        np.stack([times[own], song_times[rows[own]]], axis=1),
    )
