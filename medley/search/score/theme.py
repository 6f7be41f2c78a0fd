"""A medley often has a theme: its songs share an act, a composer or an album."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from medley.library import Record
from medley.library.names.tags import values_of

THEME = "theme"
"""This score is the log of how much likelier the sure rows make a song that shares their tag."""
TAGS = ("artist", "composer", "album")
THEMED_SHARE = 0.3
"""This share of all medleys is taken to have a theme."""
LOYALTY = 0.8
"""This share of such a medley's songs is taken to keep to it."""


class Theme(NamedTuple):
    songs: list[Record]
    chance: float
    """The probability that the medley has this theme."""
    score: float


def theme_of(heard: Collection[Record], songs: Sequence[Record]) -> Theme | None:
    """Return the likeliest theme of the `heard` songs, or None if no two titles share a tag.

    A tag that few of the indexed `songs` have is stronger evidence, and raises their odds more.
    """
    themes = list[Theme]()
    for name in TAGS:
        # Two releases of one title are no sign of a theme.
        by_title = {frozenset(values_of(record, "title")): values_of(record, name) for record in heard}
        counts = Counter(value for values in by_title.values() for value in values)
        if shared := sorted(value for value, count in counts.items() if count > 1):
            members: dict[str, list[Record]] = {value: [] for value in shared}
            for record in songs:
                for value in members.keys() & values_of(record, name):
                    members[value].append(record)
            themes += (
                _theme(own, len(songs), counts[value], len(by_title)) for value, own in members.items()
            )
    return max(themes, key=lambda theme: theme.chance, default=None)


def _theme(members: list[Record], indexed: int, within: int, heard: int) -> Theme:
    """Apply Bayes's rule. A medley takes its theme from a random song, so large themes are likelier."""
    share = len(members) / indexed
    odds = np.log(THEMED_SHARE / (1 - THEMED_SHARE) * share)
    odds += within * np.log(LOYALTY / share + 1 - LOYALTY) + (heard - within) * np.log(1 - LOYALTY)
    chance = float(0.5 + 0.5 * np.tanh(odds / 2))
    return Theme(members, chance, float(np.log1p(chance * LOYALTY * (1 / share - 1))))
