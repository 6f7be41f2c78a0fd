"""A copy is a stretch of the mix in which a recording's peaks recur along one line."""

from dataclasses import dataclass

import numpy as np

from medley.align.overlay import Line, Overlay
from medley.library import Record

CLEAN_EXCESS = 0.45
"""Excess is the share of a song's peaks that recur in the mix, less the share that would by chance.

No other performance keeps up this much, even of the same sequence at the same tempo.
"""
CLEAN_PEAKS = 8.0
"""A copy is as likely as not when this many peaks recur beyond that excess."""
BARE_EXCESS = 0.6
"""No other song can be heard under a copy that has this much."""
COPY_GAP = 0.8
"""A gap of fewer seconds beside a copy is closed. A longer gap may be a cut that was missed."""


@dataclass(frozen=True)
class Copy:
    record: Record
    line: Line
    start: float
    end: float
    peaks: Overlay
    """They reach beyond both edges."""
    extent: tuple[float, float]
    """The start and end of all that was found along the line."""
    log_odds: float = -np.inf
    fades_into_next: bool = False

    @property
    def seconds(self) -> float:
        return self.end - self.start

    @property
    def inside(self) -> Overlay:
        return self.peaks.between(self.start, self.end)

    @property
    def is_clean(self) -> bool:
        return self.excess() >= CLEAN_EXCESS

    def excess(self, start: float = 0, end: float = np.inf) -> float:
        """Return the mean excess within the copy and these times."""
        values = self.inside.between(start, end).excess
        return float(values.sum() / (len(values) + 1))

    def overlap(self, other: "Copy") -> float:
        """Return the seconds that both share. It is negative if a gap lies between them."""
        return min(self.end, other.end) - max(self.start, other.start)


def crossing(earlier: Copy, later: Copy) -> float:
    """Return the time, within their overlap, that leaves each copy the most of its excess."""
    ours, theirs = (one.peaks.between(later.start, earlier.end) for one in (earlier, later))
    times = np.concatenate([[later.start], ours.times, theirs.times])
    order = np.argsort(times, kind="stable")
    lead = np.concatenate([[0], ours.excess, -theirs.excess])[order].cumsum()
    return float(times[order][lead.argmax()])
