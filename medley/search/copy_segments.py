"""A copy as a segment, so that the later stages treat it and another version alike."""

from dataclasses import replace

import numpy as np

from medley.features import embedding
from medley.features.frames import resampled
from medley.features.types import FRAME_RATE
from medley.results import Span
from medley.search import settings
from medley.search.alignment import STEP, Alignment
from medley.search.chunks import RATE, SCAN_RATE, Chunk
from medley.search.context import SearchContext
from medley.search.copies import Copy
from medley.search.segment import Segment
from medley.similarity.keys import transposed


def as_segments(context: SearchContext, copies: list[Copy]) -> list[Segment]:
    segments = context.pool.map(lambda copy: _segment(context, copy), copies)
    return [segment for segment in segments if segment.last > segment.first]


def copy_alignment(context: SearchContext, copy: Copy) -> Alignment:
    """Along the copy's line and beyond its edges. The pieces of one line share it."""
    if (key := (copy.record, copy.line)) not in context.along_lines:
        context.along_lines[key] = _along_line(context, copy)
    return context.along_lines[key]


def _segment(context: SearchContext, copy: Copy) -> Segment:
    first, last = round(copy.start * RATE), round(min(copy.end, context.mix.duration) * RATE)
    margin = round(settings.SAME_SONG_GAP * RATE)
    around = copy_alignment(context, copy).within(first - margin, last + margin)
    around = replace(around, steps=around.steps.copy())
    around.within(first, last).steps["is_copy"] = True
    return Segment(around, first, last, copy.log_odds, copy.fades_into_next)


def _along_line(context: SearchContext, copy: Copy) -> Alignment:
    line, (start, end) = copy.line, copy.extent
    first = max(0, round((start - settings.SAME_SONG_GAP) * RATE))
    frames = np.arange(
        first, min(round((end + settings.SAME_SONG_GAP) * RATE), int(context.mix.duration * RATE) + 1)
    )
    times = frames / RATE
    is_inside = (times >= start) & (times < end)
    song_times = line.song_time(times)
    detuning = resampled(context.mix.tuning, times * FRAME_RATE)
    detuning -= resampled(context.tuning(copy.record), song_times * FRAME_RATE)
    key = round(line.shift - float(np.median(detuning[is_inside] if is_inside.any() else detuning))) % 12
    chunk = Chunk(context.mix, [Span(start, end)], limits=Span(times[0], times[-1] + 1 / RATE))
    mix = transposed(chunk.vectors(line.tempo, times), -key)
    song = resampled(context.vectors(copy.record), (song_times - embedding.OFFSET) * SCAN_RATE)
    steps = np.zeros(len(frames), STEP)
    steps["similarity"] = (mix * song).sum(axis=1)
    steps["gain"] = (steps["similarity"] - settings.PATH_COSTS.threshold) * np.sqrt(line.tempo)
    steps["clarity"] = np.linalg.norm(mix, axis=1) * np.linalg.norm(song, axis=1)
    steps["song_time"], steps["key"], steps["tempo"] = song_times, key, line.tempo
    steps["shift"] = line.shift
    return Alignment(copy.record, first, steps)
