"""The public class `medley.Index`."""

import os
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from medley.errors import LibraryError, MedleyWarning
from medley.files import StrPath
from medley.library.adding import add_files, has_melodia
from medley.library.analysis import MELODIA, MIDI, SHEET
from medley.library.cache import cache_of, naming_the_cache
from medley.library.checking import check_shards
from medley.library.folders.files import is_within, one_of
from medley.library.folders.other_music import unread_note
from medley.library.folders.wanted import Wanted
from medley.library.recipe import current_recipe, is_current, require_known_recipe
from medley.library.removing import prune_songs, remove_songs, remove_unlinked, unknown_songs
from medley.library.reports import AddReport, CheckReport, FileReport, IndexInfo, Song, UpgradeReport
from medley.library.selection import Selection, selection_of
from medley.library.shard import UPGRADE_ADVICE, as_library_errors
from medley.library.snapshot import IndexSnapshot, open_snapshot
from medley.library.tables import refresh_tables
from medley.library.upgrading import upgrade_shards
from medley.library.words import origin_of
from medley.library.works.editing import join_songs, separate_songs
from medley.library.works.learning import learn_fragments
from medley.results import Progress, Timeline
from medley.workers import open_pool
from medley_index.database import CATALOGUE_FILE, FORMAT_VERSION
from medley_index.records import Record
from medley_index.writer import open_writer


