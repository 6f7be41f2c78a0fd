"""Turn placed segments into the fragments of a timeline."""

from dataclasses import replace
from itertools import islice

import numpy as np

from medley.features import stored
from medley.features.embedding import ALIGN_FPS
from medley.features.types import CHROMA_FPS
from medley.library.analysis import MIDI
from medley.results import Alternative, Fragment
from medley.search import settings
from medley.search.alignment import Alignment
from medley.search.context import SearchContext
from medley.search.score.edges import Placement
from medley.search.score.rivals import Rivals
from medley.search.score.verifier import examine
from medley.search.segment import Segment
from medley.similarity.keys import wrapped


def as_fragments(
    context: SearchContext, rivals: Rivals, placements: list[Placement], min_confidence: float
) -> list[Fragment]:
    kept: list[Placement] = []
    for placement in placements:
        span = replace(placement, first=max(placement.first, kept[-1].stop if kept else 0))
        frames = len(span.segment.core.within(span.first, span.stop).steps)
        if span.segment.confidence >= min_confidence and frames >= settings.SHORTEST_COPY * ALIGN_FPS:
            kept.append(span)
    fragments, duration = [], context.mix.duration
    for span in kept:
        start, end = span.first / ALIGN_FPS, min(span.stop / ALIGN_FPS, duration)
        start = 0.0 if span is kept[0] and start <= settings.SNAP_TO_ENDS else start
        end = duration if span is kept[-1] and end >= duration - settings.SNAP_TO_ENDS else end
        fragment = _fragment(context, span, round(start, 3), round(end, 3))
        others = _alternatives(
            context, rivals, span.segment.core.within(span.first, span.stop), fragment.confidence
        )
        fragments.append(replace(fragment, alternatives=others))
    return fragments


def plain_fragments(context: SearchContext, segments: list[Segment]) -> list[Fragment]:
    """With the segments' own edges and no alternatives, as for layers and clues."""
    fragments = []
    for one in sorted(segments, key=lambda one: one.first):
        start, end = (
            round(min(frame / ALIGN_FPS, context.mix.duration), 3) for frame in (one.first, one.stop)
        )
        fragments.append(_fragment(context, Placement(one, one.first, one.stop), start, end))
    return fragments


def _fragment(context: SearchContext, span: Placement, start: float, end: float) -> Fragment:
    core, confidence = span.segment.core.within(span.first, span.stop), span.segment.confidence
    record = core.record
    tempo, times = core.tempo(), core.steps["song_time"]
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
        path=record.path,
        same_recording=_is_same_recording(context, core),
        tags=record.tag_values(),
        offset=record.offset,
        jumps=tuple((float(times[at - 1]), float(times[at])) for at in core.jumps() - core.first),
    )


def _is_same_recording(context: SearchContext, core: Alignment) -> bool | None:
    if core.record.kind != MIDI and not context.index.has(core.record, stored.PEAKS):
        return None
    return bool(core.steps["is_copy"].any())


def _song_time(core: Alignment, time: float, tempo: float) -> float:
    """The song's time at the mix's `time`, extrapolated from inside the match, whose ends are unsure."""
    inset = min(round(ALIGN_FPS), len(core.steps) // 3)
    frame = int(np.clip(round(time * ALIGN_FPS) - core.first, inset, len(core.steps) - 1 - inset))
    return float(core.steps["song_time"][frame] + (time - (core.first + frame) / ALIGN_FPS) * tempo)


def transposition(context: SearchContext, core: Alignment) -> float:
    """Semitones, tuning included, in the key that most of the segment is in."""
    if len(shifts := core.steps["shift"][core.steps["is_copy"] > 0]):
        return round(float(wrapped(np.quantile(shifts, 0.5, method="lower"), lowest=-6)), 2) + 0.0
    ours, theirs = context.mix.tuning, context.tuning(core.record)
    at = np.arange(core.first, core.stop) / ALIGN_FPS, core.steps["song_time"]
    mix_tuning, song_tuning = (
        curve[np.clip(times * CHROMA_FPS, 0, len(curve) - 1).astype(np.int64)]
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
        if len(rival.steps) >= settings.SHORTEST_FRAGMENT * ALIGN_FPS:
            # Another version can be as right as the winner. Another song is right only if the winner is not.
            ceiling = confidence if rivals.are_versions(core, rival) else 1 - confidence
            chance = (
                examine(context, rivals, Segment(rival, rival.first, rival.stop)).confidence
                if ceiling >= 0.01
                else 0.0
            )
            [other] = plain_fragments(context, [Segment(rival, rival.first, rival.stop)])
            found.append(replace(other.as_alternative(), confidence=round(min(chance, ceiling), 3)))
    return tuple(sorted(found, key=lambda alternative: -alternative.confidence))
