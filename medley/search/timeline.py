"""From tracks to a timeline: resolve overlaps, verify, join and trim."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from medley.features import stored
from medley.features.types import FRAME_RATE, Features
from medley.results import Alternative, Fragment
from medley.search import settings
from medley.search.edges import place_edges
from medley.search.evidence import Judge
from medley.search.mix import RATE
from medley.search.overlaps import Passage, resolve
from medley.search.tracks import Track

if TYPE_CHECKING:
    from medley.library.catalogue import Catalogue

_TEMPO_LAG = round(4 * RATE)


@dataclass(frozen=True)
class Verdict:
    passage: Passage
    confidence: float
    q: float


def contenders(judge: Judge, tracks: list[Track]) -> list[Passage]:
    """The winners of the overlaps, with each song kept whole where a version of it took over for a while."""
    passages = resolve(tracks)
    for earlier, later in pairwise(passages):
        one, other = earlier.track.record, later.track.record
        if one != other and _are_near(earlier, later) and judge.are_versions(one, other):
            loser = min(earlier, later, key=lambda passage: passage.core.q)
            kept = [
                track
                for track in tracks
                if track.record != loser.track.record
                or track.last <= loser.first
                or track.first >= loser.last
            ]
            return contenders(judge, kept)
    return [
        passage for passage in passages if passage.last - passage.first >= settings.SHORTEST_FRAGMENT * RATE
    ]


def _are_near(earlier: Passage, later: Passage) -> bool:
    return (
        later.first - earlier.last <= settings.SAME_SONG_GAP * RATE
        and later.track.first <= earlier.track.last
    )


def accepted(judge: Judge, tracks: list[Track], min_confidence: float) -> list[Verdict]:
    """Passages that pass the verifier. One that does vouches for the same song right beside it."""
    verdicts: list[Verdict] = []
    for passage in contenders(judge, tracks):
        core = passage.core
        verdict = Verdict(passage, judge.confidence(core, judge.rivals(core)), core.q)
        for place in (-1, -2):
            if len(verdicts) < -place or (place == -2 and verdicts[-1].confidence >= min_confidence):
                break
            before = verdicts[place]
            if before.passage.track.record == core.record and _are_near(before.passage, passage):
                if not _is_silent_between(judge.mix, before.passage, passage):
                    confidence = max(before.confidence, verdict.confidence)
                    verdict = Verdict(before.passage.joined(passage), confidence, before.q + verdict.q)
                    del verdicts[place:]
                break
        verdicts.append(verdict)
    return [verdict for verdict in verdicts if verdict.confidence >= min_confidence]


def _is_silent_between(mix: Features, earlier: Passage, later: Passage) -> bool:
    gap = mix.chroma[round(earlier.last / RATE * FRAME_RATE) : round(later.first / RATE * FRAME_RATE)]
    return int(np.sum(~gap.any(axis=(1, 2)))) > settings.LONGEST_REST * FRAME_RATE


def fragments_of(
    mix: Features, catalogue: Catalogue, tracks: list[Track], min_confidence: float
) -> list[Fragment]:
    judge = Judge(mix, catalogue, tracks)
    verdicts = accepted(judge, tracks, min_confidence)
    placed = place_edges(judge, [verdict.passage for verdict in verdicts])
    return [
        _fragment(judge, catalogue, verdict, passage)
        for verdict, passage in zip(verdicts, placed, strict=True)
        if passage.last > passage.first
    ]


def _fragment(judge: Judge, catalogue: Catalogue, verdict: Verdict, placed: Passage) -> Fragment:
    core, record, duration = verdict.passage.core, placed.track.record, judge.mix.duration
    start, end = placed.first / RATE, placed.last / RATE
    start = 0.0 if start <= settings.SNAP_TO_ENDS else start
    end = duration if end >= duration - settings.SNAP_TO_ENDS else end
    tempo = tempo_ratio(core)
    song_start, song_end = (
        min(max(0.0, _song_time(core, time, tempo)), record.duration) for time in (start, end)
    )
    return Fragment(
        song=record.song,
        title=record.title,
        artist=record.artist,
        start=round(start, 3),
        end=end if end == duration else round(end, 3),
        song_start=round(song_start, 2),
        song_end=round(song_end, 2),
        transpose=transposition(judge.mix, catalogue, core),
        tempo_ratio=round(tempo, 3),
        qmax=round(verdict.q, 1),
        confidence=round(verdict.confidence, 3),
        alternatives=_alternatives(judge, core, verdict.confidence),
        path=record.path,
    )


def _song_time(core: Track, time: float, tempo: float) -> float:
    """Carried on from a little way inside the match, since its ends are the least sure."""
    inset = min(round(RATE), len(core.steps) // 3)
    frame = int(np.clip(round(time * RATE) - core.first, inset, len(core.steps) - 1 - inset))
    return float(core.steps["song_time"][frame] + (time - (core.first + frame) / RATE) * tempo)


def tempo_ratio(core: Track) -> float:
    """The path's mean slope, leaving out jumps."""
    times, lag = core.steps["song_time"], min(_TEMPO_LAG, len(core.steps) // 2)
    slopes = (times[lag:] - times[:-lag]) * RATE / lag
    usual = float(np.median(core.steps["tempo"]))
    steady = slopes[np.abs(slopes / usual - 1) < 0.2]
    return float(steady.mean()) if len(steady) else usual


def transposition(mix: Features, catalogue: Catalogue, core: Track) -> float:
    """Semitones, tuning included, in the key that most of the passage is in."""
    ours, theirs = mix.tuning, stored.tuning_from(catalogue.read(core.record, stored.TUNING))
    at = np.arange(core.first, core.last) / RATE, core.steps["song_time"]
    mix_tuning, song_tuning = (
        curve[np.clip(times * FRAME_RATE, 0, len(curve) - 1).astype(np.int64)]
        for curve, times in zip((ours, theirs), at, strict=True)
    )
    keys = core.steps["key"].astype(np.int64)
    semitones = np.median((keys + mix_tuning - song_tuning)[keys == np.bincount(keys).argmax()])
    return round(float((semitones + 6) % 12 - 6), 2) + 0.0


def _alternatives(judge: Judge, core: Track, confidence: float) -> tuple[Alternative, ...]:
    rivals, found = judge.rivals(core), []
    for rival in rivals[: settings.ALTERNATIVES]:
        if len(rival.steps) >= settings.SHORTEST_FRAGMENT * RATE:
            # Another version may be as right as the winner; another song has only what the winner leaves.
            is_version = rival.q >= core.q / 2 and judge.are_versions(core.record, rival.record)
            chance = judge.confidence(rival, [core, *(other for other in rivals if other is not rival)])
            found.append(
                Alternative(
                    rival.record.song, round(min(chance, confidence if is_version else 1 - confidence), 3)
                )
            )
    return tuple(sorted(found, key=lambda alternative: -alternative.confidence))
