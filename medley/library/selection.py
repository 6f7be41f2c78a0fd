"""A selection says which of a shard's songs an `Index` shows."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from medley.library.names.tags import NAMES, spelled, values_of
from medley_index.records import Record


@dataclass(frozen=True)
class Selection:
    left_out: tuple[str, ...] = ()
    """The songs of these files are skipped."""
    conditions: tuple[tuple[str, tuple[str, ...]], ...] = ()
    """Each is a tag and some values. A song must have one of the values of every condition."""

    def where(self, tags: Mapping[str, str | Iterable[str]]) -> "Selection":
        """Return a narrower selection. Raise `ValueError` for an unknown tag or an empty value."""
        conditions = []
        for name, wanted in tags.items():
            values = (wanted,) if isinstance(wanted, str) else tuple(wanted)
            if name not in NAMES:
                raise ValueError(f"an index keeps no tag {name!r}; choose from {', '.join(NAMES)}")
            if not values or not all(map(spelled, values)):
                raise ValueError(f"the value for {name} is empty")
            conditions.append((name, values))
        return replace(self, conditions=(*self.conditions, *conditions))

    def tagged(self, records: list[Record]) -> list[Record]:
        """Return the songs that meet every condition."""
        for name, values in self.conditions:
            wanted = set(map(spelled, values))
            records = [record for record in records if wanted & values_of(record, name)]
        return records

    def __str__(self) -> str:
        return " and ".join(f"the {name} {' or '.join(map(repr, own))}" for name, own in self.conditions)


EVERY_SONG = Selection()
Selections = Mapping[str, Selection]
"""This maps the absolute path of a shard to its selection. A shard that it lacks shows every song."""


def selection_of(folder: str, selections: Selections) -> Selection:
    return selections.get(os.path.abspath(folder), EVERY_SONG)
