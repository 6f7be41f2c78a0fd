"""Join an index's songs into groups, the strongest pairs first."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Literal

import numpy as np

from medley.features.types import BANDS, STREAMS, Features
from medley.library import Record
from medley.search.context import SearchContext
from medley.search.segment import logit, probability
from medley.search.works import links
from medley.search.works.duplicates import are_duplicates
from medley.search.works.pairs import Pair, measured_pairs
from medley.search.works.results import Group
from medley_index.records import APART

NO_MIX = Features(
    np.zeros((0, STREAMS, 12), np.float32), np.zeros(0, np.float32), np.zeros((0, BANDS), np.float32), 0.0
)
"""The songs are compared with each other, so the context needs no mix."""
_BACKGROUND_PAIRS = 2
_ODDS_SLOPE = 4.0
"""A link gains these log odds for each factor of e by which it is stronger than chance."""


class _Groups:
    """Disjoint sets of songs, each with the confidence of its weakest link."""

    def __init__(self) -> None:
        self._members: dict[Record, frozenset[Record]] = {}
        self._confidence: dict[frozenset[Record], float] = {}

    def of(self, song: Record) -> frozenset[Record]:
        return self._members.get(song) or frozenset([song])

    def join(self, pair: Pair, confidence: float) -> None:
        ours, theirs = map(self.of, pair)
        if ours != theirs:
            weakest = min(confidence, self._confidence.pop(ours, 1.0), self._confidence.pop(theirs, 1.0))
            self._confidence[both := ours | theirs] = weakest
            self._members.update(dict.fromkeys(both, both))

    def listed(self, kind: Literal["duplicates", "versions"]) -> list[Group]:
        groups = (
            Group(kind, tuple(sorted(one.song for one in own)), sure)
            for own, sure in self._confidence.items()
        )
        return sorted(groups, key=lambda group: group.songs)


def groups_of(context: SearchContext) -> list[Group]:
    """Return the groups of duplicates, and those of versions that hold more than one recording."""
    measured = {pair: one for pair, one in measured_pairs(context).items() if not _is_set_apart(pair)}
    strengths = {pair: links.strength_of(likeness) for pair, likeness in measured.items()}
    likely = [
        pair
        for pair in sorted(strengths, key=lambda pair: (-strengths[pair], pair))
        if strengths[pair] >= links.LEAST_STRENGTH and links.may_be_one_work(*pair, measured[pair])
    ]
    copies, works, placed_clips = _Groups(), _Groups(), set[Record]()
    for pair in _same_bytes(context.index.songs):
        copies.join(pair, 1.0)
        works.join(pair, 1.0)
    background, at_chance = _Background(strengths), logit(context.options.timeline.likely)
    for done, pair in enumerate(likely, 1):
        context.progress("grouping", done, len(likely))
        # A clip that fits a song and a medley must not make them one work.
        if (clip := links.clip_of(*pair)) in placed_clips:
            continue
        chance = links.chance_strength(len(context.index.songs), background.of(pair, works))
        if strengths[pair] < min(chance, links.SURE_STRENGTH):
            continue
        if copies.of(pair[0]) == copies.of(pair[1]) or are_duplicates(context, *pair, measured[pair]):
            copies.join(pair, 1.0)
            works.join(pair, 1.0)
        elif strengths[pair] >= chance:
            works.join(pair, probability(at_chance + _ODDS_SLOPE * np.log(strengths[pair] / chance)))
        else:
            continue
        placed_clips |= {clip} if clip else set()
    duplicates = copies.listed("duplicates")
    alone = {group.songs for group in duplicates}
    return duplicates + [group for group in works.listed("versions") if group.songs not in alone]


class _Background:
    """How well songs match by chance, as their other pairs show."""

    def __init__(self, strengths: Mapping[Pair, float]) -> None:
        self._others = defaultdict[Record, list[tuple[float, Record]]](list)
        for (one, other), strength in sorted(strengths.items(), key=lambda entry: -entry[1]):
            if strength < links.SURE_STRENGTH:
                self._others[one].append((strength, other))
                self._others[other].append((strength, one))

    def of(self, pair: Pair, works: _Groups) -> float:
        """The songs that the pair would make one work do not count."""
        joined = works.of(pair[0]) | works.of(pair[1])
        each = ([strength for strength, other in self._others[song] if other not in joined] for song in pair)
        return sum(sum(own[:_BACKGROUND_PAIRS]) for own in each) / (2 * _BACKGROUND_PAIRS)


def _same_bytes(songs: Iterable[Record]) -> list[Pair]:
    """Such files are duplicates even if they have no notes to compare."""
    first: dict[tuple[str, str], Record] = {}
    pairs = ((first.setdefault((one.digest, one.part), one), one) for one in songs if one.digest)
    return [pair for pair in pairs if pair[0] != pair[1] and not _is_set_apart(pair)]


def _is_set_apart(pair: Pair) -> bool:
    return any(song.heard == APART for song in pair) and pair[0].work_id != pair[1].work_id
