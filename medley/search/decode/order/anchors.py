"""Anchors are the sure segments that agree with a set list's order. They cut a long list into blocks."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from medley.library import Record
from medley.library.names.listed import Listed
from medley.search.segment import Segment

BLOCK_ENTRIES = 16
"""A block has at least this many entries. Each block is decoded alone, so the cost grows with the mix."""


class Anchors(NamedTuple):
    """Both map an entry's place in the list to a segment of its song."""

    in_order: dict[int, Segment]
    misplaced: dict[int, Segment]


class Block(NamedTuple):
    places: range
    frames: range


class _Chain(NamedTuple):
    """Anchors in order, by the last of them."""

    length: tuple[int, int, int]
    """The number of runs of one song, of anchors, and of their frames."""
    place: int
    segment: Segment
    before: "_Chain | None"


def find_anchors(entries: Sequence[Listed], sure: Sequence[Segment]) -> Anchors:
    """Pair as many entries with sure segments as both orders allow. Then pair the rest by name."""
    places = defaultdict[Record, list[int]](list)
    for place, entry in enumerate(entries):
        for record in entry.songs:
            places[record].append(place)
    ending: dict[int, _Chain] = {}
    for segment in sure:
        for place in reversed(places[segment.record]):
            earlier = (chain for at, chain in ending.items() if at < place)
            before = max(earlier, key=lambda chain: chain.length, default=None)
            runs, count, frames = before.length if before else (0, 0, 0)
            runs += not before or before.segment.record != segment.record
            chain = _Chain((runs, count + 1, frames + segment.frames), place, segment, before)
            ending[place] = max(ending.get(place, chain), chain, key=lambda chain: chain.length)
    in_order, link = {}, max(ending.values(), key=lambda chain: chain.length, default=None)
    while link:
        in_order[link.place], link = link.segment, link.before
    misplaced, taken = dict[int, Segment](), set(in_order.values())
    for number, segment in enumerate(sure):
        # A song that is heard in two parts has not played twice.
        beside = [one for one in sure[max(0, number - 1) : number + 2] if one.record == segment.record]
        free = (at for at in places[segment.record] if at not in in_order and at not in misplaced)
        if taken.isdisjoint(beside) and (at := next(free, None)) is not None:
            misplaced[at] = segment
            taken.add(segment)
    return Anchors(dict(sorted(in_order.items())), misplaced)


def blocks(anchors: Anchors, places: int, frames: int) -> list[Block]:
    """Each block but the first begins with an anchor."""
    cuts = [(0, 0)]
    for place, segment in anchors.in_order.items():
        if min(place - cuts[-1][0], 2 * (places - place)) >= BLOCK_ENTRIES and segment.first > cuts[-1][1]:
            cuts.append((place, segment.first))
    return [
        Block(range(place, next_place), range(first, stop))
        for (place, first), (next_place, stop) in zip(cuts, [*cuts[1:], (places, frames)], strict=True)
    ]
