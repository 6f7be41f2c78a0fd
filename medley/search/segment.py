"""A stretch of the mix that one song has won."""

from dataclasses import dataclass, replace

import numpy as np

from medley.search.alignment import Alignment


@dataclass(frozen=True)
class Segment:
    """Frames `first` to `last` of `alignment`, which goes on beyond both."""

    alignment: Alignment
    first: int
    stop: int
    log_odds: float = -np.inf
    """That the song is right, once the segment has been verified."""
    fades_into_next: bool = False
    """Whether it is a copy that is still heard after the next one has come in."""

    @property
    def core(self) -> Alignment:
        """The alignment within the segment."""
        return self.alignment.within(self.first, self.stop)

    @property
    def confidence(self) -> float:
        return chance(self.log_odds)

    def is_copy_at(self, end: int) -> bool:
        """Whether the peaks of a copy mark its start (0) or its end (-1)."""
        return bool(self.core.steps["is_copy"][end])

    def joined(self, later: "Segment") -> "Segment":
        """One segment from this one's start to the later one's end. Their alignments must meet."""
        ours, theirs = self.alignment, later.alignment
        seam = int(np.clip((self.stop + later.first) // 2, theirs.first, ours.stop))
        steps = np.concatenate([ours.within(0, seam).steps, theirs.within(seam, theirs.stop).steps])
        log_odds = max(self.log_odds, later.log_odds)
        alignment = Alignment(ours.record, ours.first, steps)
        return replace(later, alignment=alignment, first=self.first, log_odds=log_odds)


def log_odds_of(confidence: float) -> float:
    return float(2 * np.arctanh(np.clip(2 * confidence - 1, -0.999, 0.999)))


def chance(log_odds: float) -> float:
    """Rounded as it is shown, so that a threshold copied from a result keeps that result."""
    return round(float(0.5 + 0.5 * np.tanh(log_odds / 2)), 3)
