"""Verify every song, and repair it from its other arrays or from its file."""

from collections.abc import Iterator, Sequence
from typing import Any

from medley.library.adding import analysis_task, has_melodia
from medley.library.analysis import MELODIA, SHEET, same_part, tune_part
from medley.library.folders.beside import Beside
from medley.library.folders.files import file_of
from medley.library.recipe import current_recipe, read_recipe, require_known_recipe
from medley.library.reports import CheckReport, Damage
from medley.library.tables import damaged_tables, refresh_tables
from medley.library.upgrading import derive_song, kept_arrays
from medley.library.words import WordSources, analyse_sheet, analyse_song
from medley.lyrics.files import is_sheet
from medley.results import Progress
from medley.workers import open_pool
from medley.workers.process import Task
from medley_index.check import ENTRY, Finding, examine, open_damaged, salvage, song_keys, structure_is_sound
from medley_index.readers import reading
from medley_index.tables import retire_table
from medley_index.writer import Writer, open_writer


def check_shards(folders: Sequence[str], *, repair: bool, progress: Progress | None) -> CheckReport:
    songs, damage, broken, with_tables = 0, [], [], []
    for folder in folders:
        sound = structure_is_sound(folder)
        count, findings = _examine_all(folder, progress)
        songs += count
        if tables := damaged_tables(folder):
            with_tables.append(folder)
        if not sound:
            broken.append(folder)
        if repair and not sound:
            salvage(folder)
        repaired = set(_repair(folder, findings)) if repair and findings else set()
        if repair:
            for path in tables:
                retire_table(path)
            refresh_tables(folder)
        for record, parts in findings:
            damage.append(Damage(record.song, record.path, tuple(sorted(parts)), record.key in repaired))
    if repair:
        return CheckReport(songs, tuple(damage), (), tuple(broken))
    return CheckReport(songs, tuple(damage), tuple(broken), (), tuple(with_tables))


def _examine_all(folder: str, progress: Progress | None) -> tuple[int, list[Finding]]:
    findings = []
    with open_damaged(folder) as store, reading(folder):
        require_known_recipe(store)
        keys = song_keys(store)
        for done, key in enumerate(keys, 1):
            finding = examine(store, key)
            if finding and (finding.damaged or finding.record.damaged):
                findings.append(Finding(finding.record, finding.damaged or frozenset({ENTRY})))
            if progress:
                progress("checking", done, len(keys))
    return len(keys), findings


def _repair(folder: str, findings: Sequence[Finding]) -> Iterator[int]:
    """Repair the songs, and yield the key of each that is whole again. The others are marked as damaged."""
    with open_writer(folder) as writer, open_pool() as pool:
        remaining = []
        for finding in findings:
            if _derive_again(writer, finding):
                yield finding.record.key
            else:
                remaining.append(finding)
        tasks = ((item, _task_for(writer, item)) for item in remaining)
        for finding, value in filter(None, pool.in_order(tasks)):
            if _replace(writer, finding, value):
                yield finding.record.key


def _derive_again(writer: Writer, finding: Finding) -> bool:
    from medley.features.stored import DERIVED

    record, damaged = finding
    if not damaged <= set(DERIVED):
        return False
    with writer.database.transaction():
        if examine(writer, record.key):
            hearing = read_recipe(record.recipe, writer.folder).hearing
            song = derive_song(record, kept_arrays(writer, record), hearing)
            writer.replace(record, song.record, song.arrays)
    return True


def _task_for(writer: Writer, finding: Finding) -> Task | None:
    record = finding.record
    if (file := file_of(record)) is None:
        return None
    if record.kind == SHEET or (
        ENTRY in finding.damaged and is_sheet(file.path)
    ):  # a damaged entry may have lost its kind
        return Task(file.path, analyse_sheet, (file, str(current_recipe())))
    sources = WordSources(Beside().sheets_of(file.path))
    if ENTRY not in finding.damaged and (part := tune_part(record)):
        return Task(file.path, analyse_song, (file, False, str(current_recipe()), sources, {}, part))
    return analysis_task(writer, file, [record], sources, melodia=record.has(MELODIA) and has_melodia())


def _replace(writer: Writer, finding: Finding, value: Any) -> bool:
    record = finding.record
    with writer.database.transaction():
        if examine(writer, record.key) is None:  # another writer has removed or replaced it
            return True
        # A file that has changed may be another recording, which only `add` may put under this id.
        if song := same_part(value, record):
            writer.replace(record, song.record, song.arrays)
            return True
        writer.put_record(record._replace(damaged=1))
    return False
