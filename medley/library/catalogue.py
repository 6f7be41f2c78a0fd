"""One view over the songs of several shards."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from medley.errors import LibraryError
from medley.library.naming import other_ids
from medley_index.arrays import Array
from medley_index.errors import StoreError
from medley_index.records import Record
from medley_index.store import Store, open_store


class Catalogue:
    """The songs as they were when it was opened. Threads may share it. Its arrays are read-only."""

    def __init__(self, stores: Sequence[Store], *, with_damaged: bool = False) -> None:
        self.stores = stores
        self._entries = _merge(stores)
        records = (record for record, _ in self._entries.values())
        self.songs = sorted(record for record in records if with_damaged or not record.damaged)

    def find(self, song: str) -> Record | None:
        entry = self._entries.get(song)
        return entry[0] if entry else None

    def has(self, record: Record, name: str) -> bool:
        return record.has(name)

    def read(self, record: Record, name: str) -> Array:
        with as_library_errors():
            return self._entries[record.song][1].read([record], name)[0]

    def read_all(self, name: str) -> list[Array]:
        """The array called `name` of every song, in the order of `songs`."""
        arrays: dict[str, Array] = {}
        with as_library_errors():
            for store in self.stores:
                records = [record for record in self.songs if self._entries[record.song][1] is store]
                records.sort(key=lambda record: record.key)  # the order on the disk
                arrays.update(
                    zip((record.song for record in records), store.read(records, name), strict=True)
                )
        return [arrays[record.song] for record in self.songs]


@contextmanager
def open_catalogue(folders: Sequence[str], *, with_damaged: bool = False) -> Iterator[Catalogue]:
    with as_library_errors(), ExitStack() as stack:
        stores = [stack.enter_context(open_store(folder)) for folder in folders]
        yield Catalogue(stores, with_damaged=with_damaged)


@contextmanager
def as_library_errors() -> Iterator[None]:
    try:
        yield
    except StoreError as error:
        raise LibraryError(str(error)) from error


def _merge(stores: Sequence[Store]) -> dict[str, tuple[Record, Store]]:
    """The ids that one index would give if the shards' files were added to it in this order."""
    entries = {record.song: (record, stores[0]) for record in stores[0].records()}
    if len(stores) == 1:
        return entries
    held = {mark: record.song for record, _ in entries.values() for mark in _marks(record)}
    for store in stores[1:]:
        clashing = []
        records = store.records()
        for record in sorted(records, key=lambda record: record.key):
            if twin := next((held[mark] for mark in _marks(record) if mark in held), None):
                if _worth(record) > _worth(entries[twin][0]):
                    entries[twin] = record._replace(song=twin), store
            elif record.song in entries:
                clashing.append(record)
            else:
                entries[record.song] = record, store
        for record in clashing:
            free = next(song for song in other_ids(record, entries[record.song][0]) if song not in entries)
            entries[free] = record._replace(song=free), store
        own = (record for record, home in entries.values() if home is store)
        held |= {mark: record.song for record in own for mark in _marks(record)}
    return entries


def is_same_song(record: Record, other: Record) -> bool:
    return not set(_marks(record)).isdisjoint(_marks(other))


def _marks(record: Record) -> tuple[tuple[str, str], ...]:
    """Two entries with the same bytes are one song if they have the same name or the same path."""
    return (record.digest, record.name), (record.digest, record.path)


def _worth(record: Record) -> tuple[bool, int]:
    return not record.damaged, len(record.arrays.split())
