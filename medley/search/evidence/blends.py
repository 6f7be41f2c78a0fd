"""Blends: of the copies that sound together, choose the chain that leads, and keep the others as layers."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from medley.search import settings
from medley.search.evidence.copy_finder import Copy, crossing

_STRENGTH_WEIGHT = 0.05
"""Of two chains that cover the same time, the one that is heard better leads."""


def leading_and_layered(copies: list[Copy], duration: float) -> tuple[list[Copy], list[Copy]]:
    """The first do not overlap. Both are in order."""
    copies = [_without_fades(copy, copies, duration) for copy in copies]
    chain = _chain(copies)
    leading, others = (
        [copies[number] for number in chain],
        [c for n, c in enumerate(copies) if n not in chain],
    )
    for number, (earlier, later) in enumerate(pairwise(list(leading))):
        if earlier.overlap(later) > 0:
            seam = max(crossing(earlier, later), leading[number].start)
            is_crossfade = _is_crossfade(earlier, later)
            fades = settings.COPY_GAP < earlier.overlap(later) <= settings.LONGEST_CROSSFADE and is_crossfade
            leading[number] = replace(leading[number], end=seam, fades_into_next=fades)
            leading[number + 1] = replace(later, start=seam)
            others += [] if is_crossfade else [replace(earlier, start=seam), replace(later, end=seam)]
    layers = []
    for copy in sorted(others, key=lambda copy: -copy.excess()):
        alone = _uncovered(copy, leading)
        layers += _uncovered(copy, alone)
        leading = sorted(leading + alone, key=lambda one: one.start)
    layers = [one for one in layers if not _is_remnant(one, leading)]
    return leading, sorted(layers, key=lambda one: one.start)


def _chain(copies: list[Copy]) -> list[int]:
    """`copies` are in order of their starts."""
    totals, came_from = np.zeros(len(copies)), np.full(len(copies), -1)
    for number, copy in enumerate(copies):
        for before, earlier in enumerate(copies[:number]):
            total = totals[before] - (1 + settings.OVERLAP_COST) * max(0.0, earlier.overlap(copy))
            if earlier.end < copy.end and total > totals[number]:
                totals[number], came_from[number] = total, before
        totals[number] += (copy.end - copy.start) * (1 + _STRENGTH_WEIGHT * copy.excess())
    chain, number = [], int(totals.argmax()) if copies else -1
    while number >= 0:
        chain.append(number)
        number = int(came_from[number])
    return chain[::-1]


def _is_crossfade(earlier: Copy, later: Copy) -> bool:
    """Whether their overlap is short, and in it one gives way to the other."""
    first, middle, last = np.linspace(later.start, earlier.end, 3)
    if min(earlier.excess(), later.excess()) >= settings.UNCOVERED_EXCESS:  # each is alone most of the time
        return bool(last - first <= settings.LONGEST_CROSSFADE)
    halves = (first, middle), (middle, last)
    return last - first <= settings.LONGEST_CROSSFADE and any(
        copy.excess(*outer) < settings.UNFADED_SHARE * copy.excess(*inner)
        for copy, (inner, outer) in ((earlier, halves), (later, halves[::-1]))
    )


def _is_remnant(layer: Copy, leading: list[Copy]) -> bool:
    """Whether it is too short to tell of, or only the last of a song that has just faded from the lead."""
    seconds, half_fade = layer.end - layer.start, settings.LONGEST_CROSSFADE / 2
    beside = (one for one in leading if one.record == layer.record and one.overlap(layer) > -half_fade)
    return seconds < settings.SHORTEST_LAYER or (
        seconds < half_fade and any(one.fades_into_next or one.start > layer.start for one in beside)
    )


def _uncovered(copy: Copy, covers: list[Copy]) -> list[Copy]:
    """The parts of `copy` that none of `covers`, which are in order, overlaps."""
    starts, ends = [0.0, *(one.end for one in covers)], [*(one.start for one in covers), np.inf]
    parts = ((max(start, copy.start), min(end, copy.end)) for start, end in zip(starts, ends, strict=True))
    return [
        replace(copy, start=start, end=end) for start, end in parts if end - start >= settings.SHORTEST_COPY
    ]


def _without_fades(copy: Copy, copies: list[Copy], duration: float) -> Copy:
    """Its peaks outlast the middle of a crossfade with music that is no copy, so such an edge moves in."""
    reach, edges = settings.FADE_SECONDS, [copy.start, copy.end]
    for side, inward in enumerate((1, -1)):
        edge = edges[side]
        level = copy.excess(*sorted((edge + inward * reach, edge + 3 * inward * reach)))
        is_shared = any(other is not copy and other.start - 1 < edge < other.end + 1 for other in copies)
        if (
            level >= settings.CLEAN_EXCESS
            and copy.end - copy.start > 2 * reach
            and not is_shared
            and 1 < edge < duration - 1
        ):
            peaks = copy.inside.between(*sorted((edge, edge + inward * reach)))
            gains = (peaks.excess - settings.FADE_SHARE * level)[::inward]
            if (lost := -np.cumsum(gains)).max(initial=0) >= settings.CLEAN_PEAKS / 2:
                edges[side] = float(peaks.times[::inward][lost.argmax()])
    return replace(copy, start=edges[0], end=edges[1])
