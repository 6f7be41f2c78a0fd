"""Adding files: decide what each needs, let the workers analyse, commit in batches, then report."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

from medley.errors import ClusterError, MedleyError
from medley.files import StrPath
from medley.library.analysis import AUDIO, MELODIA, Analysis, NotMusic, analyse_file
from medley.library.batches import batches
from medley.library.files import SongFile, describe_file, digest_of, find_files, one_of, plainly_other
from medley.library.naming import other_ids
from medley.library.recipe import current_recipe
from medley.library.reports import AddReport, FileReport
from medley.results import Progress
from medley.workers.pool import Pool
from medley.workers.process import Task
from medley_index.records import Record
from medley_index.writer import Writer

COMPILING_STAGE = "compiling"


@dataclass(frozen=True)
class Known:
    """A file whose bytes the index already holds, under another path or time."""

    file: SongFile
    digest: str


Step = FileReport | Known | SongFile


def add_files(
    writer: Writer,
    pool: Pool,
    paths: Sequence[str],
    *,
    melodia: bool,
    progress: Progress | None,
    on_file: Callable[[FileReport], object] | None,
    exclude: Iterable[StrPath] = (),
) -> AddReport:
    counts: Counter[str] = Counter()
    failures = []
    total = sum(1 for _ in find_files(paths)) if progress else 0
    is_excluded = one_of(exclude)
    files = (
        FileReport(one.path, "skipped", note="was excluded") if is_excluded(one.path) else one
        for one in find_files(paths)
    )
    plans = (_plan(writer, file, melodia) for file in files)
    for batch in batches(pool.in_order(plans)):
        for report in _commit(writer, batch):
            counts[report.status] += 1
            if report.status == "failed":
                failures.append(report)
            if on_file:
                on_file(report)
        if progress:
            compiling = pool.compiling.is_set() and not counts["added"] + counts["updated"]
            progress(COMPILING_STAGE if compiling else "indexing", counts.total(), max(total, counts.total()))
    return AddReport(
        counts["added"],
        counts["updated"],
        counts["unchanged"],
        counts["skipped"],
        len(failures),
        (*failures,),
    )


def has_melodia() -> bool:
    return find_spec("essentia") is not None


def _plan(writer: Writer, file: SongFile | FileReport, melodia: bool) -> tuple[Step, Task | None]:
    if isinstance(file, FileReport):
        return file, None
    known = writer.by_path(file.path)
    if known and _is_complete(known, melodia) and (known.size, known.stamp) == (file.size, file.stamp):
        return FileReport(file.shown, "unchanged", known.song), None
    if not file.expected and (kind := plainly_other(file.path)):
        return FileReport(file.shown, "skipped", note=f"is {kind}, not audio"), None
    # Hash the file now only if an indexed song may have the same bytes, which would spare the analysis.
    if (likely := known or writer.by_content(file.name, file.size)) and likely.size == file.size:
        digest = digest_of(file.path)
        known = _entry_for(writer, file, digest)
        if known and known.digest == digest and _is_complete(known, melodia):
            return Known(file, digest), None
    melodia = melodia or bool(known and known.has(MELODIA) and has_melodia())
    return file, Task(file.path, analyse_file, (file, melodia, str(current_recipe())))


def _is_complete(record: Record, melodia: bool) -> bool:
    return not record.damaged and (record.has(MELODIA) or not melodia or record.kind != AUDIO)


def _entry_for(writer: Writer, file: SongFile, digest: str) -> Record | None:
    """The song that this file is: the one at its path, or one with its name and bytes, moved or copied."""
    if known := writer.by_path(file.path):
        return known
    twin = writer.by_content(file.name, file.size, digest)
    # If the twin's own file has changed, its entry will be updated from that file, so this one is new.
    return twin if twin and not _holds_other_bytes(twin) else None


def _holds_other_bytes(record: Record) -> bool:
    now = describe_file(record.path, record.path, record.name, named=True)
    return isinstance(now, SongFile) and now.stamp != record.stamp and digest_of(now.path) != record.digest


def _commit(writer: Writer, batch: list[tuple[Step, Any]]) -> list[FileReport]:
    if not any(isinstance(step, Known) or isinstance(value, Analysis) for step, value in batch):
        return [_apply(writer, step, value) for step, value in batch]
    # Ids are settled under the lock, since another writer may have added songs since the plan.
    with writer.database.transaction():
        reports = [_apply(writer, step, value) for step, value in batch]
    if any(report.status == "updated" for report in reports):
        writer.sweep()
    return reports


def _apply(writer: Writer, step: Step, value: Analysis | NotMusic | MedleyError | None) -> FileReport:
    if isinstance(step, FileReport):
        return step
    if isinstance(step, Known):
        known = _entry_for(writer, step.file, step.digest)
        if known and known.digest == step.digest:
            return _note_whereabouts(writer, step.file, known)
        return FileReport(step.file.shown, "failed", note="its song changed meanwhile; add it again")
    if isinstance(value, Analysis):
        return _store(writer, step, value)
    if isinstance(value, ClusterError):
        raise value
    reason = (value.reason if isinstance(value, NotMusic) else str(value)).removeprefix(f"{step.path}: ")
    if isinstance(value, NotMusic) and not step.expected:
        return FileReport(step.shown, "skipped", note=reason.partition(";")[0])
    return FileReport(step.shown, "failed", note=reason)


def _store(writer: Writer, file: SongFile, analysis: Analysis) -> FileReport:
    record = analysis.record
    if known := _entry_for(writer, file, record.digest):
        melodia = any(array.name == MELODIA for array in analysis.arrays)
        if known.digest == record.digest and _is_complete(known, melodia):
            return _note_whereabouts(writer, file, known)
        writer.replace(known, record, analysis.arrays)
        return FileReport(file.shown, "updated", known.song)
    note = ""
    if holder := writer.by_id(record.song):
        free = next(song for song in other_ids(record, holder) if not writer.by_id(song))
        record = record._replace(song=free)
        note = f"the id {holder.song} belongs to {holder.path}"
    writer.insert(record, analysis.arrays)
    return FileReport(file.shown, "added", record.song, note)


def _note_whereabouts(writer: Writer, file: SongFile, known: Record) -> FileReport:
    if known.path != file.path and os.path.exists(known.path):
        return FileReport(file.shown, "skipped", known.song, f"is a copy of {known.path}")
    writer.put_record(known._replace(path=file.path, stamp=file.stamp))
    return FileReport(file.shown, "unchanged", known.song)
