"""Add files to an index: plan what each needs, let the workers analyse, commit in batches, then report."""

import os
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from importlib.util import find_spec
from typing import Any

from medley.errors import ClusterError, MedleyError, ModelError
from medley.files import StrPath
from medley.library.analysis import AUDIO, MELODIA, SHEET, Analysis, NotMusic
from medley.library.batches import batches
from medley.library.folders.beside import Beside
from medley.library.folders.drives import Drives
from medley.library.folders.files import SongFile, file_of, is_gone, one_of, plainly_other
from medley.library.folders.other_music import music_kind
from medley.library.folders.wanted import NO_SHEET, Wanted
from medley.library.names.from_files import other_ids, title_and_artist
from medley.library.recipe import current_recipe
from medley.library.reports import AddReport, FileReport
from medley.library.words import (
    WordSources,
    analyse_sheet,
    analyse_song,
    find_words,
    kept_transcripts,
    put_words,
    words_are_current,
)
from medley.lyrics.files import is_sheet
from medley.results import Progress
from medley.workers.pool import Pool
from medley.workers.process import Task
from medley_index.arrays import Packed
from medley_index.records import APART, Record
from medley_index.writer import Writer

COMPILING_STAGE = "compiling"
_EXCLUDED = "was excluded"


@dataclass(frozen=True)
class Known:
    """A file whose bytes the index already holds, perhaps under another path or time, or with other words."""

    file: SongFile
    digest: str


Step = list[FileReport] | Known | SongFile


def add_files(
    writer: Writer,
    pool: Pool,
    wanted: Wanted,
    *,
    progress: Progress | None,
    on_file: Callable[[FileReport], object] | None,
    exclude: Iterable[StrPath] = (),
) -> AddReport:
    counts, kinds, failures = Counter[str](), Counter[str](), []
    beside = Beside()
    total = sum(1 for _ in wanted.files(beside)) if progress else 0
    is_excluded, drives, claimed = one_of(exclude), Drives(), set[str]()
    known_drives = writer.drives()

    def plan(file: SongFile | FileReport, as_sheet: bool) -> tuple[Step, Task | None]:
        if isinstance(file, SongFile):
            drives.note(file)
        if is_excluded(file.path):
            file = FileReport(file.path, "skipped", note=_EXCLUDED)
        if isinstance(file, FileReport):
            return [file], None
        return _plan(writer, file, wanted, beside, claimed, as_sheet=as_sheet)

    done = 0
    for batch in batches(pool.in_order(plan(*one) for one in wanted.files(beside))):
        done += len(batch)
        for drive in drives.found - known_drives:
            known_drives.add(drive)
            with writer.database.transaction():
                writer.put_drive(drive)
        for report in _commit(writer, batch):
            counts[report.status] += 1
            if report.status == "failed":
                failures.append(report)
            is_unread = (
                report.status == "skipped" and not report.song and report.note not in (_EXCLUDED, NO_SHEET)
            )
            if is_unread and (kind := music_kind(report.path)):
                kinds[kind] += 1
            if on_file:
                on_file(report)
        if progress:
            compiling = pool.compiling.is_set() and not counts["added"] + counts["updated"]
            progress(COMPILING_STAGE if compiling else "indexing", done, max(total, done))
    return AddReport(
        counts["added"],
        counts["updated"],
        counts["unchanged"],
        counts["skipped"],
        len(failures),
        (*failures,),
        dict(kinds.most_common()),
    )


def has_melodia() -> bool:
    return find_spec("essentia") is not None


