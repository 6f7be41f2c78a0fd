"""The running order's decoder parts a mix into items, such as songs and pauses, for the highest log odds.

It is a semi-Markov Viterbi pass. Unlike the frame decoder, it knows how long an item tends to last and which
item may follow. A second pass, backwards, tells for all items at once how much worse the next best order is.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from medley.jit import Matrix, Out, Vector, kernel

_NEVER = -1e18
_LONGEST = 10.0
"""An item lasts at most this many times the usual length."""
_PROBED_SHARES = np.array([0.25, 0.5, 0.75])
"""An item is probed this far into it. One probe would confuse an unsure edge with an unsure song."""


class Arc(NamedTuple):
    """An item that may play. It takes the running order from one place on to the same or a later place."""

    source: int
    target: int
    track: int
    """The row of the evidence that speaks for it."""
    cost: float
    spread: float
    """The standard deviation of the log of its length. With a wide spread it may last any time."""


class Item(NamedTuple):
    arc: Arc
    first: int
    stop: int
    lead: float
    """The best order that gives the item's surest probe to another track is this much worse."""


@dataclass(frozen=True)
class RunningOrder:
    frames: np.ndarray
    """Items may meet at these frames. The first and the last are the ends of the order."""
    rewards: np.ndarray
    """The log odds that items meet at each of the frames."""
    totals: np.ndarray
    """(tracks, frames): the evidence, summed up to each frame."""
    arcs: list[Arc]
    """They are in the order of their places."""
    usual_frames: float
    skip_cost: float = 0.0
    """The order pays this for moving on by one place with no item."""
    openings: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))
    """(places, frames): the log odds that each place's entry starts at each frame. It may be empty."""

    def best_items(self) -> list[Item]:
        arcs = np.array(self.arcs, np.float64)
        given = self.frames, self.rewards, self.totals, self.openings, arcs, self.usual_frames, self.skip_cost
        shape, odds = (len(self.frames), 1 + self.arcs[-1].target), np.empty(len(arcs))
        forward, backward, path = (
            np.full(shape, _NEVER),
            np.full(shape, _NEVER),
            np.empty((shape[0], 3), np.int64),
        )
        came_by, came_from = np.full((2, *shape), -1, np.int32)
        path = path[_forward(*given, odds, forward, came_by, came_from, path) :]
        probes = (path[:, 1:2] + _PROBED_SHARES * (path[:, 2:] - path[:, 1:2])).astype(np.int64)
        tracks = arcs[path[:, 0], 2].astype(np.int64).repeat(len(_PROBED_SHARES))
        _best_without(
            *given, forward, probes.ravel(), tracks, odds, backward, rivals := np.full(probes.size, _NEVER)
        )
        leads = forward[-1, -1] - rivals.reshape(probes.shape).min(axis=1)
        return [
            Item(self.arcs[arc], first, stop, lead)
            for (arc, first, stop), lead in zip(path.tolist(), leads.tolist(), strict=True)
        ]


def _item_odds(
    frames: Vector[np.int64],
    rewards: Vector[np.float64],
    totals: Matrix[np.float64],
    openings: Matrix[np.float64],
    arcs: Matrix[np.float64],
    usual: float,
    start: int,
    end: int,
    odds: np.ndarray,
) -> bool:
    """Fill `odds` for each arc as an item between two meeting places. Return False if it is too long."""
    stretch = math.log((frames[end] - frames[start]) / usual)
    if stretch > math.log(_LONGEST) and start < end - 1:
        return False
    for arc in range(len(arcs)):
        source, track = int(arcs[arc, 0]), int(arcs[arc, 2])
        odds[arc] = rewards[start] + totals[track, end] - totals[track, start]
        odds[arc] -= arcs[arc, 3] + 0.5 * (stretch / arcs[arc, 4]) ** 2
        if source < arcs[arc, 1] and len(openings):
            odds[arc] += openings[source, start]
    return True


@kernel
def _forward(
    frames: Vector[np.int64],
    rewards: Vector[np.float64],
    totals: Matrix[np.float64],
    openings: Matrix[np.float64],
    arcs: Matrix[np.float64],
    usual: float,
    skip_cost: float,
    odds: Out[Vector[np.float64]],
    best: Out[Matrix[np.float64]],
    came_by: Out[Matrix[np.int32]],
    came_from: Out[Matrix[np.int32]],
    path: Out[Matrix[np.int64]],
) -> int:
    """Fill `best` for each meeting place and place in the order. Return the first item's row in `path`."""
    count, places = best.shape
    best[0, 0] = 0
    for end in range(count):
        for start in range(end - 1, -1, -1):
            if not _item_odds(frames, rewards, totals, openings, arcs, usual, start, end, odds):
                break
            for arc in range(len(arcs)):
                target, total = int(arcs[arc, 1]), best[start, int(arcs[arc, 0])] + odds[arc]
                if total > best[end, target]:
                    best[end, target], came_by[end, target], came_from[end, target] = total, arc, start
        for place in range(1, places):
            if best[end, place - 1] - skip_cost > best[end, place]:
                best[end, place], came_by[end, place] = best[end, place - 1] - skip_cost, -1
    item, end, place = count, count - 1, places - 1
    while end > 0:
        arc, start = came_by[end, place], came_from[end, place]
        if arc < 0:
            place -= 1
        else:
            item -= 1
            path[item, 0], path[item, 1], path[item, 2] = arc, frames[start], frames[end]
            end, place = start, int(arcs[arc, 0])
    return item


@kernel
def _best_without(
    frames: Vector[np.int64],
    rewards: Vector[np.float64],
    totals: Matrix[np.float64],
    openings: Matrix[np.float64],
    arcs: Matrix[np.float64],
    usual: float,
    skip_cost: float,
    forward: Matrix[np.float64],
    probes: Vector[np.int64],
    tracks: Vector[np.int64],
    odds: Out[Vector[np.float64]],
    backward: Out[Matrix[np.float64]],
    rivals: Out[Vector[np.float64]],
) -> None:
    """Fill `rivals` with the best total of an order that does not give each probed frame to its track."""
    (count, places), item = forward.shape, len(probes)
    backward[count - 1, places - 1] = 0
    for start in range(count - 1, -1, -1):
        while item > 0 and probes[item - 1] >= frames[start]:
            item -= 1
        for end in range(start + 1, count):
            if not _item_odds(frames, rewards, totals, openings, arcs, usual, start, end, odds):
                break
            best, best_track, second = _NEVER, -1, _NEVER
            for arc in range(len(arcs)):
                source, track = int(arcs[arc, 0]), int(arcs[arc, 2])
                onwards = odds[arc] + backward[end, int(arcs[arc, 1])]
                backward[start, source], total = (
                    max(backward[start, source], onwards),
                    forward[start, source] + onwards,
                )
                if track != best_track:
                    second = max(second, min(best, total))
                if total > best:
                    best, best_track = total, track
            for inside in range(item, len(probes)):
                if probes[inside] >= frames[end]:
                    break
                rivals[inside] = max(rivals[inside], second if tracks[inside] == best_track else best)
        for place in range(places - 2, -1, -1):
            backward[start, place] = max(backward[start, place], backward[start, place + 1] - skip_cost)
