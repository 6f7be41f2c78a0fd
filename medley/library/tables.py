"""Build and maintain the tables through which a large index is searched.

Songs that are in no saved table get a table in memory, so the saved tables need not be complete.
"""

import os
import random
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Literal, get_args

import numpy as np

from medley.errors import MedleyWarning
from medley.library.analysis import SHEET
from medley.library.recipe import current_recipe, read_recipe
from medley_index.arrays import Array
from medley_index.errors import DamageError
from medley_index.readers import reading
from medley_index.records import Record
from medley_index.store import Store, open_store
from medley_index.tables import Table, open_table, retire_table, sweep_tables, table_paths

FEWEST_SONGS = 256
"""The fewest songs for which a table is written. For fewer, a search quickly builds it in memory."""
MOST_SONGS, MOST_HOURS = 3072, 210
"""The size limits of a table. A search holds one table in memory at a time, and so does a merge."""
GONE_SHARE = 0.125
"""A table is written again when more than this share of its songs has been removed."""
VERIFIED_BYTES = 256 << 20
"""Each search verifies this many bytes of tables in full.

The tables are chosen at random, since verifying all would take seconds.
"""
GONE = -1
_VERSION = 1
"""The version of the tables. Raise it with any change to a table's arrays."""
_MARKS = "marks"

Kind = Literal["windows", "landmarks"]
Reader = Callable[[Sequence[Record], str], list[Array]]


class SongTable:
    """A table, with the key of each of its songs, or GONE."""

    def __init__(self, table: Table, keys: Array) -> None:
        self.table, self.keys = table, keys
        self._padded_keys = np.pad(keys, 1, constant_values=GONE)

    @property
    def present(self) -> Array:
        return self.keys[self.keys != GONE]

    def keys_of(self, songs: Array) -> Array:
        """Map the table's song numbers to keys. A number that is out of range gives GONE."""
        return self._padded_keys.take(songs + 1, mode="clip")


def saved_tables(
    folder: str, records: Sequence[Record], on_damage: Callable[[], object] = lambda: None
) -> tuple[list[SongTable], list[Record]]:
    """Return the usable tables, largest first, and the songs that are in none. No song counts in two."""
    usable = _sound_tables(folder, on_damage)
    marks, tables = _marks(records), []
    is_left = np.ones(len(records), bool)
    order = np.argsort(marks)
    for table in sorted(usable, key=lambda table: -len(table.arrays[_MARKS])) if records else ():
        own = table.arrays[_MARKS]
        numbers = order[marks.searchsorted(own, sorter=order).clip(0, len(marks) - 1)]
        is_present = (marks[numbers] == own) & is_left[numbers]
        is_left[numbers[is_present]] = False
        if is_present.any():
            tables.append(SongTable(table, np.where(is_present, own >> 32, GONE)))
    return tables, [records[number] for number in np.flatnonzero(is_left).tolist()]


def without_thinned(
    tables: Sequence[SongTable], loose: Sequence[Record], records: Iterable[Record]
) -> tuple[list[SongTable], list[Record]]:
    """Give up the tables of which many songs are gone. Return the others, and the songs that are in none."""
    by_key, kept, loose = {record.key: record for record in records}, [], list(loose)
    for table in tables:
        if len(table.present) < (1 - GONE_SHARE) * len(table.keys):
            loose += [by_key[key] for key in table.present.tolist()]
        else:
            kept.append(table)
    return kept, loose


def new_tables(
    records: Sequence[Record], read: Reader, kinds: Sequence[Kind] = get_args(Kind)
) -> Iterator[SongTable]:
    from medley.align.landmark_table import landmark_table
    from medley.features import stored, windows
    from medley.features.peaks import landmarks
    from medley_index.shortlist import inverted_file

    for group in _groups(sorted(records, key=lambda record: record.key)):
        arrays = {_MARKS: _marks(group)}
        if "windows" in kinds:
            arrays |= inverted_file(windows.quantiser(), read(group, stored.WINDOWS))
        if "landmarks" in kinds:
            recordings, none = [one for one in group if one.has(stored.PEAKS)], np.frombuffer(b"", np.uint16)
            peaks = dict(zip(recordings, read(recordings, stored.PEAKS), strict=True))
            arrays |= landmark_table([landmarks(peaks.get(record, none)) for record in group])
        yield SongTable(Table.of(_recipe(), arrays), arrays[_MARKS] >> 32)