def _plan(
    writer: Writer, file: SongFile, wanted: Wanted, beside: Beside, claimed: set[str], *, as_sheet: bool
) -> tuple[Step, Task | None]:
    """Decide what a file needs. `claimed` holds the old paths of the moves that are already planned."""
    known, melodia = writer.at_path(file.path), wanted.melodia
    as_sheet = as_sheet or any(one.kind == SHEET for one in known)
    sources = WordSources() if as_sheet else WordSources(beside.sheets_of(file.path), wanted.model)

    def for_words(records: list[Record]) -> Task | None:
        if records[0].is_learned or words_are_current(writer, records, sources):
            return None
        return Task(file.path, find_words, (file.path, records, sources, kept_transcripts(writer, records)))

    if _are_complete(known, melodia) and all(
        (one.size, one.stamp) == (file.size, file.stamp) for one in known
    ):
        if task := for_words(known):
            return Known(file, known[0].digest), task
        return [FileReport(file.shown, "unchanged", one.song) for one in known], None
    song = beside.song_of(file.path) if is_sheet(file.path) else None
    if not as_sheet and (song or not file.expected) and (kind := plainly_other(file.path)):
        note = f"holds the words of {song}" if song else f"is {kind}, not audio"
        return [FileReport(file.shown, "skipped", note=note)], None
    # Hash the file now only if an indexed song may have the same bytes, which would spare the analysis.
    # A sheet is always hashed: it is small, and has the size of many others.
    if as_sheet or any(one.size == file.size for one in known or _likely_twins(writer, file)):
        digest = file.digest()
        known = _entries_for(writer, file, digest, claimed)
        if _are_complete(known, melodia) and known[0].digest == digest:
            claimed.add(known[0].path)
            is_copy = known[0].path != file.path and not _has_left(known[0], file)
            return Known(file, digest), None if is_copy else for_words(known)
    if known and known[0].is_learned:
        note = "has changed since its fragments were learned; add it with --timeline again, or remove them"
        return [FileReport(file.shown, "failed", known[0].song, note)], None
    if as_sheet:
        return file, Task(file.path, analyse_sheet, (file, str(current_recipe())))
    melodia = melodia or (any(one.has(MELODIA) for one in known) and has_melodia())
    return file, analysis_task(writer, file, known, sources, melodia=melodia)


def analysis_task(
    writer: Writer, file: SongFile, known: Sequence[Record], sources: WordSources, *, melodia: bool
) -> Task:
    """The transcripts of the `known` songs are kept if the file has not changed."""
    heard = dict(zip((one.digest + one.part for one in known), kept_transcripts(writer, known), strict=True))
    return Task(file.path, analyse_song, (file, melodia, str(current_recipe()), sources, heard))


def _are_complete(records: list[Record], melodia: bool) -> bool:
    """Return whether the records are all the songs of a file, and none needs to be analysed again."""
    if records and records[0].is_learned:  # only a timeline can make them again
        return True
    if not records or records[0].part.split()[1:2] not in ([], [str(len(records))]):
        return False
    return all(not one.damaged and (one.has(MELODIA) or not melodia or one.kind != AUDIO) for one in records)


def _likely_twins(writer: Writer, file: SongFile, digest: str | None = None) -> list[Record]:
    return [
        one
        for one in writer.of_size(file.size, digest)
        if _file_name(one) == file.name or _has_left(one, file)
    ]


def _entries_for(writer: Writer, file: SongFile, digest: str, claimed: Collection[str] = ()) -> list[Record]:
    """Return the file's indexed songs: those at its path, or those of which it is a move or a copy."""
    if known := writer.at_path(file.path):
        return known
    twins = _likely_twins(writer, file, digest)
    for twin in sorted(
        twins, key=lambda one: (not _has_left(one, file) or one.path in claimed, _file_name(one) != file.name)
    ):
        is_move = _has_left(twin, file) and twin.path not in claimed
        # If the twin's own file has changed, its entry will be updated from that file, so this file is new.
        if is_move or (_file_name(twin) == file.name and not _holds_other_bytes(twin)):
            return writer.at_path(twin.path)
    return []


def _file_name(record: Record) -> str:
    return record.name.rpartition("/")[0] if record.part else record.name


def _has_left(record: Record, file: SongFile) -> bool:
    """Return whether the song's file is gone from its old path, or was only renamed in case or Unicode form.

    Some file systems still answer to the old name after such a renaming.
    """
    if is_gone(record.path):
        return True
    old, new = (unicodedata.normalize("NFC", path).casefold() for path in (record.path, file.path))
    return old == new and os.path.exists(record.path) and os.path.samefile(record.path, file.path)


def _holds_other_bytes(record: Record) -> bool:
    now = file_of(record)
    return now is not None and now.stamp != record.stamp and now.digest() != record.digest


