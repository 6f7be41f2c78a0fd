"""A copy as a segment with a path, so that the later stages treat it like another version."""

from dataclasses import replace

import numpy as np

from medley.align.overlay import Line
from medley.features import embedding
from medley.features.embedding import ALIGN_FPS, SCAN_FPS
from medley.features.frames import resampled
from medley.features.types import CHROMA_FPS
from medley.library import Record
from medley.results import Span
from medley.search.alignment import STEP, Alignment
from medley.search.context import SearchContext
from medley.search.evidence.copies.copy import Copy
from medley.search.retrieve.align import PATH_COSTS
from medley.search.retrieve.chunks import Chunk
from medley.search.segment import Segment
from medley.search.spans import frames_of
from medley.similarity.keys import transposed

RECORDING = "recording"
"""The name of a copy's score."""
_LEAST_GAIN = 0.4
"""A frame of a copy adds at least this to Q, however little of its notes a room or a voice lets through."""
_MARGIN = 2.0
"""The path reaches this many seconds beyond the copy."""


def as_segments(context: SearchContext, copies: list[Copy]) -> list[Segment]:
    paths = context.once(_paths)
    missing = {(copy.record, copy.line): copy for copy in copies if (copy.record, copy.line) not in paths}
    paths.update(
        zip(missing, context.pool.map(lambda copy: _along_line(context, copy), missing.values()), strict=True)
    )
    segments = (_segment(context, copy, paths[copy.record, copy.line]) for copy in copies)
    return [segment for segment in segments if len(segment.core.steps)]


def _paths(context: SearchContext) -> dict[tuple[Record, Line], Alignment]:
    """The pieces of one line share its path, and several stages ask for it."""
    return {}


def _segment(context: SearchContext, copy: Copy, path: Alignment) -> Segment:
    first, stop = frames_of(Span(copy.start, min(copy.end, context.mix.duration)))
    own = path.within(first, stop)
    steps = own.steps.copy()
    steps["is_copy"], steps["gain"] = True, steps["gain"].clip(min=_LEAST_GAIN)
    alignment = replace(own, steps=steps, scores={RECORDING: copy.log_odds})
    return Segment(alignment, first, stop, exact_edges=(True, True), crossfades=copy.fades_into_next)


def _along_line(context: SearchContext, copy: Copy) -> Alignment:
    line, (start, end) = copy.line, copy.extent
    first, stop = frames_of(Span(max(0.0, start - _MARGIN), end + _MARGIN))
    times = np.arange(first, min(stop, int(context.mix.duration * ALIGN_FPS) + 1)) / ALIGN_FPS
    is_inside = (times >= start) & (times < end)
    song_times = line.song_time(times)
    detuning = resampled(context.mix.tuning, times * CHROMA_FPS)
    detuning -= resampled(context.tuning(copy.record), song_times * CHROMA_FPS)
    key = round(line.shift - float(np.median(detuning[is_inside] if is_inside.any() else detuning))) % 12
    chunk = Chunk(context.mix, [Span(start, end)], limits=Span(times[0], times[-1] + 1 / ALIGN_FPS))
    mix = transposed(chunk.vectors(line.tempo, times), -key)
    song = resampled(context.vectors(copy.record), (song_times - embedding.OFFSET) * SCAN_FPS)
    steps = np.zeros(len(times), STEP)
    steps["similarity"] = (mix * song).sum(axis=1)
    steps["gain"] = (steps["similarity"] - PATH_COSTS.threshold) * np.sqrt(line.tempo)
    steps["clarity"] = np.linalg.norm(mix, axis=1) * np.linalg.norm(song, axis=1)
    steps["song_time"], steps["key"], steps["tempo"], steps["shift"] = song_times, key, line.tempo, line.shift
    return Alignment(copy.record, first, steps)
