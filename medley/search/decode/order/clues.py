"""Clues are segments that may be parts of longer items. They say which song plays, and where items meet."""

from collections.abc import Sequence

import numpy as np

from medley.features.embedding import ALIGN_FPS
from medley.search.context import SearchContext
from medley.search.decode.order.decoder import Arc, RunningOrder
from medley.search.score.boundaries import FITTED_PART_SECONDS, boundary_odds, highest_nearby
from medley.search.score.pauses import pause_odds
from medley.search.segment import Segment, logit

PAUSE, OTHER_MUSIC, FIRST_SONG = range(3)
"""These are the rows of a running order's evidence."""
_PLACES_IN_AN_ITEM = 40
_ANY_LENGTH = 100.0
_FORBIDDEN = -1000.0


def pause_arc(place: int) -> Arc:
    return Arc(place, place, PAUSE, 0.0, _ANY_LENGTH)


def running_order(
    context: SearchContext,
    frames: range,
    tracks: Sequence[Sequence[Segment]],
    arcs: list[Arc],
    usual_seconds: float,
    inviolable: Sequence[Segment] = (),
) -> RunningOrder:
    """`tracks` holds the clues of each row from OTHER_MUSIC on.

    No item ends within an `inviolable` segment, and no song has it but one whose clue it is.
    """
    options, usual, count = context.options.order, usual_seconds * ALIGN_FPS, len(frames)

    def own(values: np.ndarray, segment: Segment) -> np.ndarray:
        return values[max(0, segment.first - frames.start) : max(0, segment.stop - frames.start)]

    pauses = _within(context.once(pause_odds), frames)
    likely = [
        clue for clues in tracks for clue in clues if clue.confidence >= context.options.timeline.likely
    ]
    for clue in (clue for clue in likely if clue.is_copy):
        own(pauses, clue)[:] = -1  # rap and drums hold no chords either
    edges = {frame - frames.start for clue in likely for frame in (clue.first, clue.stop)}
    is_place, odds = _meeting_places(context, frames, pauses, sorted(edges), usual)
    for segment in inviolable:
        own(is_place, segment)[1:] = False
    places = np.r_[0, np.flatnonzero(is_place), count]
    totals = np.zeros((len(tracks) + 1, len(places)))
    totals[PAUSE, 1:] = np.cumsum(pauses * options.pause_weight / ALIGN_FPS)[places[1:] - 1]
    for row, clues in enumerate(tracks, OTHER_MUSIC):
        evidence = np.full(count, -options.unheard_cost / usual * (row >= FIRST_SONG))
        for clue in clues:
            np.maximum(own(evidence, clue), clue_weight(context, clue) / clue.frames, out=own(evidence, clue))
        for segment in (one for one in inviolable if row >= FIRST_SONG and one not in clues):
            own(evidence, segment)[:] = _FORBIDDEN
        totals[row, 1:] = np.cumsum(evidence)[places[1:] - 1]
    rewards = np.r_[0, odds[places[1:-1]], 0]
    return RunningOrder(frames.start + places, rewards, totals, arcs, usual, options.skipped_cost)


def clue_weight(context: SearchContext, clue: Segment) -> float:
    """Return what a clue adds to the log odds of an item that holds it. It takes nothing away."""
    options = context.options.order
    odds = np.logaddexp(0, min(clue.log_odds, logit(1)) + options.clue_bonus)
    return float(odds + options.clue_q_weight * clue.confidence * clue.core.best_part().q)


def _within(values: np.ndarray, frames: range) -> np.ndarray:
    return values.take(np.arange(frames.start, frames.stop), mode="clip")


def _meeting_places(
    context: SearchContext, frames: range, pauses: np.ndarray, edges: list[int], usual: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return a mask of the frames at which items may meet, and the log odds that they do."""
    options, reach = context.options.order, round(ALIGN_FPS)
    # The longer songs last, the likelier a change of sound is one within a song.
    rarity = options.rarer_boundary_cost * max(0.0, np.log(usual / ALIGN_FPS / FITTED_PART_SECONDS))
    odds = _within(context.once(boundary_odds), frames) + options.boundary_bonus - rarity
    is_place = odds >= highest_nearby(odds, max(reach, round(usual / _PLACES_IN_AN_ITEM)))
    for turn in np.flatnonzero(np.diff(pauses > 0)) + 1:
        first = max(0, turn - reach)
        is_place[first + odds[first : turn + reach].argmax()] = True
    edges, near = [frame for frame in edges if 0 < frame < len(frames)], highest_nearby(odds, reach)
    for frame in edges:
        is_place[max(0, frame - reach) : frame + reach] = False
    is_place[edges], odds[edges] = True, near[edges] + options.clue_edge_bonus * (rarity == 0)
    is_place[: reach + 1], is_place[-reach:] = False, False
    return is_place, odds
