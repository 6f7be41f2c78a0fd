"""Clues: fragments that may be parts of longer items, and what they say about where those items meet."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from medley.features.embedding import ALIGN_FPS
from medley.results import Fragment, Span
from medley.search import settings
from medley.search.context import SearchContext
from medley.search.decode.running_order import Arc, RunningOrder
from medley.search.score.boundaries import boundary_odds, highest_nearby
from medley.search.segment import log_odds_of

PAUSE, OTHER_MUSIC, UNLISTED_MUSIC, FIRST_SONG = range(4)
"""The rows of a running order's evidence. The clues of listed songs do not speak for unlisted music."""
_PLACES_IN_AN_ITEM = 40
_ANY_LENGTH = 100.0


def pause_arc(place: int) -> Arc:
    return Arc(place, place, PAUSE, settings.PAUSE_COST, _ANY_LENGTH)


def frames_of(span: Fragment | Span) -> tuple[int, int]:
    return round(span.start * ALIGN_FPS), round(span.end * ALIGN_FPS)


def shared_seconds(one: Fragment | Span, other: Fragment | Span) -> float:
    return max(0.0, min(one.end, other.end) - max(one.start, other.start))


def running_order(
    context: SearchContext,
    pauses: np.ndarray,
    tracks: Sequence[Sequence[Fragment]],
    arcs: list[Arc],
    usual_seconds: float,
) -> RunningOrder:
    """`tracks` holds the clues of each row from OTHER_MUSIC on."""
    count, usual = int(context.mix.duration * ALIGN_FPS), usual_seconds * ALIGN_FPS
    pauses = np.pad(pauses, (0, count))[:count]
    sure = [clue for clues in tracks for clue in clues if clue.confidence >= settings.MIN_CONFIDENCE]
    for clue in (clue for clue in sure if clue.same_recording):
        pauses[slice(*frames_of(clue))] = -1  # rap and drums hold no chords either
    frames, rewards = _meeting_places(context, pauses, sure, usual)
    totals = np.zeros((len(tracks) + 1, len(frames)))
    totals[PAUSE, 1:] = np.cumsum(pauses * settings.PAUSE_WEIGHT / ALIGN_FPS)[frames[1:] - 1]
    for row, clues in enumerate(tracks, OTHER_MUSIC):
        evidence = np.full(count, -settings.UNHEARD_COST / usual * (row >= FIRST_SONG))
        for clue in clues:
            part = evidence[slice(*frames_of(clue))]
            np.maximum(part, _weight(clue) / max(1, len(part)), out=part)
        totals[row, 1:] = np.cumsum(evidence)[frames[1:] - 1]
    return RunningOrder(frames, rewards, totals, arcs, usual, settings.SKIPPED_COST)


def span_of(context: SearchContext, first: int, stop: int) -> Span:
    is_end = stop >= int(context.mix.duration * ALIGN_FPS)
    return Span(round(first / ALIGN_FPS, 3), context.mix.duration if is_end else round(stop / ALIGN_FPS, 3))


def as_one_fragment(span: Span, clues: Sequence[Fragment], confidence: float) -> Fragment:
    """One row for a song's clues. Its places in the song are carried on from the outermost that agree."""
    best = max(clues, key=lambda clue: _weight(clue) * shared_seconds(clue, span) / (clue.end - clue.start))
    inside = [
        clue
        for clue in clues
        if clue is best
        or (
            clue.song == best.song
            and clue.confidence >= settings.DOUBTFUL
            and shared_seconds(clue, span) > (clue.end - clue.start) / 2
        )
    ]
    first, stop = min(inside, key=lambda clue: clue.start), max(inside, key=lambda clue: clue.end)
    return replace(
        best,
        start=span.start,
        end=span.end,
        song_start=round(max(0.0, first.song_start - (first.start - span.start) * best.tempo_ratio), 2),
        jumps=best.jumps if first is stop else (),
        song_end=round(max(0.0, stop.song_end + (span.end - stop.end) * best.tempo_ratio), 2),
        qmax=round(sum(clue.qmax for clue in inside), 1),
        confidence=confidence,
        alternatives=best.alternatives if confidence <= best.confidence else (),
    )


def layers_over(
    rows: Sequence[Fragment], layers: Sequence[Fragment], min_confidence: float
) -> list[Fragment]:
    """The layers that still sound mostly with another song, now that the fragments have become these rows."""
    return [
        layer
        for layer in layers
        if layer.confidence >= min_confidence
        and sum(shared_seconds(layer, row) for row in rows if row.song != layer.song)
        > (layer.end - layer.start) / 2
    ]


def _weight(clue: Fragment) -> float:
    """What it adds to the log odds of an item that holds it. It takes nothing away: songs have solos."""
    odds = np.logaddexp(0, log_odds_of(clue.confidence) + settings.CLUE_BONUS)
    return float(odds + settings.CLUE_Q_WEIGHT * clue.confidence * clue.qmax)


def _meeting_places(
    context: SearchContext, pauses: np.ndarray, sure: Sequence[Fragment], usual: float
) -> tuple[np.ndarray, np.ndarray]:
    """The frames at which items may meet, and the log odds that they do."""
    count = len(pauses)
    # The longer songs last, the likelier a change of sound is one within a song.
    rarity = settings.RARER_BOUNDARY_COST * max(0.0, np.log(usual / ALIGN_FPS / settings.FITTED_PART_SECONDS))
    odds = boundary_odds(context.changes)[:count] + settings.BOUNDARY_BONUS - rarity
    turns = np.flatnonzero(np.diff(pauses > 0)) + 1
    reach = round(ALIGN_FPS)
    is_place = odds >= highest_nearby(odds, max(reach, round(usual / _PLACES_IN_AN_ITEM)))
    for turn in turns:
        first = max(0, turn - reach)
        is_place[first + odds[first : turn + reach].argmax()] = True
    edges = [frame for clue in sure for frame in frames_of(clue) if 0 < frame < count]
    near = highest_nearby(odds, reach)
    for frame in edges:
        is_place[max(0, frame - reach) : frame + reach] = False
    is_place[edges], odds[edges] = True, near[edges] + settings.CLUE_EDGE_BONUS * (rarity == 0)
    is_place[: reach + 1], is_place[-reach:] = False, False
    inner = np.flatnonzero(is_place)
    return np.r_[0, inner, count], np.r_[0, odds[inner], 0]
