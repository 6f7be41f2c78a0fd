"""A copy as a segment, so that the later stages treat it and another version alike."""

from dataclasses import replace

import numpy as np

from medley.features import embedding
from medley.features.embedding import ALIGN_FPS, SCAN_FPS
from medley.features.frames import resampled
from medley.features.types import CHROMA_FPS
from medley.results import Span
from medley.search import settings
from medley.search.alignment import STEP, Alignment
from medley.search.context import SearchContext
from medley.search.evidence.copy_finder import Copy
from medley.search.retrieve.chunks import Chunk
from medley.search.segment import Segment
from medley.similarity.keys import transposed


def as_segments(context: SearchContext, copies: list[Copy]) -> list[Segment]:
    segments = context.pool.map(lambda copy: _segment(context, copy), copies)
    return [segment for segment in segments if segment.stop > segment.first]


def copy_alignment(context: SearchContext, copy: Copy) -> Alignment:
    """Along the copy's line and beyond its edges. The pieces of one line share it."""
    if (key := (copy.record, copy.line)) not in context.along_lines:
        context.along_lines[key] = _along_line(context, copy)
    return context.along_lines[key]


def _segment(context: SearchContext, copy: Copy) -> Segment:
    first, stop = round(copy.start * ALIGN_FPS), round(min(copy.end, context.mix.duration) * ALIGN_FPS)
    margin = round(settings.SAME_SONG_GAP * ALIGN_FPS)
    around = copy_alignment(context, copy).within(first - margin, stop + margin)
    around = replace(around, steps=around.steps.copy())
    around.within(first, stop).steps["is_copy"] = True
    return Segment(around, first, stop, copy.log_odds, copy.fades_into_next)


def _along_line(context: SearchContext, copy: Copy) -> Alignment:
    line, (start, end) = copy.line, copy.extent
    first = max(0, round((start - settings.SAME_SONG_GAP) * ALIGN_FPS))
    frames = np.arange(
        first,
        min(round((end + settings.SAME_SONG_GAP) * ALIGN_FPS), int(context.mix.duration * ALIGN_FPS) + 1),
    )
    times = frames / ALIGN_FPS
    is_inside = (times >= start) & (times < end)
    song_times = line.song_time(times)
    detuning = resampled(context.mix.tuning, times * CHROMA_FPS)
    detuning -= resampled(context.tuning(copy.record), song_times * CHROMA_FPS)
    key = round(line.shift - float(np.median(detuning[is_inside] if is_inside.any() else detuning))) % 12
    chunk = Chunk(context.mix, [Span(start, end)], limits=Span(times[0], times[-1] + 1 / ALIGN_FPS))
    mix = transposed(chunk.vectors(line.tempo, times), -key)
    song = resampled(context.vectors(copy.record), (song_times - embedding.OFFSET) * SCAN_FPS)
    steps = np.zeros(len(frames), STEP)
    steps["similarity"] = (mix * song).sum(axis=1)
    steps["gain"] = (steps["similarity"] - settings.PATH_COSTS.threshold) * np.sqrt(line.tempo)
    steps["clarity"] = np.linalg.norm(mix, axis=1) * np.linalg.norm(song, axis=1)
    steps["song_time"], steps["key"], steps["tempo"] = song_times, key, line.tempo
    steps["shift"] = line.shift
    return Alignment(copy.record, first, steps)