def write_tables(folder: str) -> None:
    """Bring the tables up to date with the index's songs. Raise `OSError` or `DamageError` on failure."""
    sweep_tables(folder)  # makes room
    with open_store(folder) as store:
        if table_paths(folder) or store.count() >= FEWEST_SONGS:
            _refresh(store)
    sweep_tables(folder)


def refresh_tables(folder: str) -> None:
    """Call `write_tables` after a change, and only warn if it fails: searches are then merely slower."""
    try:
        write_tables(folder)
    except (OSError, DamageError) as error:
        message = (
            f"{folder}: the songs are saved, but searches stay slow, since {why_unwritten(folder, error)}"
        )
        warnings.warn(message, MedleyWarning, stacklevel=1)


def why_unwritten(folder: str, error: OSError | DamageError) -> str:
    """Return a message that says why the tables were not written, and what to do."""
    if isinstance(error, DamageError):
        return str(error).removeprefix(f"{folder}: ")
    return (
        f"the search tables cannot be written ({error.strerror}); "
        "free some space or mend the permissions, then run `medley index upgrade`"
    )


def damaged_tables(folder: str) -> list[str]:
    def is_sound(path: str) -> bool:
        return (table := open_table(path)) is not None and table.is_intact()

    with reading(folder):
        return [path for path in table_paths(folder) if not is_sound(path) and os.path.exists(path)]


def _sound_tables(folder: str, on_damage: Callable[[], object]) -> list[Table]:
    """Return the intact tables of this version, sorted by path.

    The arrays of sizes and offsets are always verified. A wrong entry in another array loses only one match.
    """
    from medley.align.landmark_table import FIRST_TICKS
    from medley_index.shortlist import SIZES

    paths, sound, verified = table_paths(folder), [], 0
    for path in random.SystemRandom().sample(paths, len(paths)):
        if (table := open_table(path)) and table.recipe != _recipe():
            continue
        if table and table.is_intact(*(() if verified < VERIFIED_BYTES else (_MARKS, SIZES, FIRST_TICKS))):
            sound.append(table)
            verified += sum(array.nbytes for array in table.arrays.values())
        elif os.path.exists(path):  # if it is gone, a writer has just replaced it
            on_damage()
    return sorted(sound, key=lambda table: table.path or "")


def _refresh(store: Store) -> None:
    # List the tables first, since another writer's later table may have songs that `records` lacks.
    paths, derivation = table_paths(store.folder), current_recipe().derivation
    records = {
        one.key: one
        for one in store.records()
        if not one.damaged
        and one.kind != SHEET
        and read_recipe(one.recipe, store.folder).derivation == derivation
    }
    notice = f"{store.folder}: a search table is damaged, so it is built again; no song is lost"
    tables, loose = saved_tables(
        store.folder, list(records.values()), lambda: warnings.warn(notice, MedleyWarning, stacklevel=1)
    )
    kept, loose = without_thinned(tables, loose, records.values())
    if len(loose) >= FEWEST_SONGS:
        # As in a log-structured merge tree, a table is merged in if the new table would be at least half its
        # size.
        while kept and len(kept[-1].present) <= 2 * len(loose):
            own = [records[key] for key in kept[-1].present.tolist()]
            if len(next(_groups(own + loose[:FEWEST_SONGS]))) < len(own) + FEWEST_SONGS:
                break
            loose += own
            kept.pop()
        for table in new_tables(loose, store.read):
            table.table.save(store.folder)
    kept_paths = {table.table.path for table in kept}
    for path in (path for path in paths if path not in kept_paths):
        retire_table(path)


def _groups(records: Sequence[Record]) -> Iterator[list[Record]]:
    group, seconds = list[Record](), 0.0
    for record in records:
        if len(group) == MOST_SONGS or seconds > MOST_HOURS * 3600:
            yield group
            group, seconds = [], 0.0
        group.append(record)
        seconds += record.duration
    if group:
        yield group


def _marks(records: Sequence[Record]) -> Array:
    """Return each song's key and content checksum as one integer, since a rebuilt catalogue may reuse a key.

    The tracks of an album share its digest, and differ in `part`.
    """
    marks = (
        one.key << 32 | zlib.crc32(f"{one.digest}{one.recipe}{one.part}".encode(errors="replace"))
        for one in records
    )
    return np.fromiter(marks, np.int64, len(records))


def _recipe() -> str:
    return f"table-{_VERSION}+{current_recipe().derivation}"
