"""`medley.Index`."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from medley.errors import LibraryError
from medley.library.adding import add_files, has_melodia
from medley.library.analysis import MELODIA, MIDI
from medley.library.catalogue import Catalogue, as_library_errors, open_catalogue
from medley.library.checking import check_shards
from medley.library.pool import open_pool
from medley.library.removing import remove_songs
from medley.library.reports import AddReport, CheckReport, FileReport, IndexInfo, Song
from medley.recipe import current_recipe
from medley.results import Progress
from medley_index.database import FORMAT_VERSION
from medley_index.records import Record
from medley_index.writer import open_writer

StrPath = str | os.PathLike[str]


class Index:
    """The index in the folder `path`, or several searched as one.

    It holds no open file between calls, so it needs no closing, and threads may share it.
    Every method raises `MedleyError` if the index cannot be used.
    """

    def __init__(self, path: StrPath, *more_shards: StrPath) -> None:
        self.paths = tuple(dict.fromkeys(os.fspath(shard) or os.curdir for shard in (path, *more_shards)))

    def __repr__(self) -> str:
        return f"Index({', '.join(map(repr, self.paths))})"

    def add(
        self,
        *paths: StrPath,
        melodia: bool = False,
        workers: int | None = None,
        scheduler: str | None = None,
        progress: Progress | None = None,
        on_file: Callable[[FileReport], object] | None = None,
    ) -> AddReport:
        """Index recordings and MIDI files, and those in and below folders. Makes the index if need be.

        A file that cannot be used raises nothing: it is in the report's `failures`. `melodia` also
        stores what the published method needs. The work goes to `workers` processes (default: one a
        core), or to the Dask cluster at the address `scheduler`. `on_file` hears of each file once
        the change is safely on the disk.
        """
        if len(self.paths) > 1:
            raise LibraryError(f"{self._name}: songs are added to one shard at a time; name only that one")
        if melodia and scheduler is None and not has_melodia():
            raise LibraryError("Melodia needs essentia, which is not installed; install it or do without")
        with (
            as_library_errors(),
            open_pool(workers, scheduler) as pool,
            open_writer(self.paths[0], create_with=current_recipe()) as writer,
        ):
            names = [os.fspath(path) for path in paths]
            return add_files(writer, pool, names, melodia=melodia, progress=progress, on_file=on_file)

    def remove(self, *songs: StrPath) -> tuple[Song, ...]:
        """Remove songs, named by id or by file. If a name is unknown, the others go before that is raised."""
        removed, unknown = remove_songs(self.paths, [os.fspath(song) for song in songs])
        if unknown:
            raise unknown_songs(self, unknown)
        return tuple(map(_as_song, removed))

    def songs(self) -> tuple[Song, ...]:
        """Every song, sorted by id."""
        with open_catalogue(self.paths, with_damaged=True) as catalogue:
            return tuple(map(_as_song, catalogue.songs))

    def info(self) -> IndexInfo:
        """Totals over all shards."""
        with open_catalogue(self.paths, with_damaged=True) as catalogue:
            songs, stores = catalogue.songs, catalogue.stores
            return IndexInfo(
                songs=len(songs),
                duration=sum(record.duration for record in songs),
                midi_songs=sum(record.kind == MIDI for record in songs),
                melodia_songs=sum(record.has(MELODIA) for record in songs),
                damaged_songs=sum(record.damaged for record in songs),
                bytes=sum(os.path.getsize(store.database.path) for store in stores),
                format_version=FORMAT_VERSION,
                recipe=", ".join(dict.fromkeys(store.recipe for store in stores if store.recipe)),
            )

    def check(self, *, repair: bool = False, progress: Progress | None = None) -> CheckReport:
        """Verify every checksum. `repair` rebuilds what it can, and keeps the rest out of searches."""
        with as_library_errors():
            return check_shards(self.paths, repair=repair, progress=progress)

    @contextmanager
    def snapshot(self) -> Iterator[Catalogue]:
        """The searchable songs as they are now, whatever writers do during the block."""
        with open_catalogue(self.paths) as catalogue:
            for store in catalogue.stores:
                store.require_recipe(current_recipe())
            if not catalogue.songs:
                raise LibraryError(f"{self._name}: the index is empty; add songs with `medley index add`")
            yield catalogue

    @property
    def _name(self) -> str:
        return ", ".join(self.paths)


def as_index(index: Index | StrPath) -> Index:
    return index if isinstance(index, Index) else Index(index)


def unknown_songs(index: Index, names: list[str]) -> LibraryError:
    listed = ", ".join(f"'{name}'" for name in names)
    return LibraryError(f"{index._name}: holds no song {listed}; `medley index list` shows the ids")


def _as_song(record: Record) -> Song:
    return Song(record.song, record.title, record.artist, record.path, record.duration)
