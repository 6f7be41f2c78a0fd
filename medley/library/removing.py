"""Remove songs from an index. Their files are not needed."""

import os
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain

from medley.errors import LibraryError
from medley.library.folders.drives import absent_drives
from medley.library.folders.files import SongFile, find_files, is_gone, is_within
from medley.library.names.from_files import as_text
from medley.library.shard import as_library_errors
from medley.library.snapshot import IndexSnapshot, is_same_song, open_snapshot
from medley.library.tables import refresh_tables
from medley_index.records import Record
from medley_index.store import Store
from medley_index.writer import open_writer


def remove_songs(folders: Sequence[str], names: Sequence[str]) -> tuple[list[Record], list[str]]:
    """Remove the songs with these ids, files or folders. Return them, and the names that match no song."""
    with open_snapshot(folders, with_damaged=True) as snapshot:
        found = look_up(snapshot, names)
    removed = list(dict.fromkeys(record for records in found.values() for record in records))
    _remove(folders, removed)
    return removed, [name for name, records in found.items() if not records]


def look_up(snapshot: IndexSnapshot, names: Sequence[str]) -> dict[str, list[Record]]:
    """Return the songs that each name stands for, as an id, a file or a folder."""
    songs, loosely = snapshot.songs_and_sheets, defaultdict(list)
    for record in songs:
        for key in {_composed(record.song), _composed(record.path)}:
            loosely[key].append(record)

    def songs_of(name: str) -> list[Record]:
        folder, file = os.path.split(name)
        if exact := snapshot.find(as_text(name)):
            return [exact]
        similar = loosely.get(_composed(name)) or loosely.get(
            _composed(os.path.join(os.path.realpath(folder), file))
        )
        if similar or not name:
            return similar if similar and len({one.path for one in similar}) == 1 else []
        below, within = _composed(os.path.join(os.path.realpath(name), "")), _composed(name.rstrip("/") + "/")
        by_path = [one for one in songs if _composed(one.path).startswith(below)]
        return by_path or [one for one in songs if _composed(one.song).startswith(within)]

    return {name: songs_of(name) for name in names}


def unknown_songs(folders: Sequence[str], names: Sequence[str]) -> LibraryError:
    listed = ", ".join(f"'{name}'" for name in names)
    return LibraryError(f"{', '.join(folders)}: holds no song {listed}; `medley index list` shows the ids")


def entry_of(store: Store, song: Record) -> Record | None:
    """Return the shard's own entry for a song, which may have another id there than in the merged view."""
    entries = chain([store.by_id(song.song)], store.at_path(song.path), store.of_size(song.size, song.digest))
    return next((entry for entry in entries if entry and is_same_song(entry, song)), None)


def prune_songs(folders: Sequence[str], *, dry_run: bool, force: bool) -> list[Record]:
    """Remove the songs whose files are gone, and return them."""
    with open_snapshot(folders, with_damaged=True) as snapshot:
        gone = [record for record in snapshot.songs_and_sheets if is_gone(record.path)]
        drives = {drive for store in snapshot.stores for drive in store.drives()}
    if gone and not force and (absent := absent_drives(snapshot.songs_and_sheets, gone, drives)):
        drive, songs = absent.most_common(1)[0]
        raise LibraryError(
            f"{drive}: is missing or empty, as if its drive were not mounted, so nothing was dropped; "
            f"mount it, or give --force to drop its {songs} {'song' if songs == 1 else 'songs'} too"
        )
    _remove(folders, [] if dry_run else gone)
    return gone


def remove_unlinked(index: str, folder: str) -> None:
    """Remove the songs that were reached from `folder` through a link which it no longer has."""
    with open_snapshot([index], with_damaged=True) as snapshot:
        real = os.path.realpath(folder)
        outside = [
            one
            for one in snapshot.songs_and_sheets
            if not is_within(one.path, real) and not is_gone(one.path)
        ]
    reached, unreadable = set(), []
    for found in find_files([folder]) if outside else ():
        if isinstance(found, SongFile):
            reached.add(found.path)
        elif found.status == "failed":
            unreadable.append(os.path.realpath(found.path))
    unlinked = (one for one in outside if one.path not in reached)
    _remove([index], [one for one in unlinked if not any(is_within(one.path, place) for place in unreadable)])


def _remove(folders: Sequence[str], songs: Sequence[Record]) -> None:
    for folder in folders if songs else ():
        with as_library_errors():
            with open_writer(folder) as writer, writer.database.transaction():
                for song in songs:
                    if own := entry_of(writer, song):
                        writer.retire(own)
            refresh_tables(folder)


def _composed(name: str) -> str:
    """Normalise to NFC.

    A keyboard gives composed accents, but macOS file names often hold decomposed ones.
    """
    return unicodedata.normalize("NFC", as_text(name))
