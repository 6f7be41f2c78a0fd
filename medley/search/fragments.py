"""Turn placed segments into the fragments of a timeline."""

from dataclasses import replace
from itertools import islice

import numpy as np

from medley.features.types import FRAME_RATE
from medley.results import Alternative, Fragment
from medley.search import settings
from medley.search.alignment import Alignment
from medley.search.chunks import RATE
from medley.search.context import SearchContext
from medley.search.edges import Placement
from medley.search.rivals import Rivals
from medley.search.segment import Segment
from medley.search.verifier import examine
from medley.similarity.keys import wrapped


def as_fragments(
    context: SearchContext, rivals: Rivals, placements: list[Placement], min_confidence: float
) -> list[Fragment]:
    fragments, reached = [], 0
    for placement in placements:
        span = replace(placement, first=max(placement.first, reached))
        core = span.segment.core.within(span.first, span.last)
        # A shorter fragment could be overlapped when its neighbour is snapped to an end of the mix.
        if span.segment.confidence >= min_confidence and len(core.steps) >= settings.SNAP_TO_ENDS * RATE + 1:
            fragments.append(_fragment(context, rivals, core, span))
            reached = span.last
    return fragments


def _fragment(context: SearchContext, rivals: Rivals, core: Alignment, span: Placement) -> Fragment:
    confidence = span.segment.confidence
    record, duration = core.record, context.mix.duration
    start, end = round(span.first / RATE, 3), round(span.last / RATE, 3)
    start = 0.0 if start <= settings.SNAP_TO_ENDS else start
    end = duration if end >= duration - settings.SNAP_TO_ENDS else end
    tempo = core.tempo()
    song_start, song_end = (
        min(max(0.0, _song_time(core, time, tempo)), record.duration) for time in (start, end)
    )
    return Fragment(
        song=record.song,
        title=record.title,
        artist=record.artist,
        start=start,
        end=end,
        song_start=round(song_start, 2),
        song_end=round(song_end, 2),
        transpose=transposition(context, core),
        tempo_ratio=round(tempo, 3),
        qmax=round(core.best_part().q, 1),
        confidence=confidence,
        alternatives=_alternatives(context, rivals, core, confidence),
        path=record.path,
    )


def _song_time(core: Alignment, time: float, tempo: float) -> float:
    """The song's time at the mix's `time`, extrapolated from inside the match, whose ends are unsure."""
    inset = min(round(RATE), len(core.steps) // 3)
    frame = int(np.clip(round(time * RATE) - core.first, inset, len(core.steps) - 1 - inset))
    return float(core.steps["song_time"][frame] + (time - (core.first + frame) / RATE) * tempo)


def transposition(context: SearchContext, core: Alignment) -> float:
    """Semitones, tuning included, in the key that most of the segment is in."""
    ours, theirs = context.mix.tuning, context.tuning(core.record)
    at = np.arange(core.first, core.last) / RATE, core.steps["song_time"]
    mix_tuning, song_tuning = (
        curve[np.clip(times * FRAME_RATE, 0, len(curve) - 1).astype(np.int64)]
        for curve, times in zip((ours, theirs), at, strict=True)
    )
    keys = core.steps["key"].astype(np.int64)
    semitones = np.median((keys + mix_tuning - song_tuning)[keys == np.bincount(keys).argmax()])
    return round(float(wrapped(semitones, lowest=-6)), 2) + 0.0


def _alternatives(
    context: SearchContext, rivals: Rivals, core: Alignment, confidence: float
) -> tuple[Alternative, ...]:
    found = []
    for rival in islice(rivals.of(core), settings.ALTERNATIVES):
        if len(rival.steps) >= settings.SHORTEST_FRAGMENT * RATE:
            # Another version can be as right as the winner. Another song is right only if the winner is not.
            ceiling = confidence if rivals.are_versions(core, rival) else 1 - confidence
            chance = (
                examine(context, rivals, Segment(rival, rival.first, rival.last)).confidence
                if ceiling >= 0.01
                else 0.0
            )
            found.append(Alternative(rival.record.song, round(min(chance, ceiling), 3)))
    return tuple(sorted(found, key=lambda alternative: -alternative.confidence))
