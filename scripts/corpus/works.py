"""The table of the benchmark's works. A file is named by its data set, a slash, and its path in there."""

import csv
from dataclasses import dataclass
from functools import cache
from pathlib import Path

TABLE = Path(__file__).with_name("works.csv")
VERSION_SEPARATOR = "|"


@dataclass(frozen=True)
class Work:
    song: str
    indexed: bool
    reference: str
    """The file that stands for the work in an index. A work that is not indexed may have none."""
    versions: tuple[str, ...] = ()
    lyrics: str = ""

    @property
    def music(self) -> tuple[str, ...]:
        return tuple(filter(None, (self.reference, *self.versions)))


@cache
def table() -> dict[str, list[Work]]:
    """Return the works of each set that has rows of its own."""
    sets: dict[str, list[Work]] = {}
    with TABLE.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            versions = tuple(filter(None, row["versions"].split(VERSION_SEPARATOR)))
            work = Work(row["song"], row["indexed"] == "yes", row["reference"], versions, row["lyrics"])
            sets.setdefault(row["set"], []).append(work)
    return sets


def references(name: str) -> dict[str, str]:
    """Return the file of each song that a set indexes."""
    return {work.song: work.reference for work in table()[name] if work.indexed}


def versions(name: str) -> dict[str, str]:
    """Map the file of each other version to its song, for the songs that a set indexes."""
    return {file: work.song for work in table()[name] if work.indexed for file in work.versions}
