"""A copy as a segment, so that the later stages treat it and another version alike."""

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


def _segment(context: SearchContext, copy: Copy) -> Segment:
    line, duration = copy.line, context.mix.duration
    first, last = round(copy.start * RATE), round(min(copy.end, duration) * RATE)
    margin = round(settings.SAME_SONG_GAP * RATE)
    frames = np.arange(max(0, first - margin), min(last + margin, int(duration * RATE) + 1))
    times, is_inside = frames / RATE, (frames >= first) & (frames < last)
    song_times = line.song_time(times)
    detuning = resampled(context.mix.tuning, times * FRAME_RATE)
    detuning -= resampled(context.tuning(copy.record), song_times * FRAME_RATE)
    key = round(line.shift - float(np.median(detuning[is_inside] if is_inside.any() else detuning))) % 12
    mix = transposed(Chunk(context.mix, [Span(copy.start, copy.end)]).vectors(line.tempo, times), -key)
    song = resampled(context.vectors(copy.record), (song_times - embedding.OFFSET) * SCAN_RATE)
    steps = np.zeros(len(frames), STEP)
    steps["similarity"] = (mix * song).sum(axis=1)
    steps["gain"] = (steps["similarity"] - settings.PATH_COSTS.threshold) * np.sqrt(line.tempo)
    steps["clarity"] = np.linalg.norm(mix, axis=1) * np.linalg.norm(song, axis=1)
    steps["song_time"], steps["key"], steps["tempo"] = song_times, key, line.tempo
    steps["is_copy"], steps["shift"] = is_inside, line.shift
    return Segment(
        Alignment(copy.record, int(frames[0]), steps), first, last, copy.log_odds, copy.fades_into_next
    )
