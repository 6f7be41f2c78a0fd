"""Shards that lie on Dask workers. The work that grows with the index is done there."""

import os
import threading
import time
import uuid
from collections import OrderedDict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeVar

from medley.library.recipe import current_recipe, require_known_recipe, require_same_recipe
from medley.library.selection import Selection, Selections, selection_of
from medley.library.shard import Shard, as_library_errors
from medley.library.snapshot import IndexSnapshot
from medley.threads import one_blas_thread
from medley.workers.cluster import connect
from medley.workers.holders import Holders, worker_threads
from medley_index.arrays import Array
from medley_index.database import CATALOGUE_FILE
from medley_index.records import Record
from medley_index.store import open_store

Result = TypeVar("Result")

SONGS_KEPT = 400
"""How many songs of each shard the caller caches."""
IDLE_SECONDS = 900.0
"""A worker closes a shard that has been idle for this long, in case its caller has died."""

_turn = threading.Lock()
_opened: dict[tuple[str, str], "_Lease"] = {}


@contextmanager
def remote_snapshot(
    folders: Sequence[str], scheduler: str, selections: Selections
) -> Iterator[IndexSnapshot]:
    folders, search = list(dict.fromkeys(map(os.path.abspath, folders))), uuid.uuid4().hex
    with connect(scheduler) as client:
        holders, calls = Holders(client, scheduler, folders, CATALOGUE_FILE), ThreadPoolExecutor(len(folders))
        try:
            yield IndexSnapshot(
                [RemoteShard(one, selection_of(one, selections), search, holders, calls) for one in folders]
            )
        finally:
            calls.shutdown(wait=False, cancel_futures=True)
            holders.tell_all(_close, search)


class RemoteShard(Shard):
    is_remote = True

    def __init__(
        self, folder: str, selection: Selection, search: str, holders: Holders, calls: Executor
    ) -> None:
        self.selection = selection
        self.folder, self._search, self._holders, self._calls = folder, search, holders, calls
        self._songs: OrderedDict[int, Future[dict[int, dict[str, Array]]]] = OrderedDict()
        self._turn = threading.Lock()
        self._rows = self._submit(_records)

    def _catalogue(self) -> list[Record]:
        return list(map(Record._make, self._rows.result()))

    def table_advice(self) -> str | None:
        advice: str | None = self._submit(_table_advice).result()
        return advice

    def read(self, records: Sequence[Record], name: str) -> list[Array]:
        if len(records) != 1:
            return list(self._submit(_read, records, name).result())
        return [self._fetch(records)[0].result()[records[0].key][name]]

    def expect(self, records: Sequence[Record]) -> None:
        self._fetch(records[:SONGS_KEPT])

    def start(self, job: Callable[..., Result], pool: Executor, *arguments: Any) -> Callable[[], Result]:
        return self._submit(job, *arguments).result

    def _fetch(self, records: Sequence[Record]) -> list[Future[dict[int, dict[str, Array]]]]:
        with self._turn:
            if wanted := [record for record in records if record.key not in self._songs]:
                self._songs.update(
                    dict.fromkeys((one.key for one in wanted), self._submit(_read_whole, wanted))
                )
            futures = [self._songs[record.key] for record in records]
            for record in records:
                self._songs.move_to_end(record.key)
            while len(self._songs) > SONGS_KEPT:
                self._songs.popitem(last=False)
            return futures

    def _submit(self, job: Callable[..., Any], *arguments: Any) -> Future[Any]:
        call = (self._search, self.folder, self.selection, str(current_recipe()), job, arguments)
        return self._calls.submit(self._holders.call, self.folder, _serve, *call)


class _Lease:
    """A shard that a worker keeps open for one caller, so that the caller sees a consistent state."""

    def __init__(self, folder: str, selection: Selection) -> None:
        self.used = time.monotonic()
        with ExitStack() as stack:
            self.shard = Shard(stack.enter_context(open_store(folder)), selection=selection)
            require_known_recipe(self.shard.store)
            self.close = stack.pop_all().close


def _serve(
    search: str,
    folder: str,
    selection: Selection,
    recipe: str,
    job: Callable[..., Any],
    arguments: Sequence[Any],
) -> Any:
    require_same_recipe(recipe)
    with as_library_errors(), one_blas_thread():
        with _turn:
            if (lease := _opened.get((search, folder))) is None:
                lease = _opened[search, folder] = _Lease(folder, selection)
            pool, lease.used = _threads(), time.monotonic()
        return job(lease.shard, pool, *arguments)


def _close(search: str | None = None) -> None:
    """Close the shards of that search, and all shards that are idle."""
    with _turn:
        for name, lease in list(_opened.items()):
            if name[0] == search or time.monotonic() - lease.used > IDLE_SECONDS:
                _opened.pop(name).close()


@cache
def _threads() -> Executor:
    def close_idle() -> None:
        while True:
            time.sleep(IDLE_SECONDS / 4)
            _close()

    threading.Thread(target=close_idle, daemon=True).start()
    return ThreadPoolExecutor(worker_threads())


def _records(shard: Shard, _: Executor) -> list[tuple[Any, ...]]:
    return list(map(tuple, shard.records + shard.left_out))


def _table_advice(shard: Shard, _: Executor) -> str | None:
    return shard.table_advice()


def _read(shard: Shard, _: Executor, records: Sequence[Record], name: str) -> list[Array]:
    return shard.read(records, name)


def _read_whole(shard: Shard, _: Executor, records: Sequence[Record]) -> dict[int, dict[str, Array]]:
    return {one.key: {name: shard.read([one], name)[0] for name in one.arrays.split()} for one in records}
