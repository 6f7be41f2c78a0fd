"""RefraiD, section 3.4: line segments gathered into groups of repeats. Units are frames."""

from bisect import bisect_right
from dataclasses import dataclass, field, replace
from operator import attrgetter, itemgetter

import numpy as np
from numpy.typing import NDArray

from medley.features.types import Floats
from medley.similarity.runs import runs
from medley.structure.paper.refraid_lines import PEAK_REACH, Line, Thresholds, peaks, smoothed
from medley.structure.paper.signal import otsu

REDETECTION_REACH = 35
MOST_HIGH_PEAKS_IN_STEP = 10
MOST_LOW_PEAKS_IN_STEP = 5
UNEVENNESS_FACTOR = 1.4
SLACK_SHARE, MOST_SLACK = 0.2, 45  # ours: how far the ends of "the same" passage may differ
STEP_SLACK = 2  # ours


@dataclass(frozen=True)
class Repeat:
    """An earlier occurrence of a group's passage, `key` semitones below it."""

    lag: int
    height: float
    key: int


@dataclass(eq=False)
class Group:
    start: int
    end: int
    repeats: list[Repeat] = field(default_factory=list)

    @property
    def length(self) -> int:
        return self.end - self.start

    @property
    def slack(self) -> float:
        return min(SLACK_SHARE * self.length, MOST_SLACK)

    def is_at(self, start: int, end: int, lag: int = 0) -> bool:
        return max(abs(self.start - lag - start), abs(self.end - lag - end)) <= self.slack

    def space_out(self) -> None:
        """Of repeats that would overlap, keep the set with the greatest total height (step 5)."""
        least = self.length - self.slack
        repeats = sorted(
            (one for one in self.repeats if least <= one.lag <= self.start), key=attrgetter("lag")
        )
        best: list[tuple[float, list[Repeat]]] = [(0.0, [])]
        for repeat in repeats:
            total, kept = best[bisect_right(repeats, repeat.lag - least, key=attrgetter("lag"))]
            best.append(max(best[-1], (total + repeat.height, [*kept, repeat]), key=itemgetter(0)))
        self.repeats = best[-1][1]


def find_groups(similarity: Floats, lines: list[Line], key: int, thresholds: Thresholds) -> list[Group]:
    """Gather the lines of one key into groups (steps 1 to 6)."""
    found: dict[Group, list[Line]] = {}
    for line in lines:
        home = next((group for group in found if group.is_at(line.start, line.end)), None)
        found.setdefault(home or Group(line.start, line.end), []).append(line)
    profiles = {group: similarity[: group.start + 1, group.start : group.end].mean(axis=1) for group in found}
    candidates = {group: peaks(profile, REDETECTION_REACH) for group, profile in profiles.items()}
    if thresholds.group_peak is None:
        thresholds.group_peak = otsu(np.array([profiles[g][lag] for g in found for lag in candidates[g]]))
    for group, profile in profiles.items():
        lags = candidates[group][profile[candidates[group]] > thresholds.group_peak]
        lags = _without_accompaniment(lags, profile, thresholds.group_peak)
        passage = similarity[:, group.start : group.end]
        limit = UNEVENNESS_FACTOR * max(smoothed(passage[line.lag]).std() for line in found[group])
        even = [lag for lag in lags if smoothed(passage[lag]).std() <= limit]
        group.repeats = [Repeat(lag, float(profile[lag]), key) for lag in even]
        group.space_out()
    return merge([group for group in found if group.repeats], always=False)


def _without_accompaniment(lags: NDArray[np.int64], profile: Floats, threshold: float) -> list[int]:
    """Drop the lags of many equally spaced peaks, which are a looped accompaniment and no chorus (step 3)."""
    fine = peaks(profile, PEAK_REACH)
    fine = fine[profile[fine] > threshold]
    if not len(lags) or not len(fine):
        return lags.tolist()
    high = profile[fine] > (threshold + profile[lags].max()) / 2  # ours
    if _in_step(fine[high], MOST_HIGH_PEAKS_IN_STEP):
        return []
    return sorted(set(lags.tolist()) - _in_step(fine[~high], MOST_LOW_PEAKS_IN_STEP))


def _in_step(lags: NDArray[np.int64], most: int) -> set[int]:
    """Return the lags that belong to a run of more than `most` equally spaced lags."""
    rows = [lags[start : end + 2] for start, end in runs(np.abs(np.diff(lags, 2)) <= STEP_SLACK)]
    return {int(lag) for row in rows if len(row) > most for lag in row}


def merge(groups: list[Group], *, always: bool) -> list[Group]:
    """Step 6: join groups that share a passage. Across keys, section 3.5 joins them `always`."""
    waiting = sorted(groups, key=lambda group: -group.start)
    merged = []
    while waiting:
        group = waiting.pop(0)
        waiting = [other for other in waiting if not _absorb(group, other, always)]
        if group.repeats:
            merged.append(group)
    return merged


def _absorb(group: Group, other: Group, always: bool) -> bool:
    if abs(group.length - other.length) > 2 * group.slack:
        return False
    itself = Repeat(0, max((repeat.height for repeat in other.repeats), default=0.0), 0)
    shared = [
        (ours, theirs)
        for theirs in (itself, *other.repeats)
        for ours in (itself, *group.repeats)
        if group.is_at(other.start - theirs.lag, other.end - theirs.lag, ours.lag)
    ]
    if not shared:
        return False
    ours, theirs = shared[0]
    if always or itself in (ours, theirs) or 2 * len(shared) > len(other.repeats):
        lag, key = ours.lag - theirs.lag, ours.key - theirs.key
        group.repeats += [replace(r, lag=r.lag + lag, key=r.key + key) for r in (itself, *other.repeats)]
        group.space_out()
        return True
    for ours, theirs in shared:
        loser, repeat = (group, ours) if ours.height < theirs.height else (other, theirs)
        loser.repeats = [kept for kept in loser.repeats if kept is not repeat]
    return False
