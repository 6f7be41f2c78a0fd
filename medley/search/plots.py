"""Recurrence plots that show why a fragment was given its song."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from medley.align.trace import trace
from medley.audio import Source
from medley.features import embedding, extract, stored
from medley.features.types import FRAME_RATE, Features, Floats
from medley.library import Index, as_index
from medley.results import Fragment, Span, Timeline
from medley.search import settings
from medley.search.mix import RATE, Chunk
from medley.search.tracks import song_frames
from medley.threads import one_blas_thread

if TYPE_CHECKING:
    from medley.library.catalogue import Catalogue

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


def recurrence_plots(
    source: Source, index: Index | str | os.PathLike[str], timeline: Timeline
) -> list[RecurrencePlot | None]:
    """One for each fragment; None where the index lacks the song or the times are not in the recordings."""
    with as_index(index).snapshot() as catalogue, one_blas_thread():
        mix = extract(source)
        return [_plot(mix, catalogue, fragment) for fragment in timeline.fragments]


def _plot(mix: Features, catalogue: Catalogue, fragment: Fragment) -> RecurrencePlot | None:
    record, end = catalogue.find(fragment.song), min(fragment.end, fragment.start + _LONGEST, mix.duration)
    if record is None or end - fragment.start < 1 or fragment.song_start >= record.duration:
        return None
    tempo = float(np.clip(fragment.tempo_ratio, settings.SLOWEST, settings.FASTEST))
    chunk = Chunk(mix, [Span(fragment.start, end)])
    times = chunk.times(tempo, RATE, fragment.start - _BORDER, end + _BORDER)
    song_end = fragment.song_start + (end - fragment.start) * tempo
    song_start = max(min(fragment.song_start, fragment.song_end), fragment.song_start - _LONGEST)
    song_end = min(max(song_end, fragment.song_end), song_end + _LONGEST)
    song_times, song = song_frames(
        stored.vectors_from(catalogue.read(record, stored.EMBEDDING)),
        song_start - _BORDER,
        song_end + _BORDER,
    )
    song_tuning = stored.tuning_from(catalogue.read(record, stored.TUNING))
    tunings = [
        np.median(curve[np.minimum(at * FRAME_RATE, len(curve) - 1).astype(np.int64)])
        for curve, at in ((mix.tuning, times), (song_tuning, song_times))
    ]
    key = round(fragment.transpose - tunings[0] + tunings[1])
    similarity = embedding.transposed(chunk.vectors(tempo, times), -key) @ song.T
    own = (times >= fragment.start) & (times <= end)
    rows, _ = trace(similarity, own, settings.PATH_COSTS)
    return RecurrencePlot(
        np.clip(similarity.T, 0, 1),
        Span(float(times[0]), float(times[-1])),
        Span(float(song_times[0]), float(song_times[-1])),
        np.stack([times[own], song_times[rows[own]]], axis=1),
    )
