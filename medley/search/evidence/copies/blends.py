"""Blends: of the copies that sound together, choose the chain that leads, and keep the others as layers."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from medley.results import SHORTEST_COPY_SECONDS
from medley.search.evidence.copies.copy import (
    BARE_EXCESS,
    CLEAN_EXCESS,
    CLEAN_PEAKS,
    COPY_GAP,
    Copy,
    crossing,
)

FADE_SECONDS, _FADE_SHARE = 5.0, 0.7
"""A fade has its middle this near to the copy's end, where the excess has fallen to this share."""
SHORTEST_LAYER_SECONDS = 2.0
_LONGEST_CROSSFADE = 10.0
"""Where two songs overlap for more seconds, each is a layer while the other leads."""
_OVERLAP_COST = 0.3
"""The chain of copies that leads is the one that covers most time, less this share of its overlaps."""
_UNFADED_SHARE = 0.75
"""A song fades in an overlap if its outer half there has less than this share of the inner half's excess."""


def leading_and_layered(copies: list[Copy], duration: float) -> tuple[list[Copy], list[Copy]]:
    """Return the copies that lead, which do not overlap, and the layers. Both are in order."""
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
            fades = COPY_GAP < earlier.overlap(later) <= _LONGEST_CROSSFADE and is_crossfade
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
    """Return the numbers of the copies that lead. `copies` are in order of their starts."""
    totals, came_from = np.zeros(len(copies)), np.full(len(copies), -1)
    for number, copy in enumerate(copies):
        for before, earlier in enumerate(copies[:number]):
            total = totals[before] - (1 + _OVERLAP_COST) * max(0.0, earlier.overlap(copy))
            if earlier.end < copy.end and total > totals[number]:
                totals[number], came_from[number] = total, before
        totals[number] += copy.seconds
    chain, number = [], int(totals.argmax()) if copies else -1
    while number >= 0:
        chain.append(number)
        number = int(came_from[number])
    return chain[::-1]


def _is_crossfade(earlier: Copy, later: Copy) -> bool:
    """Return whether their overlap is short, and in it one copy gives way to the other."""
    first, middle, last = np.linspace(later.start, earlier.end, 3)
    if min(earlier.excess(), later.excess()) >= BARE_EXCESS:  # each is alone most of the time
        return bool(last - first <= _LONGEST_CROSSFADE)
    halves = (first, middle), (middle, last)
    return last - first <= _LONGEST_CROSSFADE and any(
        copy.excess(*outer) < _UNFADED_SHARE * copy.excess(*inner)
        for copy, (inner, outer) in ((earlier, halves), (later, halves[::-1]))
    )


def _is_remnant(layer: Copy, leading: list[Copy]) -> bool:
    """Return whether the layer is too short to tell of, or is the tail of a song that has just faded."""
    seconds, half_fade = layer.end - layer.start, _LONGEST_CROSSFADE / 2
    beside = (one for one in leading if one.record == layer.record and one.overlap(layer) > -half_fade)
    return seconds < SHORTEST_LAYER_SECONDS or (
        seconds < half_fade and any(one.fades_into_next or one.start > layer.start for one in beside)
    )


def _uncovered(copy: Copy, covers: list[Copy]) -> list[Copy]:
    """Return the parts of `copy` that none of `covers` overlaps. `covers` are in order."""
    starts, ends = [0.0, *(one.end for one in covers)], [*(one.start for one in covers), np.inf]
    parts = ((max(start, copy.start), min(end, copy.end)) for start, end in zip(starts, ends, strict=True))
    return [
        replace(copy, start=start, end=end) for start, end in parts if end - start >= SHORTEST_COPY_SECONDS
    ]


def _without_fades(copy: Copy, copies: list[Copy], duration: float) -> Copy:
    """Move an edge inwards where the copy's peaks outlast the middle of a crossfade with other music."""
    reach, edges = FADE_SECONDS, [copy.start, copy.end]
    for side, inward in enumerate((1, -1)):
        edge = edges[side]
        level = copy.excess(*sorted((edge + inward * reach, edge + 3 * inward * reach)))
        is_shared = any(other is not copy and other.start - 1 < edge < other.end + 1 for other in copies)
        if (
            level >= CLEAN_EXCESS
            and copy.end - copy.start > 2 * reach
            and not is_shared
            and 1 < edge < duration - 1
        ):
            peaks = copy.inside.between(*sorted((edge, edge + inward * reach)))
            gains = (peaks.excess - _FADE_SHARE * level)[::inward]
            if (lost := -np.cumsum(gains)).max(initial=0) >= CLEAN_PEAKS / 2:
                edges[side] = float(peaks.times[::inward][lost.argmax()])
    return replace(copy, start=edges[0], end=edges[1])
