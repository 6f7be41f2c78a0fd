"""Index the fragments of a checked timeline as versions of their works."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING

from medley.errors import InputError
from medley.library.analysis import AUDIO, BARS, MIDI, stored_tags
from medley.library.folders.files import SongFile, describe_file
from medley.library.names.from_files import as_text, other_ids
from medley.library.recipe import current_recipe, require_known_recipe
from medley.library.reports import FileReport
from medley.results import MIX_LENGTH_SLACK, SHORTEST_SECONDS, WORK_TAGS, Fragment, Progress, Timeline
from medley_index.arrays import Array, Packed, pack
from medley_index.records import APART, LEARNED, Record
from medley_index.writer import Writer, open_writer

if TYPE_CHECKING:
    from medley.features import Features


def learn_fragments(folder: str, mix: str, timeline: Timeline, progress: Progress | None) -> list[FileReport]:
    """Return a report for each fragment. One transaction replaces all that the index had of the file."""
    from medley.features import extract
    from medley.features.midi.bars import bar_table
    from medley.features.stored import to_arrays
    from medley.notation.files import tunes_of

    place, name = os.path.split(mix)
    file = describe_file(mix, os.path.join(os.path.realpath(place), name), name, named=True)
    if not isinstance(file, SongFile):
        raise InputError(f"{mix}: {file.note}")
    if tunes_of(mix):
        raise InputError(f"{mix}: is a book, whose tunes are songs already; add it without a timeline")
    if not timeline.fragments:
        raise InputError(f"{mix}: its timeline names no song, so there is nothing to learn")
    digest, features = file.digest(), extract(mix, progress=progress)
    _check_length(mix, timeline, features.duration)
    reports, parts, bars = {}, {}, bar_table(mix) if features.peaks is None else None
    for number, row in enumerate(timeline.fragments, 1):
        if reason := _why_not(row, file):
            reports[number] = FileReport(mix, "skipped", note=f"fragment {number} {reason}")
        else:
            own = features.between(row.start, row.end)
            arrays = to_arrays(own) | ({} if bars is None else {BARS: _from_second(bars, row.start)})
            parts[number] = _record(file, digest, number, row, own), list(map(pack, arrays, arrays.values()))
    with open_writer(folder, create_with=str(current_recipe())) as writer:
        require_known_recipe(writer)
        with writer.database.transaction():
            reports |= _replace_songs_of(writer, file, parts) if parts else {}
    return [reports[number] for number in sorted(reports)]


def _check_length(mix: str, timeline: Timeline, seconds: float) -> None:
    """A timeline that ends with its last row may not know the mix's length."""
    is_known, excess = timeline.duration > timeline.fragments[-1].end, timeline.duration - seconds
    if (abs(excess) if is_known else excess) > MIX_LENGTH_SLACK:
        raise InputError(
            f"{mix}: lasts {seconds:.0f} s and the timeline {timeline.duration:.0f} s; give its own timeline"
        )


def _from_second(bars: Array, start: float) -> Array:
    """The bars keep the numbers that they have in the medley."""
    from medley.features.midi.bars import NUMBER

    moved = bars.copy()
    moved[:, :NUMBER] -= start
    return moved


def _why_not(row: Fragment, file: SongFile) -> str:
    if row.same_recording and row.path != file.path:
        return "is the indexed recording itself"
    if row.end - row.start < SHORTEST_SECONDS:
        return f"is shorter than {SHORTEST_SECONDS:g} s"
    return ""


def _record(file: SongFile, digest: str, number: int, row: Fragment, features: "Features") -> Record:
    """The record's `work` is the row's song. It keeps that song's title and artist, which users know."""
    title = as_text(row.title)
    name = f"{file.name}/{number:02} {' '.join(title.replace('/', ' ').split())}"
    return Record(
        song=name,
        name=name,
        title=title,
        artist=as_text(row.artist),
        path=file.path,
        duration=round(features.duration, 3),
        kind=MIDI if features.peaks is None else AUDIO,
        size=file.size,
        stamp=file.stamp,
        digest=digest,
        recipe=str(current_recipe()),
        tags=stored_tags({name: row.tags[name] for name in WORK_TAGS if name in row.tags}),
        part=f"{number} {LEARNED} {row.start:.1f}",
        work=as_text(row.song),
    )


def _replace_songs_of(
    writer: Writer, file: SongFile, parts: Mapping[int, tuple[Record, list[Packed]]]
) -> dict[int, FileReport]:
    earlier, reports = writer.at_path(file.path), {}
    # A row may name a song that was itself learned. The new version belongs to what that one belongs to.
    named = {record.work: writer.by_id(record.work) for record, _ in parts.values()}
    works = {name: song.work if song and song.is_learned else name for name, song in named.items()}
    for one in earlier:
        writer.retire(one)
    for number, (record, arrays) in parts.items():
        record = record._replace(work=works[record.work])
        before = next((one for one in earlier if one.song == record.song), None)
        if before and (before.heard == APART or not writer.by_id(record.work)):  # the user's word stands
            record = record._replace(work=before.work, heard=before.heard)
        if holder := writer.by_id(record.song):
            record = record._replace(
                song=next(one for one in other_ids(record, holder) if not writer.by_id(one))
            )
        writer.insert(record, arrays)
        note = "a version of {}" if writer.by_id(record.work) else "of the work {}, which is no indexed song"
        note = note.format(record.work) if record.work else "a work of its own"
        reports[number] = FileReport(file.shown, "updated" if before else "added", record.song, note)
    return reports
