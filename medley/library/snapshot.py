"""One view over the songs of several shards."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial

from medley.errors import LibraryError
from medley.library.analysis import MELODIA
from medley.library.deriving import derived_arrays
from medley.library.naming import other_ids
from medley.library.recipe import current_recipe, is_current, read_recipe
from medley.results import Progress
from medley.threads import usable_cores
from medley_index.arrays import Array
from medley_index.errors import StoreError
from medley_index.records import Record
from medley_index.store import Store, open_store


class IndexSnapshot:
    """The songs as they were when it was opened. Threads may share it. Its arrays are read-only.

    An array that was derived with other models is derived again when it is read.
    """

    def __init__(
        self, stores: Sequence[Store], *, with_damaged: bool = False, progress: Progress | None = None
    ) -> None:
        self.stores, self._progress = stores, progress
        self._entries = _merge(stores)
        records = (record for record, _ in self._entries.values())
        self.songs = sorted(record for record in records if with_damaged or not record.damaged)

    def find(self, song: str) -> Record | None:
        entry = self._entries.get(song)
        return entry[0] if entry else None

    def has(self, record: Record, name: str) -> bool:
        return record.has(name)

    def store_of(self, record: Record) -> Store:
        return self._entries[record.song][1]

    def is_stale(self, record: Record) -> bool:
        """Whether the song's derived arrays come from other models than this version's."""
        return (
            read_recipe(record.recipe, self.store_of(record).folder).derivation != current_recipe().derivation
        )

    def read(self, record: Record, name: str) -> Array:
        from medley.features.stored import CHROMA, DERIVED

        if name in DERIVED and self.is_stale(record):
            return derived_arrays(self.read(record, CHROMA))[name]
        with as_library_errors():
            return self.store_of(record).read([record], name)[0]

    def read_all(self, name: str) -> list[Array]:
        """The array called `name` of every song, in the order of `songs`."""
        return self.read_many(self.songs, name)

    def read_many(self, songs: Sequence[Record], name: str) -> list[Array]:
        from medley.features.stored import DERIVED

        stale = [record for record in songs if name in DERIVED and self.is_stale(record)]
        arrays = self._derive_all(stale, name) if stale else {}
        with as_library_errors():
            for store in self.stores:
                records = [one for one in songs if self.store_of(one) is store and one.song not in arrays]
                records.sort(key=lambda record: record.key)  # the order on the disk
                arrays.update(
                    zip((record.song for record in records), store.read(records, name), strict=True)
                )
        return [arrays[record.song] for record in songs]

    def _derive_all(self, records: list[Record], name: str) -> dict[str, Array]:
        arrays, pool = {}, ThreadPoolExecutor(usable_cores())
        try:
            for record, array in zip(records, pool.map(partial(self.read, name=name), records), strict=True):
                arrays[record.song] = array
                if self._progress:
                    self._progress("converting the index", len(arrays), len(records))
        finally:
            pool.shutdown(cancel_futures=True)
        return arrays


@contextmanager
def open_snapshot(
    folders: Sequence[str], *, with_damaged: bool = False, progress: Progress | None = None
) -> Iterator[IndexSnapshot]:
    with as_library_errors(), ExitStack() as stack:
        stores = [stack.enter_context(open_store(folder)) for folder in folders]
        yield IndexSnapshot(stores, with_damaged=with_damaged, progress=progress)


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


def _worth(record: Record) -> tuple[bool, bool, bool]:
    """Of two entries for one song, the one that is sound, has Melodia's chroma and is up to date is used."""
    return not record.damaged, record.has(MELODIA), is_current(record.recipe)