class Index:
    """The songs to search for: the index in one folder, or several searched as one.

    It holds no open file between calls, so it needs no closing, and threads may share it. Every method raises
    `LibraryError` if the index cannot be used.

    Args:
        path: The index's folder, which `add` makes, or another `Index`.
        *more_shards: Further indexes.

    Example:
        index = medley.Index("refs")
        index.add("songs")
        timeline = medley.identify("medley.wav", index)
    """

    def __init__(self, path: "StrPath | Index", *more_shards: "StrPath | Index") -> None:
        folders: list[str] = []
        self._selections: dict[str, Selection] = {}
        for shard in (path, *more_shards):
            if isinstance(shard, Index):
                folders += shard.paths
                self._selections |= shard._selections
            else:
                folders.append(os.fspath(shard) or os.curdir)
        self.paths: tuple[str, ...] = tuple(dict.fromkeys(folders))
        self._has_advised = False
        self._frozen: IndexSnapshot | None = None

    def __repr__(self) -> str:
        return f"Index({', '.join(map(repr, self.paths))})"

    @classmethod
    def of_folder(
        cls,
        folder: StrPath,
        *,
        exclude: Iterable[StrPath] = (),
        melodia: bool = False,
        sheets: bool = False,
        progress: Progress | None = None,
    ) -> "Index":
        """Return an index of the songs in a folder, kept in the user's cache and brought up to date now.

        A file that cannot be used gets a `MedleyWarning`.

        Args:
            folder: The folder of songs. Nothing is written to it.
            exclude: Files that this `Index` passes over, such as a mix that lies among the songs.
            melodia: As for `add`.
            sheets: A lyric sheet that lies beside no song of its name is a song too.
            progress: As for `add`.

        Raises:
            LibraryError: The folder is missing or holds no songs, or the cache cannot be written.

        Example:
            timeline = medley.identify("medley.wav", medley.Index.of_folder("songs"))
        """
        index, excluded = cls(cache_of(os.fspath(folder))), [os.path.realpath(file) for file in exclude]
        [cache] = index.paths
        with naming_the_cache(cache):
            if os.path.exists(os.path.join(cache, CATALOGUE_FILE)):
                remove_unlinked(cache, os.fspath(folder))
                if index.info().outdated_songs:
                    index.upgrade(progress=progress)
            report = index._add(
                Wanted([os.fspath(folder)], lone_sheets=sheets, melodia=melodia),
                progress=progress,
                exclude=excluded,
            )
            index.prune(force=True)
        notes = [f"{failure.path}: {failure.note}" for failure in report.failures]
        for note in notes + [f"{folder}: {unread_note(report.skipped_kinds)}"] * bool(report.skipped_kinds):
            warnings.warn(note, MedleyWarning, stacklevel=2)
        # Other runs share the cache, and a file that is the mix in this run may be a song in another.
        index = index.without(*excluded)
        if not index.info().songs:
            if any(map(partial(is_within, folder=os.path.realpath(folder)), excluded)):
                raise LibraryError(
                    f"{folder}: holds no songs besides what is searched; name a folder of other songs"
                )
            raise LibraryError(f"{folder}: holds no songs; name a folder of recordings or scores")
        return index

    def where(self, **tags: str | Iterable[str]) -> "Index":
        """Return a view of only the songs that have these tags. It is searched like an index of them alone.

        Letter case, accents and punctuation do not matter, and each artist or composer of a song counts.

        Args:
            **tags: Any of title, artist, album, isrc, composer, publisher, label, iswc and folder, each
                with a value or several to choose from. A song's folders stand in for a missing artist or
                album.

        Raises:
            ValueError: A tag is unknown, or a value is empty.

        Example:
            print(medley.Index("refs").where(artist=["ABBA", "Queen"]).songs())
        """
        return self._view(lambda selection: selection.where(tags))

    def without(self, *files: StrPath) -> "Index":
        """Return a view that passes over the songs of these files. They stay in the index.

        Args:
            *files: The paths of the songs' files.

        Example:
            print(medley.Index("refs").without("songs/velvet-tide.wav").info().songs)
        """
        paths = tuple(map(os.path.realpath, files))
        view = self._view(lambda selection: replace(selection, left_out=selection.left_out + paths))
        if frozen := self._frozen:
            is_left_out = one_of(paths)
            view._frozen = self._searchable(
                frozen.without(one for one in frozen.songs_and_sheets if is_left_out(one.path))
            )
        return view

    def _view(self, narrowed: Callable[[Selection], Selection]) -> "Index":
        view = Index(self)
        for path in self.paths:
            view._selections[os.path.abspath(path)] = narrowed(selection_of(path, self._selections))
        return view

    def add(
        self,
        *paths: StrPath,
        lyrics: StrPath | Iterable[StrPath] = (),
        transcribe: bool = False,
        words_model: StrPath | None = None,
        melodia: bool = False,
        workers: int | None = None,
        scheduler: str | None = None,
        progress: Progress | None = None,
        on_file: Callable[[FileReport], object] | None = None,
        exclude: Iterable[StrPath] = (),
    ) -> AddReport:
        """Index recordings and scores, and update those that have changed. Make the index if need be.

        A song's words come from an .lrc or .txt file beside it, from its tags, or from its score.

        Args:
            *paths: Files, folders to search for them, or M3U playlists.
            lyrics: Lyric sheets, or folders of them. Each is a song that is known by its words alone.
            transcribe: Hear the words of the recordings that have no written ones. This is slow.
            words_model: The model that transcribes, as for `identify`.
            melodia: Also store what `identify(method="paper")` needs. This is slow.
            workers: How many processes to use. The default is one for each core.
            scheduler: The address of a Dask cluster to use in their place.
            progress: A callback, called as `progress(stage, done, total)`, counting files.
            on_file: A callback that gets each file's report, once the change is safely on the disk.
            exclude: Files to pass over, such as a mix that lies among the songs.

        Returns:
            The counts. A file that cannot be used raises nothing: it is among the `failures`.

        Raises:
            LibraryError: The index cannot be written, or has several shards.
            ClusterError: The cluster cannot be used.
            ModelError: The model that transcribes cannot be had.

        Example:
            report = medley.Index("refs").add("songs")
            print(report.added, report.failures)
        """
        model = None
        if transcribe:
            from medley.whisper.files import model_folder, model_name

            model = model_name(words_model)
            if scheduler is None:  # a cluster's workers fetch it themselves
                model_folder(model, progress)
        named = [lyrics] if isinstance(lyrics, str | os.PathLike) else lyrics
        names, sheets = ([os.fspath(path) for path in some] for some in (paths, named))
        wanted = Wanted(names, sheets, melodia=melodia, model=model)
        return self._add(wanted, workers, scheduler, progress=progress, on_file=on_file, exclude=exclude)

    def _add(
        self,
        wanted: Wanted,
        workers: int | None = None,
        scheduler: str | None = None,
        *,
        progress: Progress | None,
        on_file: Callable[[FileReport], object] | None = None,
        exclude: Iterable[StrPath],
    ) -> AddReport:
        self._require_one_shard()
        if wanted.melodia and scheduler is None and not has_melodia():
            raise LibraryError("Melodia needs essentia, which is not installed; install it or do without")
        with as_library_errors():
            with (
                open_pool(workers, scheduler) as pool,
                open_writer(self.paths[0], create_with=str(current_recipe())) as writer,
            ):
                require_known_recipe(writer)
                report = add_files(writer, pool, wanted, progress=progress, on_file=on_file, exclude=exclude)
            refresh_tables(self.paths[0])
        return report

    def _require_one_shard(self) -> None:
        if len(self.paths) > 1:
            raise LibraryError(f"{self._name}: songs are added to one shard at a time; name only that one")

    def learn(
        self,
        mix: StrPath,
        timeline: Timeline,
        *,
        progress: Progress | None = None,
        on_file: Callable[[FileReport], object] | None = None,
    ) -> AddReport:
        """Index each fragment of a checked timeline as a version of its song's work.

        The fragments take the place of whatever the index had of that file. A fragment that plays the indexed
        recording itself teaches nothing, so it is skipped.

        Args:
            mix: The path of the recording or score that the timeline is of.
            timeline: A timeline from `identify` or `load_timeline`.
            progress: A callback, called as `progress(stage, done, total)`.
            on_file: A callback that gets each fragment's report.

        Returns:
            The counts, of fragments and not of files.

        Raises:
            InputError: The mix cannot be read, or is not as long as the timeline says.
            LibraryError: The index cannot be written, or has several shards.

        Example:
            medley.Index("refs").learn("medley.wav", medley.identify("medley.wav", "refs"))
        """
        self._require_one_shard()
        with as_library_errors():
            reports = learn_fragments(self.paths[0], os.fspath(mix), timeline, progress)
            refresh_tables(self.paths[0])
        if on_file:
            for report in reports:
                on_file(report)
        counts = Counter(report.status for report in reports)
        return AddReport(counts["added"], counts["updated"], 0, counts["skipped"], 0, ())

    def join(self, *songs: StrPath, work: str | None = None) -> tuple[Song, ...]:
        """Say that songs are versions of one work. This wins over their tags and their sound.

        Args:
            *songs: Ids, the paths of the songs' files, or folders that hold them. Their versions come along.
            work: The work's id. By default it follows from the songs' ids.

        Returns:
            All songs of the work.

        Raises:
            LibraryError: A name is unknown, or there is only one song and no `work`. Nothing is changed.

        Example:
            print(medley.Index("refs").join("velvet-tide", work="Velvet Tide"))
        """
        first, *_ = join_songs(self.paths, [os.fspath(song) for song in songs], work)
        listed = Index(*self.paths).songs()
        return tuple(one for own in listed if own.song == first for one in listed if one.work == own.work)

    def separate(self, *songs: StrPath) -> tuple[Song, ...]:
        """Say that each song is a work of its own, until it is joined. This wins over its tags and its sound.

        Args:
            *songs: Ids, the paths of the songs' files, or folders that hold them.

        Returns:
            The songs.

        Raises:
            LibraryError: A name is unknown. Nothing is changed.

        Example:
            print(medley.Index("refs").separate("velvet-tide"))
        """
        ids = set(separate_songs(self.paths, [os.fspath(song) for song in songs]))
        return tuple(one for one in Index(*self.paths).songs() if one.song in ids)

    def remove(self, *songs: StrPath) -> tuple[Song, ...]:
        """Take songs out of the index. Their files are left alone, and need not exist.

        Args:
            *songs: Ids, the paths of the songs' files, or folders that hold them.

        Returns:
            The songs that were removed.

        Raises:
            LibraryError: A name is unknown. The other songs are removed first.

        Example:
            medley.Index("refs").remove("velvet-tide")
        """
        removed, unknown = remove_songs(self.paths, [os.fspath(song) for song in songs])
        if unknown:
            raise unknown_songs(self.paths, unknown)
        return tuple(map(_as_song, removed))

    def prune(self, *, dry_run: bool = False, force: bool = False) -> tuple[Song, ...]:
        """Remove the songs whose files are gone. To keep songs that moved, `add` their new folder first.

        Args:
            dry_run: Only return the songs, and remove nothing.
            force: Remove them even if a whole folder or drive seems to be absent.

        Returns:
            The songs whose files are gone.

        Raises:
            LibraryError: A drive seems not to be mounted. Nothing is removed.

        Example:
            print(medley.Index("refs").prune(dry_run=True, force=True))
        """
        return tuple(map(_as_song, prune_songs(self.paths, dry_run=dry_run, force=force)))

    def songs(self) -> tuple[Song, ...]:
        """Return every song, sorted by id.

        Example:
            print([song.title for song in medley.Index("refs").songs()])
        """
        with open_snapshot(self.paths, with_damaged=True, selections=self._selections) as snapshot:
            return tuple(map(_as_song, sorted(snapshot.songs_and_sheets)))

    def info(self) -> IndexInfo:
        """Return how much the index holds, over all its shards, and in which format.

        Example:
            print(medley.Index("refs").info().songs)
        """
        with open_snapshot(self.paths, with_damaged=True, selections=self._selections) as snapshot:
            songs, stores = snapshot.songs_and_sheets, snapshot.stores
            return IndexInfo(
                songs=len(songs),
                duration=sum(record.duration for record in songs),
                midi_songs=sum(record.kind == MIDI for record in songs),
                melodia_songs=sum(record.has(MELODIA) for record in songs),
                damaged_songs=sum(record.damaged for record in songs),
                bytes=sum(store.size() for store in stores),
                format_version=min(store.database.format_version() or FORMAT_VERSION for store in stores),
                recipe=", ".join(filter(None, dict.fromkeys(one.recipe for one in songs or stores))),
                outdated_songs=sum(not is_current(record.recipe) for record in snapshot.songs),
                lyrics_songs=len(snapshot.with_words),
                sheet_songs=sum(record.kind == SHEET for record in songs),
            )

    def check(self, *, repair: bool = False, progress: Progress | None = None) -> CheckReport:
        """Verify every checksum, and the structure of the files.

        Args:
            repair: Rebuild what is damaged from the index or the song's file, and set the rest aside.
            progress: A callback, called as `progress(stage, done, total)`, counting songs.

        Returns:
            The damage that was found. Damage raises no error.

        Example:
            print(medley.Index("refs").check().ok)
        """
        with as_library_errors():
            return check_shards(self.paths, repair=repair, progress=progress)

    def upgrade(self, *, workers: int | None = None, progress: Progress | None = None) -> UpgradeReport:
        """Bring an index that an earlier version wrote to this version's format and models.

        An older index is searched without this, only more slowly. If the way of hearing chroma has improved,
        the songs whose files are still there are analysed again. After an interruption, call it again.

        Args:
            workers: How many processes to use. The default is one for each core.
            progress: A callback, called as `progress(stage, done, total)`, counting songs.

        Returns:
            The counts. A damaged song raises nothing: it is among the `failures`.

        Raises:
            LibraryError: The index cannot be written, or comes from a later version.

        Example:
            print(medley.Index("refs").upgrade().derived)
        """
        with as_library_errors():
            return upgrade_shards(self.paths, workers=workers, progress=progress)

    def absolute(self) -> "Index":
        """Return the same index with absolute paths, for use from another working folder."""
        moved = Index(*map(os.path.abspath, self.paths))
        moved._has_advised, moved._selections = self._has_advised, self._selections
        return moved

    @contextmanager
    def snapshot(self, progress: Progress | None = None) -> Iterator[IndexSnapshot]:
        """Yield the searchable songs as they are now, whatever writers do during the block."""
        if self._frozen is not None:
            yield self._frozen
            return
        with open_snapshot(self.paths, progress=progress, selections=self._selections) as snapshot:
            for store in snapshot.stores:
                require_known_recipe(store)
            yield self._searchable(snapshot)

    @contextmanager
    def frozen(self, *, scheduler: str | None = None) -> Iterator["Index"]:
        """Yield this index, opened once for all the searches of the block. They do not see later changes.

        Args:
            scheduler: The address of a Dask cluster. Each shard is then searched by a worker that holds it,
                and need not be on this machine.

        Raises:
            ClusterError: The cluster cannot be used, or no worker holds one of the shards.

        Example:
            with medley.Index("refs").frozen() as index:
                print(medley.match("medley.wav", index).matches[0].title)
        """
        from medley.library.remote import remote_snapshot

        frozen = Index(self)
        with (
            self.snapshot()
            if scheduler is None
            else remote_snapshot(self.paths, scheduler, self._selections) as snapshot
        ):
            frozen._frozen = self._searchable(snapshot)
            try:
                yield frozen
            finally:
                frozen._frozen = None

    def _searchable(self, snapshot: IndexSnapshot) -> IndexSnapshot:
        if not snapshot.songs_and_sheets:
            if wish := next(
                (one.selection for one in snapshot.shards if one.records and not one.selected), None
            ):
                raise LibraryError(f"{self._name}: no song has {wish}; `medley index list` shows the songs")
            raise LibraryError(f"{self._name}: the index is empty; add songs with `medley index add`")
        if not self._has_advised:
            notes = [note for shard in snapshot.shards if (note := shard.table_advice())]
            if stale := [shard.folder for shard in snapshot.shards if shard.needs_upgrade()]:
                notes.append(f"{', '.join(stale)}: made by another version of medley; {UPGRADE_ADVICE}")
            self._has_advised = bool(notes)
            for note in notes:
                warnings.warn(note, MedleyWarning, stacklevel=5)
        return snapshot

    @property
    def _name(self) -> str:
        return ", ".join(self.paths)


def as_index(index: Index | StrPath) -> Index:
    return index if isinstance(index, Index) else Index(index)


def _as_song(record: Record) -> Song:
    return Song(
        record.song,
        record.title,
        record.artist,
        record.path,
        record.duration,
        record.tag_values(),
        record.offset,
        origin_of(record),
        record.work_id,
    )
