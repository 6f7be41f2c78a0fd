"""One view over the songs of several shards."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from functools import cached_property
from itertools import pairwise
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np

from medley.library.analysis import MELODIA, SHEET
from medley.library.names.from_files import other_ids
from medley.library.names.works import settled_works
from medley.library.recipe import is_current
from medley.library.selection import Selections, selection_of
from medley.library.shard import Shard, as_library_errors
from medley.library.words import origin_of
from medley.results import Progress
from medley_index.arrays import Array
from medley_index.records import Record
from medley_index.store import Store, open_store

Result = TypeVar("Result")


class IndexSnapshot:
    """An index's songs as they were when it was opened. Threads may share it. Its arrays are read-only.

    An array that was derived with other models is derived again when it is read. A song's `work` is the
    settled one, and not only what the user has said.
    """

    def __init__(
        self,
        stores: Sequence[Store | Shard],
        *,
        with_damaged: bool = False,
        progress: Progress | None = None,
    ) -> None:
        self.shards = [one if isinstance(one, Shard) else Shard(one, progress) for one in stores]
        self._entries = _with_works(_merge(self.shards), self.shards)
        if keys := {
            one: {own.key for own in one.selected} for one in self.shards if one.selection.conditions
        }:
            self._entries = {
                song: (record, home)
                for song, (record, home) in self._entries.items()
                if home not in keys or record.key in keys[home]
            }
        records = (record for record, _ in self._entries.values())
        kept = sorted((one for one in records if with_damaged or not one.damaged), key=attrgetter("song"))
        self.songs = [one for one in kept if one.kind != SHEET]
        """The songs that have notes."""
        self.songs_and_sheets = self.songs + [one for one in kept if one.kind == SHEET]

    def without(self, songs: Iterable[Record]) -> "IndexSnapshot":
        """Return a view that lacks these songs. The others keep their ids and works."""
        gone, view = {one.song for one in songs}, object.__new__(IndexSnapshot)
        view.shards, view._entries = (
            self.shards,
            {song: one for song, one in self._entries.items() if song not in gone},
        )
        view.songs, view.songs_and_sheets = (
            [one for one in some if one.song not in gone] for some in (self.songs, self.songs_and_sheets)
        )
        return view

    @property
    def stores(self) -> list[Store]:
        return [shard.store for shard in self.shards]

    @cached_property
    def duration(self) -> float:
        return sum(record.duration for record in self.songs)

    @cached_property
    def recordings(self) -> list[Record]:
        """Return the songs that have peaks, so that copies of them can be found."""
        from medley.features.stored import PEAKS

        return [record for record in self.songs if PEAKS in record.arrays and record.has(PEAKS)]

    @cached_property
    def with_words(self) -> list[Record]:
        return [record for record in self.songs_and_sheets if origin_of(record)]

    def find(self, song: str) -> Record | None:
        entry = self._entries.get(song)
        return entry[0] if entry else None

    def has(self, record: Record, name: str) -> bool:
        return record.has(name)

    def shard_of(self, record: Record) -> Shard:
        return self._entries[record.song][1]

    def store_of(self, record: Record) -> Store:
        return self.shard_of(record).store

    def is_stale(self, record: Record) -> bool:
        """Return whether the song's derived arrays come from other models than this version's."""
        return self.shard_of(record).is_stale(record)

    def read(self, record: Record, name: str) -> Array:
        return self.shard_of(record).read([record], name)[0]

    def read_all(self, name: str) -> list[Array]:
        """Return the array called `name` of every song, in the order of `songs`."""
        return self.read_many(self.songs, name)

    def read_many(self, songs: Sequence[Record], name: str) -> list[Array]:
        arrays: dict[Record, Array] = {}
        for shard, records in self._by_shard(songs).items():
            arrays.update(zip(records, shard.read(records, name), strict=True))
        return [arrays[record] for record in songs]

    def expect(self, songs: Iterable[Record]) -> None:
        """Prefetch songs that are about to be read one by one, which is slow across a network."""
        for shard, records in self._by_shard(songs).items():
            shard.expect(records)

    def on_each_shard(
        self, job: Callable[..., Result], pool: Executor, *arguments: Any
    ) -> Iterator[tuple[Result, Array]]:
        """Run `job(shard, pool, *arguments)` on each shard, and yield its result with an array of places.

        The array maps the shard's song keys to indices in `songs_and_sheets`. It gives -1 for key -1, and
        for a song that another shard stands in for.
        """
        started = [shard.start(job, pool, *arguments) for shard in self.shards]
        return ((wait(), places) for wait, places in zip(started, self._places, strict=True))

    @cached_property
    def _places(self) -> list[Array]:
        records, homes = self.songs_and_sheets, {shard: number for number, shard in enumerate(self.shards)}
        keys = np.fromiter(map(attrgetter("key"), records), np.int64, len(records))
        shards = np.fromiter((homes[self._entries[one.song][1]] for one in records), np.int64, len(records))
        places = [np.full(2 + max(map(attrgetter("key"), one.records), default=0), -1) for one in self.shards]
        for number, own in enumerate(places):
            own[keys[shards == number]] = np.flatnonzero(shards == number)
        return places

    def _by_shard(self, songs: Iterable[Record]) -> dict[Shard, list[Record]]:
        groups = defaultdict(list)
        for record in dict.fromkeys(songs):
            groups[self.shard_of(record)].append(record)
        return groups


@contextmanager
def open_snapshot(
    folders: Sequence[str],
    *,
    with_damaged: bool = False,
    progress: Progress | None = None,
    selections: Selections | None = None,
) -> Iterator[IndexSnapshot]:
    with as_library_errors(), ExitStack() as stack:
        shards = [
            Shard(stack.enter_context(open_store(folder)), progress, selection_of(folder, selections or {}))
            for folder in folders
        ]
        yield IndexSnapshot(shards, with_damaged=with_damaged)


def _merge(shards: Sequence[Shard]) -> dict[str, tuple[Record, Shard]]:
    """Merge the shards' songs, under the ids that they would get if added to one index in this order."""
    entries = {record.song: (record, shards[0]) for record in shards[0].records}
    by_digest = defaultdict(list)
    for earlier, shard in pairwise(shards):
        for record, home in entries.values():
            if home is earlier:
                by_digest[record.digest].append(record)
        clashing = []
        for record in sorted(shard.records, key=attrgetter("key")):
            alike = by_digest.get(record.digest)
            if alike and (twin := next((one.song for one in alike if is_same_song(one, record)), None)):
                if _preference(record) > _preference(entries[twin][0]):
                    entries[twin] = record._replace(song=twin), shard
            elif record.song in entries:
                clashing.append(record)
            else:
                entries[record.song] = record, shard
        for record in clashing:
            free = next(song for song in other_ids(record, entries[record.song][0]) if song not in entries)
            entries[free] = record._replace(song=free), shard
    return entries


def _with_works(
    entries: dict[str, tuple[Record, Shard]], shards: Sequence[Shard]
) -> dict[str, tuple[Record, Shard]]:
    """Give each song its settled work. Those left out count too, so that a work has one id in any view."""
    songs = {one.song: one for shard in shards for one in shard.left_out}
    for song, work in settled_works(songs | {song: entry[0] for song, entry in entries.items()}).items():
        if entry := entries.get(song):
            entries[song] = entry[0]._replace(work=work), entry[1]
    return entries


def is_same_song(record: Record, other: Record) -> bool:
    """Return whether two entries are the same song: they have equal bytes, and the same name or path."""
    return (record.digest, record.part) == (other.digest, other.part) and (
        record.name == other.name or record.path == other.path
    )


def _preference(record: Record) -> tuple[bool, bool, bool]:
    """Rank duplicate entries for a song: prefer undamaged, then with Melodia's chroma, then up to date."""
    return not record.damaged, record.has(MELODIA), is_current(record.recipe)
