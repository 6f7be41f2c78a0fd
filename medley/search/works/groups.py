"""Join an index's songs into groups, the strongest pairs first."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Literal

import numpy as np

from medley.features.types import BANDS, STREAMS, Features
from medley.library import Record
from medley.search.context import SearchContext
from medley.search.segment import logit, probability
from medley.search.works import links
from medley.search.works.duplicates import are_duplicates
from medley.search.works.likeness import Likeness
from medley.search.works.pairs import Pair, PairFinder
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
    finder, groups, at_chance = PairFinder(), _Groups(), logit(context.options.timeline.likely)

    def as_copies(pair: Pair, likeness: Likeness, over_chance: float) -> float | None:
        is_strong = over_chance >= 1 or links.strength_of(likeness) >= links.SURE_STRENGTH
        return 1.0 if is_strong and are_duplicates(context, *pair, likeness) else None

    def as_versions(_: Pair, __: Likeness, over_chance: float) -> float | None:
        return probability(at_chance + _ODDS_SLOPE * np.log(over_chance)) if over_chance >= 1 else None

    for pair in _same_bytes(context.index.songs):
        groups.join(pair, 1.0)
    _link(context, finder, groups, as_copies)
    duplicates = groups.listed("duplicates")
    # Copies would fill each song's few places for rivals, and hide how well it matches by chance.
    spare = [one for one in context.index.songs if one != max(groups.of(one), key=_fullness)]
    _link(context.without(spare), finder, groups, as_versions)
    alone = {group.songs for group in duplicates}
    return duplicates + [group for group in groups.listed("versions") if group.songs not in alone]


def _fullness(song: Record) -> tuple[float, Record]:
    return song.duration, song


def _link(
    context: SearchContext,
    finder: PairFinder,
    groups: _Groups,
    judge: Callable[[Pair, Likeness, float], float | None],
) -> None:
    """`judge` also gets a pair's strength as a multiple of chance. It returns a link's confidence, if any."""
    measured = {pair: one for pair, one in finder.measured_pairs(context).items() if not _is_set_apart(pair)}
    strengths = {pair: links.strength_of(likeness) for pair, likeness in measured.items()}
    in_part = {pair for pair in measured if not links.may_be_one_work(*pair, measured[pair])}
    ranked = sorted(strengths, key=lambda pair: (-strengths[pair], pair))
    likely = [pair for pair in ranked if strengths[pair] >= links.LEAST_STRENGTH and pair not in in_part]
    faint = _PairsBySong(pair for pair in ranked if strengths[pair] < links.SURE_STRENGTH)
    passages = _PairsBySong(
        pair for pair in ranked if strengths[pair] >= links.SURE_STRENGTH and pair in in_part
    )
    placed_clips = set[Record | None]()
    for done, pair in enumerate(likely, 1):
        context.progress("grouping", done, len(likely))
        # A clip that fits a song and a medley must not make them one work.
        if (clip := links.clip_of(*pair)) and clip in placed_clips:
            continue
        work = groups.of(pair[0]) | groups.of(pair[1])
        if any(links.is_a_medley(song, passages.of(song, work), measured, strengths[pair]) for song in pair):
            continue
        next_best = [strengths[one] for song in pair for one in faint.of(song, work)[:_BACKGROUND_PAIRS]]
        chance = links.chance_strength(len(context.index.songs), sum(next_best) / (2 * _BACKGROUND_PAIRS))
        is_joined = groups.of(pair[0]) == groups.of(pair[1])
        if confidence := is_joined or judge(pair, measured[pair], strengths[pair] / chance):
            groups.join(pair, confidence)
            placed_clips.add(clip)


class _PairsBySong:
    """Each song's pairs, in the order in which they are given."""

    def __init__(self, pairs: Iterable[Pair]) -> None:
        self._pairs = defaultdict[Record, list[Pair]](list)
        for pair in pairs:
            for song in pair:
                self._pairs[song].append(pair)

    def of(self, song: Record, work: frozenset[Record]) -> list[Pair]:
        """Return the song's pairs with songs outside its `work`."""
        return [pair for pair in self._pairs[song] if not work.issuperset(pair)]


def _same_bytes(songs: Iterable[Record]) -> list[Pair]:
    """Such files are duplicates even if they have no notes to compare."""
    first: dict[tuple[str, str], Record] = {}
    pairs = ((first.setdefault((one.digest, one.part), one), one) for one in songs if one.digest)
    return [pair for pair in pairs if pair[0] != pair[1] and not _is_set_apart(pair)]


def _is_set_apart(pair: Pair) -> bool:
    return any(song.heard == APART for song in pair) and pair[0].work_id != pair[1].work_id
