"""Rows: turn a segment into the `Fragment` or `Alternative` that a user sees."""

from dataclasses import replace

import numpy as np

from medley.features.embedding import ALIGN_FPS
from medley.features.types import CHROMA_FPS
from medley.library.analysis import SHEET
from medley.results import WORDS, Alternative, Fragment
from medley.search.alignment import Alignment
from medley.search.context import SearchContext
from medley.search.segment import Segment
from medley.similarity.keys import wrapped


def with_shifts(context: SearchContext, segment: Segment) -> Segment:
    """Measure the tuning along the path. The segment can then become a row without the mix."""
    core = segment.core
    if not (unknown := np.isnan(core.steps["shift"])).any():
        return segment
    steps, at = core.steps.copy(), (np.arange(core.first, core.stop) / ALIGN_FPS, core.steps["song_time"])
    ours, theirs = (
        curve[np.clip(times * CHROMA_FPS, 0, len(curve) - 1).astype(np.int64)]
        for curve, times in zip((context.mix.tuning, context.tuning(core.record)), at, strict=True)
    )
    steps["shift"][unknown] = (steps["key"] + ours - theirs)[unknown]
    return replace(segment, alignment=replace(core, steps=steps))


def as_fragment(segment: Segment, duration: float) -> Fragment:
    """`duration` is that of the mix, whose last frame may be partial."""
    core, record = segment.core, segment.record
    start, end = round(segment.span.start, 3), round(min(segment.span.end, duration), 3)
    tempo, times = core.tempo(), core.steps["song_time"]
    length = np.inf if record.kind == SHEET else record.duration
    song_start, song_end = (min(max(0.0, _song_time(core, time, tempo)), length) for time in (start, end))
    by_notes = not core.by_words
    is_placed = by_notes or not np.isnan(times).any()
    return Fragment(
        song=record.song,
        title=record.title,
        artist=record.artist,
        start=start,
        end=end,
        song_start=round(song_start, 2) if is_placed else None,
        song_end=round(song_end, 2) if is_placed else None,
        transpose=transposition(core) if by_notes else None,
        tempo_ratio=round(tempo, 3) if by_notes else None,
        qmax=round(core.best_part().q, 1) if by_notes else None,
        confidence=segment.confidence,
        alternatives=tuple(
            replace(as_alternative(one.segment, duration), same_work=one.same_work)
            for one in segment.runners_up
        ),
        path=record.path,
        same_recording=segment.same_recording,
        tags=record.tag_values(),
        offset=record.offset,
        jumps=tuple(
            (
                round(max(0.0, float(times[at - 1]) + tempo / ALIGN_FPS), 2),
                round(max(0.0, float(times[at])), 2),
            )
            for at in core.jumps() - core.first
        ),
        evidence=evidence_of(segment),
        scores={name: round(score, 2) for name, score in segment.scores.items()},
        work=record.work_id,
    )


def evidence_of(segment: Segment, *, is_sung: bool = False) -> tuple[str, ...]:
    if segment.alignment.by_words:
        return (WORDS,)
    return ("recording" if segment.is_copy else "notes",) + (WORDS,) * (is_sung or segment.has_words)


def as_alternative(segment: Segment, duration: float) -> Alternative:
    return as_fragment(replace(segment, runners_up=()), duration).as_alternative()


def transposition(core: Alignment) -> float:
    """Return the semitones, tuning included, of the key that lasts longest. A copy's frames tell it best."""
    steps = core.steps[core.steps["is_copy"]] if core.steps["is_copy"].any() else core.steps
    steps = steps if steps["is_bridge"].all() else steps[~steps["is_bridge"]]
    keys = steps["key"].astype(np.int64)
    semitones = np.quantile(steps["shift"][keys == np.bincount(keys).argmax()], 0.5, method="lower")
    return round(float(wrapped(semitones, lowest=-6)), 2) + 0.0


def _song_time(core: Alignment, time: float, tempo: float) -> float:
    """Return the song's time at the mix's `time`. It is extrapolated, because a path's ends are unsure."""
    nearest = int(np.clip(round(time * ALIGN_FPS), core.first, core.stop - 1))
    bounds = np.r_[core.first, core.jumps(), core.stop]
    first, stop = bounds[bounds.searchsorted(nearest, "right") - 1 :][:2]
    inset = min(round(ALIGN_FPS), (stop - first) // 3)
    frame = int(np.clip(nearest, first + inset, stop - 1 - inset))
    return float(core.steps["song_time"][frame - core.first] + (time - frame / ALIGN_FPS) * tempo)
