"""Bring an index's songs to this version's recipe, a few in each commit, so that a crash loses nothing."""

import warnings
from collections import Counter
from collections.abc import Sequence

from medley.errors import LibraryError, MedleyError, MedleyWarning
from medley.library.analysis import MELODIA, SHEET, Analysis, analyse_file, same_part, tune_part
from medley.library.batches import batches
from medley.library.folders.files import SongFile, file_of
from medley.library.recipe import (
    Recipe,
    current_recipe,
    is_current,
    read_recipe,
    require_known_recipe,
    require_same_recipe,
)
from medley.library.reports import FileReport, UpgradeReport
from medley.library.tables import why_unwritten, write_tables
from medley.library.tagging import add_missing_bars, add_missing_tags, mend_karaoke_names
from medley.library.words import holds_words
from medley.results import Progress
from medley.workers import Task, open_pool
from medley_index.arrays import Array, pack
from medley_index.database import FORMAT_VERSION
from medley_index.errors import DamageError
from medley_index.records import Record
from medley_index.store import Store, open_store
from medley_index.writer import Writer, open_writer


def upgrade_shards(
    folders: Sequence[str], *, workers: int | None, progress: Progress | None
) -> UpgradeReport:
    songs = {folder: _usable_songs(folder) for folder in folders}
    outdated = {
        folder: [one for one in records if not is_current(one.recipe)] for folder, records in songs.items()
    }
    counts: Counter[str] = Counter()
    table_failures: list[FileReport] = []
    failures, done, total = [], 0, sum(map(len, outdated.values()))
    with open_pool(workers) as pool:
        for folder, records in outdated.items():
            with open_writer(folder) as writer:
                if writer.recipe is not None and writer.database.format_version() < FORMAT_VERSION:
                    with writer.database.transaction():
                        writer.database.migrate()
                for batch in batches(pool.in_order(_plan(writer, record) for record in records)):
                    _commit(
                        writer,
                        [(record, value) for (record, _), value in batch if isinstance(value, Analysis)],
                    )
                    for (record, damage), value in batch:
                        if damage or isinstance(value, MedleyError):
                            failures.append(
                                FileReport(record.path, "failed", record.song, str(damage or value))
                            )
                        else:
                            counts.update(_outcomes(record, value, folder))
                    done += len(batch)
                    if progress:
                        progress("upgrading", done, total)
                counts["tagged"] += add_missing_tags(writer, progress)
                mend_karaoke_names(writer)
                add_missing_bars(writer, progress)
            table_failures += _write_tables(folder)
    unchanged = sum(map(len, songs.values())) - counts["listened"] - counts["derived"] - len(failures)
    return UpgradeReport(
        counts["listened"],
        counts["derived"],
        unchanged,
        counts["older_chroma"],
        tuple(failures or table_failures),
        counts["tagged"],
    )


def _write_tables(folder: str) -> list[FileReport]:
    """Write the tables. In an upgrade a failure to do so is an error, and not just a warning."""
    try:
        write_tables(folder)
    except OSError as error:
        raise LibraryError(f"{folder}: {why_unwritten(folder, error)}") from error
    except DamageError as damage:
        return [FileReport(folder, "failed", note=str(damage))]
    return []


def derive_song(record: Record, kept: dict[str, Array], hearing: str) -> Analysis:
    """Return the song with this version's derived arrays. `kept` are its other arrays, made by `hearing`."""
    from medley.features.stored import derive

    recipe = str(Recipe(hearing, current_recipe().derivation))
    arrays = kept | derive(kept)
    in_order = sorted(arrays, key=lambda name: name == MELODIA)
    return Analysis(record._replace(recipe=recipe), tuple(pack(name, arrays[name]) for name in in_order))


def kept_arrays(store: Store, record: Record) -> dict[str, Array]:
    """Return the song's arrays that cannot be derived, and would need its file to be made again."""
    from medley.features.stored import DERIVED

    return {name: store.read([record], name)[0] for name in record.arrays.split() if name not in DERIVED}


def _usable_songs(folder: str) -> list[Record]:
    """Return the undamaged songs with notes in the order of adding, which settles ids across shards."""
    with open_store(folder) as store:
        require_known_recipe(store)
        records = sorted(
            (record for record in store.records() if not record.damaged and record.kind != SHEET),
            key=lambda one: one.key,
        )
    for record in records:
        read_recipe(record.recipe, folder)
    return records


def _plan(writer: Writer, record: Record) -> tuple[tuple[Record, DamageError | None], Task | None]:
    recipe, now = read_recipe(record.recipe, writer.folder), current_recipe()
    found = file_of(record) if recipe.hearing != now.hearing else None
    file = found if found and found.size == record.size else None
    if file is None and recipe.derivation == now.derivation:
        return (record, None), None
    try:
        kept = kept_arrays(writer, record)
    except DamageError as damage:
        # Its arrays are gone too if another writer has removed the song meanwhile.
        return (record, damage if writer.by_key(record.key) else None), None
    return (record, None), Task(record.path, _upgrade_song, (record, kept, recipe, file, str(now)))


def _upgrade_song(
    record: Record, kept: dict[str, Array], recipe: Recipe, file: SongFile | None, wanted: str
) -> Analysis | None:
    """Upgrade a song, in a worker. Return None if nothing can be improved."""
    require_same_recipe(wanted)
    # A file that has changed may be another recording, which only `add` may put under this id.
    if file is not None and file.digest() == record.digest:
        try:
            heard = analyse_file(file, False, wanted, tune_part(record))
        except MedleyError as error:
            warnings.warn(f"{error}; its older chroma is kept", MedleyWarning, stacklevel=1)
        else:
            if song := same_part(heard, record):
                others = (pack(name, kept[name]) for name in kept if name == MELODIA or holds_words(name))
                return Analysis(song.record, (*song.arrays, *others))
    return (
        None
        if recipe.derivation == current_recipe().derivation
        else derive_song(record, kept, recipe.hearing)
    )


def _commit(writer: Writer, upgraded: list[tuple[Record, Analysis]]) -> None:
    if upgraded:
        with writer.database.transaction():
            for record, analysis in upgraded:
                # Another writer may have moved, replaced or removed the song since it was read.
                if present := writer.by_key(record.key):
                    new = present._replace(recipe=analysis.record.recipe, duration=analysis.record.duration)
                    writer.replace(present, new, analysis.arrays)
        writer.sweep()


def _outcomes(record: Record, upgraded: Analysis | None, folder: str) -> list[str]:
    """Return the names of the `UpgradeReport` counts that the song belongs to."""
    before, after = (
        read_recipe(one.recipe, folder) for one in (record, upgraded.record if upgraded else record)
    )
    change = ["listened"] if after.hearing != before.hearing else ["derived"] if upgraded else []
    return change + ["older_chroma"] * (after.hearing != current_recipe().hearing)
