"""Give the songs of an older index their tags, titles and bars, without analysing their audio again."""

import os
from functools import partial

from medley.errors import InputError
from medley.library.analysis import AUDIO, BARS, MIDI, stored_tags
from medley.library.batches import batches
from medley.library.folders.albums import listing
from medley.library.folders.files import SongFile, digest_of, file_of, is_gone
from medley.library.names.from_files import title_and_artist
from medley.library.names.karaoke import karaoke_names
from medley.results import Progress
from medley_index.arrays import Array, pack
from medley_index.database import KNOWS_ISWC
from medley_index.records import Record
from medley_index.writer import Writer


def add_missing_tags(writer: Writer, progress: Progress | None) -> int:
    """Read the tags that an earlier version did not keep, and return how many songs got more."""
    is_complete = writer.database.value("SELECT 1 FROM meta WHERE name = ?", [KNOWS_ISWC])
    records = [one for one in writer.records() if not one.damaged and one.kind == AUDIO]
    records = [
        one for one in records if not (one.tags and (is_complete or one.part or "iswc" in one.tag_values()))
    ]
    present = [one for one in records if not is_gone(one.path)]
    done = tagged = 0
    for batch in batches((record, _tags_of(record)) for record in present):
        if found := [(old.key, tags) for old, tags in batch if tags and (not old.tags or '"iswc"' in tags)]:
            with writer.database.transaction():
                for key, tags in found:
                    if song := writer.by_key(key):
                        writer.put_record(song._replace(tags=tags))
        done, tagged = done + len(batch), tagged + len(found)
        if progress and present:
            progress("reading tags", done, len(present))
    # A drive that is not mounted now may be there next time.
    if not is_complete and len(present) == len(records) and writer.recipe is not None:
        with writer.database.transaction():
            writer.database.run("INSERT OR IGNORE INTO meta VALUES (?, '')", [KNOWS_ISWC])
    return tagged


def mend_karaoke_names(writer: Writer) -> None:
    """Correct the names of MIDI songs, for which earlier versions took any karaoke header as the title."""
    from medley.features.midi.notes import is_midi

    for record in (one for one in writer.records() if one.kind == MIDI and not one.damaged and not one.part):
        if record.has(BARS) and not is_midi(record.path):
            continue  # MusicXML and ABC state their titles, also if the file is gone
        named = title_and_artist(record.name, partial(listing, os.path.dirname(record.path)))
        stored = record.title, record.artist
        if stored != named and (names := karaoke_names(stored, record.path, named))[0] != record.title:
            with writer.database.transaction():
                if present := writer.by_key(record.key):
                    writer.put_record(present._replace(title=names[0], artist=names[1]))


def add_missing_bars(writer: Writer, progress: Progress | None) -> None:
    """Store the bars of the MIDI songs that have none, under their old keys, which the search tables hold."""
    records = [one for one in writer.records() if one.kind == MIDI and not one.has(BARS) and not one.damaged]
    done = 0
    for batch in batches((record.key, bars_in_file(record)) for record in records):
        if found := [(key, table) for key, table in batch if table is not None]:
            with writer.database.transaction():
                for key, table in found:
                    if (present := writer.by_key(key)) and not present.has(BARS):
                        writer.put_record(present._replace(arrays=f"{present.arrays} {BARS}"))
                        writer.put_array(key, pack(BARS, table))
        done += len(batch)
        if progress and records:
            progress("reading bars", done, len(records))


def bars_in_file(record: Record) -> Array | None:
    """Return a MIDI song's table of bars, or None if its file is gone or has changed."""
    from medley.features.midi.bars import bar_table

    file = _unchanged_file(record)
    try:
        return bar_table(file.path) if file else None
    except (InputError, OSError):
        return None


def _unchanged_file(record: Record) -> SongFile | None:
    """A file that has changed may hold another song."""
    file = file_of(record)
    return file if file and (file.stamp == record.stamp or digest_of(file.path) == record.digest) else None


def _tags_of(record: Record) -> str:
    """Return the file's tags as JSON, or "" if it is gone or has changed."""
    from medley.audio.container import file_tags

    if (file := _unchanged_file(record)) is None:
        return ""
    try:
        return stored_tags(file_tags(file.path).rights)
    except InputError:
        return ""
