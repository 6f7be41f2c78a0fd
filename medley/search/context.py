"""What every stage of one search needs: the mix, the indexed songs, and threads to work on."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from copy import copy
from functools import cached_property, lru_cache, partial
from typing import Any, TypeVar

import numpy as np

from medley.align.overlay import Line
from medley.features import stored
from medley.features.types import Features, Floats
from medley.library import IndexSnapshot, Record
from medley.results import Progress
from medley.search.changes import SoundChanges
from medley.threads import usable_cores

Item = TypeVar("Item")
Result = TypeVar("Result")

_ARRAYS_KEPT = 128
_MOST_FEEDERS = 3


class SearchContext:
    def __init__(
        self, mix: Features, index: IndexSnapshot, pool: Executor, progress: Progress | None
    ) -> None:
        self.mix, self.index, self.pool = mix, index, pool
        self.progress: Progress = progress or (lambda stage, done, total: None)
        self.along_lines: dict[tuple[Record, Line], Any] = {}
        """The alignment along each copy's line, since several stages ask for it."""
        self.clear_before = np.zeros(0)
        """`Rivals.clear` of the sound before the mix, if that is an excerpt."""
        self.is_excerpt = False
        """Whether the mix is cut from a stream."""
        self.read = lru_cache(_ARRAYS_KEPT)(index.read)

    def with_mix(self, mix: Features) -> "SearchContext":
        """A search of another mix that shares this one's threads and what it has read."""
        other = SearchContext(mix, self.index, self.pool, self.progress)
        other.read = self.read
        return other

    def side_by_side(
        self, job: Callable[["SearchContext", Item], Result], items: Sequence[Item]
    ) -> Iterator[Result]:
        """Short jobs keep the pool only half busy, so several feed it at once. They report no progress."""
        if len(items) < 2:
            yield from (job(self, item) for item in items)
            return
        quiet, feeders = copy(self), ThreadPoolExecutor(min(usable_cores(), _MOST_FEEDERS))
        quiet.progress = lambda stage, done, total: None
        try:
            yield from feeders.map(partial(job, quiet), items)
        finally:
            feeders.shutdown(cancel_futures=True)

    @cached_property
    def changes(self) -> SoundChanges:
        return SoundChanges(self.mix)

    def vectors(self, record: Record, rows: slice = slice(None)) -> Floats:
        """The song's stored embedding."""
        return stored.vectors_from(self.read(record, stored.EMBEDDING)[rows])

    def tuning(self, record: Record) -> Floats:
        return stored.tuning_from(self.read(record, stored.TUNING))

    def features(self, record: Record) -> Features:
        return stored.from_arrays(partial(self.read, record), record.duration)


@contextmanager
def open_search(
    mix: Features, index: IndexSnapshot, progress: Progress | None = None
) -> Iterator[SearchContext]:
    pool = ThreadPoolExecutor(usable_cores())
    try:
        yield SearchContext(mix, index, pool, progress)
    finally:
        pool.shutdown(cancel_futures=True)
