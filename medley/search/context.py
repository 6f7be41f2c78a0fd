"""The context holds what every stage of a search needs: the mix, the index, the options and the threads."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from copy import copy
from functools import cached_property, lru_cache, partial
from typing import Any, TypeVar

from medley.features import stored
from medley.features.types import Features, Floats
from medley.library import IndexSnapshot, Record
from medley.library.words import lyrics_of
from medley.lyrics.sounds import Sounds, spell
from medley.lyrics.types import Lyrics
from medley.results import Progress
from medley.search.changes import SoundChanges
from medley.search.listener import Listener
from medley.search.options import FILE, Options
from medley.threads import usable_cores

Item = TypeVar("Item")
Result = TypeVar("Result")

_ARRAYS_KEPT = 128
_MOST_FEEDERS = 3


def _no_progress(stage: str, done: float, total: float) -> None:
    pass


class SearchContext:
    def __init__(
        self, mix: Features, index: IndexSnapshot, options: Options, pool: Executor, progress: Progress | None
    ) -> None:
        self.mix, self.index, self.options, self.pool = mix, index, options, pool
        self.progress: Progress = progress or _no_progress
        self.read = lru_cache(_ARRAYS_KEPT)(index.read)
        self.words = lru_cache(_ARRAYS_KEPT)(self._words)
        self.listener: Listener | None = None
        """A search listens for words only if it has this."""
        self._made: dict[Callable[..., Any], Any] = {}

    def with_mix(self, mix: Features) -> "SearchContext":
        """Return a search of another mix that shares this search's threads and what it has read."""
        other = SearchContext(mix, self.index, self.options, self.pool, self.progress)
        other.read, other.words, other.listener = self.read, self.words, self.listener
        return other

    def without(self, songs: Sequence[Record]) -> "SearchContext":
        """Return a new search of the same mix, in an index that lacks these songs."""
        other = self.with_mix(self.mix)
        other.index = self.index.without(songs)
        return other

    def with_options(self, options: Options) -> "SearchContext":
        """Return the same search with other options, for a stage that looks more closely."""
        other = copy(self)
        other.options = options
        return other

    def quiet(self) -> "SearchContext":
        """Return the same search, but it reports no progress."""
        other = copy(self)
        other.progress = _no_progress
        return other

    def once(self, make: Callable[["SearchContext"], Result]) -> Result:
        """Return `make(self)`, which is called only the first time. Stages share their work in this way."""
        if make not in self._made:
            self._made[make] = make(self)
        return self._made[make]

    def side_by_side(
        self, job: Callable[["SearchContext", Item], Result], items: Sequence[Item]
    ) -> Iterator[Result]:
        """Short jobs keep the pool only half busy, so several feed it at once. They report no progress."""
        if len(items) < 2:
            yield from (job(self, item) for item in items)
            return
        feeders = ThreadPoolExecutor(min(usable_cores(), _MOST_FEEDERS))
        try:
            yield from feeders.map(partial(job, self.quiet()), items)
        finally:
            feeders.shutdown(cancel_futures=True)

    @cached_property
    def changes(self) -> SoundChanges:
        return SoundChanges(self.mix)

    def vectors(self, record: Record, rows: slice = slice(None)) -> Floats:
        """Return the song's stored embedding."""
        return stored.vectors_from(self.read(record, stored.EMBEDDING)[rows])

    def tuning(self, record: Record) -> Floats:
        return stored.tuning_from(self.read(record, stored.TUNING))

    def features(self, record: Record) -> Features:
        return stored.from_arrays(partial(self.read, record), record.duration)

    def _words(self, record: Record) -> tuple[Lyrics, Sounds]:
        lyrics = lyrics_of(record, self.index.read)
        return lyrics, spell(lyrics.text)


@contextmanager
def open_search(
    mix: Features,
    index: IndexSnapshot,
    options: Options = FILE,
    progress: Progress | None = None,
    listener: Listener | None = None,
) -> Iterator[SearchContext]:
    pool = ThreadPoolExecutor(usable_cores())
    try:
        context = SearchContext(mix, index, options, pool, progress)
        context.listener = listener
        yield context
    finally:
        pool.shutdown(cancel_futures=True)
