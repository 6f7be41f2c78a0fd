"""Removing songs, which needs only the index."""

import os
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

from medley.library.naming import as_text
from medley.library.shard import as_library_errors
from medley.library.snapshot import is_same_song, open_snapshot
from medley.library.tables import refresh_tables
from medley_index.records import Record
from medley_index.writer import open_writer


def remove_songs(folders: Sequence[str], names: Sequence[str]) -> tuple[list[Record], list[str]]:
    """Remove the songs with these ids or files. Returns them, and the names that match no song."""
    with open_snapshot(folders, with_damaged=True) as snapshot:
        loosely = defaultdict(list)
        for record in snapshot.songs:
            for key in {_composed(record.song), _composed(record.path)}:
                loosely[key].append(record)

        def look_up(name: str) -> Record | None:
            folder, file = os.path.split(name)
            similar = (
                loosely[_composed(name)] or loosely[_composed(os.path.join(os.path.realpath(folder), file))]
            )
            return snapshot.find(as_text(name)) or (similar[0] if len(similar) == 1 else None)

        found = {name: look_up(name) for name in names}
    removed = list(dict.fromkeys(filter(None, found.values())))
    for folder in folders if removed else ():
        _remove_from(folder, removed)
        with as_library_errors():
            refresh_tables(folder)
    return removed, [name for name, record in found.items() if record is None]


def _remove_from(folder: str, songs: Sequence[Record]) -> None:
    with as_library_errors(), open_writer(folder) as writer, writer.database.transaction():
        for song in songs:
            # In a shard the song may have another id than in the merged view.
            entries = [writer.by_id(song.song), writer.by_path(song.path)]
            entries.append(writer.by_content(song.name, song.size, song.digest))
            if own := next((entry for entry in entries if entry and is_same_song(entry, song)), None):
                writer.retire(own)


def _composed(name: str) -> str:
    """A keyboard gives composed accents, and macOS file names often hold decomposed ones."""
    return unicodedata.normalize("NFC", as_text(name))
