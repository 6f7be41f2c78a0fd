"""Releases: where several copies explain the same peaks, keep the one recording that explains them best.

An index may hold a song twice, or an album cut beside its radio edit, and a song may repeat itself exactly.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from medley.align.overlay import NO_PEAK
from medley.library import Record
from medley.results import SHORTEST_COPY_SECONDS
from medley.search.context import SearchContext
from medley.search.evidence.copies.copy import CLEAN_PEAKS, COPY_GAP, Copy, crossing
from medley.search.evidence.copies.proof import copy_odds

_SHARED_PEAKS = 0.4
"""Two copies that share more of the mix's peaks are one sound."""
_EQUAL_SHARE = 0.95
"""A play that has this share of the best play's evidence is as good."""
_JUMP_POWER = 0.25
"""A play's evidence is divided by its number of pieces to this power, so that fewer jumps win."""


def distinct_copies(context: SearchContext, found: list[Copy]) -> tuple[list[Copy], list[Copy]]:
    """Return the copies that overlap only where two recordings sound together, and their twins.

    A twin is another indexed recording's copy of the same sound.
    """
    by_record = defaultdict[Record, list[Copy]](list)
    for copy in sorted(found, key=lambda copy: -_evidence(copy)):
        by_record[copy.record] = _add_without_overlap(
            context, by_record[copy.record], copy, may_be_masked=True
        )
    plays = [play for own in by_record.values() for play in _plays(own)]
    kept, twins = list[Copy](), list[Copy]()
    for copy in (copy for play in _best_first(plays) for copy in play):
        before, kept = kept, _add_without_overlap(context, kept, copy)
        if kept is before and (log_odds := copy_odds(context, copy, is_masked=False)) > 0:
            twins.append(replace(copy, log_odds=log_odds))
    return sorted(kept, key=lambda copy: (copy.start, copy.record.song)), twins


def _evidence(copy: Copy) -> float:
    return float(copy.inside.excess.sum())


def _best_first(plays: list[list[Copy]]) -> Iterator[list[Copy]]:
    """Of plays that explain the same time about as well, the first by name leads, all through the mix."""
    ranked = [(sum(map(_evidence, play)) / len(play) ** _JUMP_POWER, play) for play in plays]
    ranked.sort(key=lambda entry: -entry[0])
    while ranked:
        (most, best), equals = ranked[0], []
        for number, (value, play) in enumerate(ranked):
            if number and value < _EQUAL_SHARE * most:
                break
            if max(abs(play[0].start - best[0].start), abs(play[-1].end - best[-1].end)) <= COPY_GAP:
                equals.append((play[0].record.song, number))
        yield ranked.pop(min(equals)[1])[1]


def _plays(copies: list[Copy]) -> list[list[Copy]]:
    """Group one recording's copies into runs that follow each other without a gap."""
    plays = list[list[Copy]]()
    for copy in sorted(copies, key=lambda copy: copy.start):
        if not plays or copy.overlap(plays[-1][-1]) < -COPY_GAP:
            plays.append([])
        plays[-1].append(copy)
    return plays


def _add_without_overlap(
    context: SearchContext, stronger: list[Copy], copy: Copy, *, may_be_masked: bool = False
) -> list[Copy]:
    """Add the part of the copy whose peaks the stronger ones do not explain, if it proves itself."""
    kept, near = list(stronger), [number for number, one in enumerate(stronger) if copy.overlap(one) > 0]
    for number in sorted(near, key=lambda number: -copy.overlap(stronger[number])):
        if copy.overlap(other := stronger[number]) <= 0 or not _is_one_sound(copy, other):
            continue
        # Two places in one song meet where each explains most. Another release keeps all its time.
        is_jump = copy.record == other.record
        if copy.end - other.end > other.start - copy.start:
            meets = is_jump and other.start < copy.start < other.end < copy.end
            seam = crossing(other, copy) if meets else other.end
            copy, kept[number] = replace(copy, start=seam), replace(other, end=seam)
        else:
            meets = is_jump and copy.start < other.start < copy.end < other.end
            seam = crossing(copy, other) if meets else other.start
            copy, kept[number] = replace(copy, end=seam), replace(other, start=seam)
    covered = sum(max(0.0, copy.overlap(kept[number])) for number in near)
    if (log_odds := copy_odds(context, copy, is_masked=may_be_masked or covered > copy.seconds / 2)) <= 0:
        return stronger
    return [one for one in (*kept, replace(copy, log_odds=log_odds)) if one.seconds >= SHORTEST_COPY_SECONDS]


def _is_one_sound(copy: Copy, other: Copy) -> bool:
    """Return whether both are places in one song, or songs that hold the same recording there."""
    if copy.record == other.record:
        return True
    ours = copy.inside.between(other.start, other.end).partners
    ours = ours[ours != NO_PEAK]
    return bool(np.isin(ours, other.peaks.partners).sum() > _SHARED_PEAKS * len(ours) + CLEAN_PEAKS)
