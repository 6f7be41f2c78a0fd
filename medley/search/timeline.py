"""From tracks to the fragments of a timeline."""

from dataclasses import replace
from itertools import islice

import numpy as np

from medley.features import stored
from medley.features.types import FRAME_RATE
from medley.results import Alternative, Fragment
from medley.search import settings
from medley.search.edges import place_edges
from medley.search.judge import Judge
from medley.search.mix import RATE
from medley.search.overlaps import Passage
from medley.search.selection import claims
from medley.search.tracks import Track
from medley.search.verifier import examine


def fragments_of(judge: Judge, min_confidence: float) -> list[Fragment]:
    claimed = claims(judge, min_confidence)
    placed = place_edges(judge, [passage for passage, _ in claimed])
    fragments, reached = [], 0
    for (passage, confidence), span in zip(claimed, placed, strict=True):
        span = replace(span, first=max(span.first, reached))
        core = passage.core.within(span.first, span.last)
        # Longer than the snap to the mix's ends, so that no neighbour is snapped across it.
        if confidence >= min_confidence and len(core.steps) >= settings.SNAP_TO_ENDS * RATE + 1:
            fragments.append(_fragment(judge, core, span, confidence))
            reached = span.last
    return fragments


def _fragment(judge: Judge, core: Track, span: Passage, confidence: float) -> Fragment:
    record, duration = core.record, judge.mix.duration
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
        transpose=transposition(judge, core),
        tempo_ratio=round(tempo, 3),
        qmax=round(core.best_part().q, 1),
        confidence=confidence,
        alternatives=_alternatives(judge, core, confidence),
        path=record.path,
    )


def _song_time(core: Track, time: float, tempo: float) -> float:
    """Carried on from a little way inside the match, since its ends are the least sure."""
    inset = min(round(RATE), len(core.steps) // 3)
    frame = int(np.clip(round(time * RATE) - core.first, inset, len(core.steps) - 1 - inset))
    return float(core.steps["song_time"][frame] + (time - (core.first + frame) / RATE) * tempo)


def transposition(judge: Judge, core: Track) -> float:
    """Semitones, tuning included, in the key that most of the passage is in."""
    ours, theirs = judge.mix.tuning, stored.tuning_from(judge.read(core.record, stored.TUNING))
    at = np.arange(core.first, core.last) / RATE, core.steps["song_time"]
    mix_tuning, song_tuning = (
        curve[np.clip(times * FRAME_RATE, 0, len(curve) - 1).astype(np.int64)]
        for curve, times in zip((ours, theirs), at, strict=True)
    )
    keys = core.steps["key"].astype(np.int64)
    semitones = np.median((keys + mix_tuning - song_tuning)[keys == np.bincount(keys).argmax()])
    return round(float((semitones + 6) % 12 - 6), 2) + 0.0


def _alternatives(judge: Judge, core: Track, confidence: float) -> tuple[Alternative, ...]:
    found = []
    for rival in islice(judge.rivals(core), settings.ALTERNATIVES):
        if len(rival.steps) >= settings.SHORTEST_FRAGMENT * RATE:
            # Another version may be as right as the winner; another song has only what the winner leaves.
            ceiling = confidence if judge.are_versions(core, rival) else 1 - confidence
            chance = (
                examine(judge, Passage(rival, rival.first, rival.last)).confidence if ceiling >= 0.01 else 0.0
            )
            found.append(Alternative(rival.record.song, round(min(chance, ceiling), 3)))
    return tuple(sorted(found, key=lambda alternative: -alternative.confidence))
