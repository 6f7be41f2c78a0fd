"""Part a whole mix into items, such as songs and pauses, for the highest total of log odds.

A semi-Markov Viterbi pass: unlike `viterbi.resolve`, it knows how long an item tends to last and what may
follow.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from medley.jit import kernel

_NEVER = -1e18
_LONGEST = 10.0
"""Times the usual length."""


class Arc(NamedTuple):
    """An item that may play, and takes the running order from one place on to the same or a later one."""

    source: int
    target: int
    track: int
    """The row of the evidence that speaks for it."""
    cost: float
    spread: float
    """Of the log of its length. A wide one lets it last any time."""


class Item(NamedTuple):
    arc: Arc
    first: int
    stop: int


@dataclass(frozen=True)
class RunningOrder:
    frames: np.ndarray
    """At which items may meet, from 0 to the mix's end."""
    rewards: np.ndarray
    """For meeting at each."""
    totals: np.ndarray
    """(tracks, frames): the evidence, summed up to each."""
    arcs: list[Arc]
    usual_frames: float
    skip_cost: float = 0.0
    """For moving on by one place with no item."""
    openings: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))
    """(places, frames): for starting the item that moves on from a place at each frame. It may be empty."""

    def best(self, barred: Item | None = None) -> tuple[float, list[Item]]:
        """The total and its items. With `barred`, that arc may play nowhere near the middle of that item."""
        bar = (-1, 0, 0)
        if barred:
            quarter = (barred.stop - barred.first) // 4
            bar = self.arcs.index(barred.arc), barred.first + quarter, barred.stop - quarter
        total, path = _best_path(
            self.frames,
            self.rewards,
            self.totals,
            self.openings,
            np.array(self.arcs, np.float64),
            self.usual_frames,
            self.skip_cost,
            *bar,
        )
        return total, [Item(self.arcs[arc], first, stop) for arc, first, stop in path[::-1].tolist()]


@kernel
def _best_path(
    frames: np.ndarray,
    rewards: np.ndarray,
    totals: np.ndarray,
    openings: np.ndarray,
    arcs: np.ndarray,
    usual: float,
    skip_cost: float,
    barred: int,
    bar_first: int,
    bar_stop: int,
) -> tuple[float, np.ndarray]:
    places, count = 1 + int(arcs[-1, 1]), len(frames)
    best = np.full((count, places), _NEVER)
    came_by, came_from = np.full((count, places), -1, np.int32), np.zeros((count, places), np.int32)
    best[0, 0] = 0
    for end in range(count):
        for start in range(end - 1, -1, -1):
            stretch = np.log((frames[end] - frames[start]) / usual)
            if stretch > np.log(_LONGEST) and start < end - 1:
                break
            # The recording may begin or end in the middle of a song.
            if stretch < 0 and (start == 0 or end == count - 1):
                stretch *= 0.6
            for arc in range(len(arcs)):
                source, target, track = int(arcs[arc, 0]), int(arcs[arc, 1]), int(arcs[arc, 2])
                total = best[start, source] + rewards[start] + totals[track, end] - totals[track, start]
                total -= arcs[arc, 3] + 0.5 * (stretch / arcs[arc, 4]) ** 2
                if source < target and len(openings):
                    total += openings[source, start]
                is_barred = arc == barred and frames[start] < bar_stop and frames[end] > bar_first
                if total > best[end, target] and not is_barred:
                    best[end, target], came_by[end, target], came_from[end, target] = total, arc, start
        for place in range(1, places):
            if best[end, place - 1] - skip_cost > best[end, place]:
                best[end, place], came_by[end, place] = best[end, place - 1] - skip_cost, -1
    path, items = np.empty((count, 3), np.int64), 0
    end, place = count - 1, places - 1
    while end > 0:
        arc, start = came_by[end, place], came_from[end, place]
        if arc < 0:
            place -= 1
        else:
            path[items, 0], path[items, 1], path[items, 2] = arc, frames[start], frames[end]
            items, end, place = items + 1, start, int(arcs[arc, 0])
    return best[count - 1, places - 1], path[:items]
