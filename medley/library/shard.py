"""A shard: one of several indexes that are searched together."""

import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from medley.errors import LibraryError, MedleyWarning
from medley.library.analysis import SHEET
from medley.library.deriving import derived_arrays
from medley.library.folders.files import one_of
from medley.library.recipe import current_recipe, read_recipe
from medley.library.selection import EVERY_SONG, Selection
from medley.library.tables import Kind, SongTable, new_tables, saved_tables, without_thinned
from medley.library.words import SOUNDS, lyrics_of, origin_of
from medley.results import Progress
from medley.threads import usable_cores
from medley_index.arrays import Array
from medley_index.database import REPAIR_ADVICE, Database
from medley_index.errors import StoreError
from medley_index.records import Record
from medley_index.store import Store

if TYPE_CHECKING:
    from medley.lyrics.matching import Songbook
    from medley_index.shortlist import Shortlist

Result = TypeVar("Result")
UPGRADE_ADVICE = "searches would be quicker after `medley index upgrade`"
_SLOW_WITHOUT_TABLES = 2000


def _warn_of_waiting(message: str) -> None:
    warnings.warn(message, MedleyWarning, stacklevel=1)


Database.on_waiting = staticmethod(_warn_of_waiting)


class Shard:
    """The songs of a store as they were when they were first asked for. Threads may share it.

    An array that was derived with other models is derived again when it is read.
    """

    is_remote = False

    def __init__(
        self, store: Store, progress: Progress | None = None, selection: Selection = EVERY_SONG
    ) -> None:
        self.store, self.folder, self._progress, self.selection = store, store.folder, progress, selection
        self._turn = threading.Lock()
        self._tables: dict[Kind, list[SongTable]] = {}
        self._has_damaged_table = False

    @cached_property
    def records(self) -> list[Record]:
        """The songs that are not left out. Their ids are settled before any tag selects among them."""
        gone = {one.key for one in self.left_out}
        return [one for one in self._all_records if one.key not in gone] if gone else self._all_records

    @cached_property
    def left_out(self) -> list[Record]:
        is_left_out = one_of(self.selection.left_out)
        return [one for one in self._all_records if is_left_out(one.path)] if self.selection.left_out else []

    @cached_property
    def _all_records(self) -> list[Record]:
        return self._catalogue()

    @cached_property
    def selected(self) -> list[Record]:
        return self.selection.tagged(self.records)

    def _catalogue(self) -> list[Record]:
        return self.store.records()

    @cached_property
    def _with_notes(self) -> list[Record]:
        return [one for one in self.selected if not one.damaged and one.kind != SHEET]

    @cached_property
    def sounds(self) -> tuple[Array, "Songbook"]:
        """The keys of the songs that have words, and their sounds."""
        from medley.lyrics.matching import Songbook
        from medley.lyrics.sounds import spell

        records = [one for one in self.selected if not one.damaged and origin_of(one)]
        spelled, others = ([one for one in records if one.has(SOUNDS) == has] for has in (True, False))
        letters = self.read(spelled, SOUNDS)
        letters += (
            spell(lyrics_of(one, lambda own, name: self.read([own], name)[0]).text).letters for one in others
        )
        return np.array([one.key for one in spelled + others], np.int64), Songbook(letters)

    def is_stale(self, record: Record) -> bool:
        return read_recipe(record.recipe, self.folder).derivation != current_recipe().derivation

    def needs_upgrade(self) -> bool:
        """Return whether some songs' arrays are stale, so that every search must derive them again."""
        by_recipe = {record.recipe: record for record in self._with_notes}
        return any(map(self.is_stale, by_recipe.values()))

    def table_advice(self) -> str | None:
        """Return advice for the user if every search must build tables, or else None."""
        _, loose = self._saved
        if self._has_damaged_table:
            return (
                f"{self.folder}: a search table is damaged, so each search builds it again in memory; "
                f"no song is lost, but {REPAIR_ADVICE}"
            )
        if len(loose) > _SLOW_WITHOUT_TABLES and not self.needs_upgrade():
            return f"{self.folder}: {len(loose):,} songs have no search table; {UPGRADE_ADVICE}"
        return None

    def read(self, records: Sequence[Record], name: str) -> list[Array]:
        from medley.features.stored import DERIVED

        stale = [record for record in records if name in DERIVED and self.is_stale(record)]
        arrays = self._derive(stale, name) if stale else {}
        stored = sorted((one for one in records if one.key not in arrays), key=lambda one: one.key)
        with as_library_errors():
            arrays.update(zip((one.key for one in stored), self.store.read(stored, name), strict=True))
        return [arrays[record.key] for record in records]

    def expect(self, records: Sequence[Record]) -> None:
        """Announce that these songs are about to be read one by one. A remote shard prefetches them."""

    def tables(self, kind: Kind) -> list[SongTable]:
        """Return search tables that together hold every song once."""
        with self._turn:
            if kind not in self._tables:
                saved, loose = self._saved
                if self.selection.conditions:  # the other songs would take the places of the nearest
                    saved, loose = without_thinned(saved, loose, self._with_notes)
                self._tables[kind] = [*saved, *new_tables(loose, self.read, [kind])]
            return self._tables[kind]

    @cached_property
    def shortlists(self) -> list["Shortlist"]:
        """Together they search the windows of all the `tables`."""
        from medley.features.windows import quantiser
        from medley_index.shortlist import shortlists

        files = [one.table.arrays for one in self.tables("windows")]
        return shortlists(quantiser(), files) if files else []

    @cached_property
    def _saved(self) -> tuple[list[SongTable], list[Record]]:
        def note_damage() -> None:
            self._has_damaged_table = True

        return saved_tables(self.folder, self._with_notes, note_damage)

    def start(self, job: Callable[..., Result], pool: Executor, *arguments: Any) -> Callable[[], Result]:
        """Begin `job(shard, pool, *arguments)` where the shard lies. Call the result to wait for it."""
        return partial(job, self, pool, *arguments)

    def _derive(self, records: list[Record], name: str) -> dict[int, Array]:
        from medley.features.stored import CHROMA

        def derive(record: Record) -> Array:
            return derived_arrays(self.read([record], CHROMA)[0])[name]

        if len(records) == 1:
            return {records[0].key: derive(records[0])}
        arrays, pool = {}, ThreadPoolExecutor(usable_cores())
        try:
            for record, array in zip(records, pool.map(derive, records), strict=True):
                arrays[record.key] = array
                if self._progress:
                    self._progress("converting the index", len(arrays), len(records))
        finally:
            pool.shutdown(cancel_futures=True)
        return arrays


@contextmanager
def as_library_errors() -> Iterator[None]:
    try:
        yield
    except StoreError as error:
        raise LibraryError(str(error)) from error