def _commit(writer: Writer, batch: list[tuple[Step, Any]]) -> list[FileReport]:
    changes = any(isinstance(step, Known) or isinstance(value, list) for step, value in batch)
    # Ids are settled under the lock, since another writer may have added songs since the plan.
    with writer.database.transaction() if changes else nullcontext():
        reports = [report for step, value in batch for report in _apply(writer, step, value)]
    if any(report.status == "updated" for report in reports):
        writer.sweep()
    return reports


def _apply(writer: Writer, step: Step, value: list[Any] | NotMusic | MedleyError | None) -> list[FileReport]:
    if isinstance(step, list):
        return step
    if isinstance(value, ClusterError | ModelError):
        raise value
    if isinstance(step, Known):
        known = _entries_for(writer, step.file, step.digest)
        if not known or known[0].digest != step.digest:
            return [FileReport(step.file.shown, "failed", note="its song changed meanwhile; add it again")]
        reports = _update_location(writer, step.file, known)
        if isinstance(value, MedleyError):
            return _not_added(step.file, value)
        return _update_words(writer, reports, value) if isinstance(value, list) else reports
    return _store(writer, step, value) if isinstance(value, list) else _not_added(step, value)


def _not_added(file: SongFile, value: NotMusic | MedleyError | None) -> list[FileReport]:
    reason = (value.reason if isinstance(value, NotMusic) else str(value)).removeprefix(f"{file.path}: ")
    if isinstance(value, NotMusic) and not file.expected:
        return [FileReport(file.shown, "skipped", note=reason.partition(";")[0])]
    return [FileReport(file.shown, "failed", note=reason)]


def _store(writer: Writer, file: SongFile, analyses: list[Analysis]) -> list[FileReport]:
    """Store a file's analyses. A track keeps the id of the earlier track with the same number."""
    first = analyses[0]
    known = _entries_for(writer, file, first.record.digest)
    melodia = any(array.name == MELODIA for array in first.arrays)
    if _are_complete(known, melodia) and known[0].digest == first.record.digest:
        return _update_location(writer, file, known)
    before, reports = {one.track: one for one in known}, []
    for one in known:
        writer.retire(one)
    for analysis in analyses:
        record, note = analysis.record, ""
        if old := before.get(record.track):
            record = record._replace(song=old.song, name=old.name, work=old.work, heard=_apart(old))
        if holder := writer.by_id(record.song):
            record = record._replace(
                song=next(song for song in other_ids(record, holder) if not writer.by_id(song))
            )
            note = f"the id {holder.song} belongs to {holder.path}"
        writer.insert(record, analysis.arrays)
        reports.append(FileReport(file.shown, "updated" if known else "added", record.song, note))
    return reports


def _apart(record: Record) -> str:
    """A changed file may be another song, so what was heard of it is dropped, and the user's word is kept."""
    return APART if record.heard == APART else ""


def _update_words(
    writer: Writer, reports: list[FileReport], words: list[tuple[Packed, ...]]
) -> list[FileReport]:
    updated = []
    for report, arrays in zip(reports, words, strict=False):
        record = writer.by_id(report.song or "")
        is_new = record and report.status != "skipped" and put_words(writer, record, arrays)
        updated.append(
            replace(report, status="updated", note=report.note or "its words") if is_new else report
        )
    return updated


def _update_location(writer: Writer, file: SongFile, known: list[Record]) -> list[FileReport]:
    old_path = known[0].path
    if old_path != file.path and not _has_left(known[0], file):
        return [FileReport(file.shown, "skipped", known[0].song, f"is a copy of {old_path}")]
    for record in known:
        moved = record._replace(path=file.path, stamp=file.stamp)
        if old_path != file.path:
            moved = moved._replace(name=file.name + record.name.removeprefix(_file_name(record)))
            if (record.title, record.artist) == title_and_artist(record.name) and not record.part:
                moved = moved._replace(
                    title=title_and_artist(file.name)[0], artist=title_and_artist(file.name)[1]
                )
        writer.put_record(moved)
    note = "" if old_path == file.path else f"moved from {old_path}"
    return [FileReport(file.shown, "unchanged", record.song, note) for record in known]
