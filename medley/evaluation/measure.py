"""Count the time that a timeline has right, for the F-measure of Sato et al.

Each song is counted by itself, so songs may sound together, and a song's overlapping rows count once.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from itertools import chain
from statistics import fmean
from typing import NamedTuple

STEP = 0.05
"""Time is counted in steps of this many seconds."""

Playing = tuple[Hashable, float, float]
"""A song, and the seconds at which it starts and ends."""
_Run = tuple[int, int]


class Steps(NamedTuple):
    """The steps in which songs play by the truth, by the timeline, and by both."""

    true: int
    claimed: int
    right: int

    @classmethod
    def total(cls, parts: Iterable["Steps"]) -> "Steps":
        return cls(*map(sum, zip((0, 0, 0), *parts, strict=True)))

    @property
    def f(self) -> float:
        return 2 * self.right / max(1, self.true + self.claimed)

    @property
    def precision(self) -> float:
        return self.right / max(1, self.claimed)

    @property
    def recall(self) -> float:
        return self.right / max(1, self.true)


@dataclass(frozen=True)
class Counts:
    """The steps of one mix."""

    by_song: dict[Hashable, Steps]
    unknown: int
    """In these steps the truth has no song."""
    unknown_claimed: int

    @property
    def total(self) -> Steps:
        return Steps.total(self.by_song.values())

    @property
    def song_f(self) -> float | None:
        """The mean F-measure of the true songs. A song that only the timeline has lowers the precision."""
        scores = [steps.f for steps in self.by_song.values() if steps.true]
        return fmean(scores) if scores else None


def count_steps(truth: Iterable[Playing], found: Iterable[Playing], duration: float) -> Counts:
    """Count each song's steps within the first `duration` seconds. The true songs come first, in order."""
    last = round(duration / STEP)
    true, claimed = _runs_by_song(truth, last), _runs_by_song(found, last)
    by_song = {song: _steps(true.get(song, []), claimed.get(song, [])) for song in true | claimed}
    any_song = _steps([*chain(*true.values())], [*chain(*claimed.values())])
    return Counts(by_song, last - any_song.true, any_song.claimed - any_song.right)


def _runs_by_song(rows: Iterable[Playing], last: int) -> dict[Hashable, list[_Run]]:
    runs = defaultdict(list)
    for song, start, end in rows:
        runs[song].append((round(start / STEP), min(round(end / STEP), last)))
    return runs


def _steps(true: list[_Run], claimed: list[_Run]) -> Steps:
    true_steps, claimed_steps = _covered(true), _covered(claimed)
    return Steps(true_steps, claimed_steps, true_steps + claimed_steps - _covered(true + claimed))


def _covered(runs: list[_Run]) -> int:
    """Count the steps that lie in any of the runs."""
    steps = reached = 0
    for first, stop in sorted(runs):
        steps += max(0, stop - max(first, reached))
        reached = max(reached, stop)
    return steps
