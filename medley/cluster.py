"""Run `medley.identify` on a Dask cluster. Workers take whole mixes, and search each shard where it lies."""

import os
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any

from medley.api import identify
from medley.errors import InputError, MedleyError
from medley.files import StrPath
from medley.library import Index, as_index
from medley.library.recipe import current_recipe, require_same_recipe
from medley.results import Timeline
from medley.workers import Task, open_pool
from medley.workers.cluster import connect


def identify_batch(
    mixes: Iterable[str], index: Index | StrPath, scheduler: str, **options: Any
) -> Iterator[tuple[str, Timeline | MedleyError]]:
    """Yield each mix with its timeline or its error. `options` are those of `medley.identify`.

    If the index or the cluster fails, that is the error of every mix that is left.
    """
    waiting = deque(mixes)
    try:
        with closing(_identify_all(list(waiting), as_index(index), scheduler, options)) as results:
            for result in results:
                yield waiting.popleft(), result
    except MedleyError as error:
        yield from ((mix, error) for mix in waiting)


def _identify_all(
    mixes: list[str], index: Index, scheduler: str, options: dict[str, Any]
) -> Generator[Timeline | MedleyError, None, None]:
    if len(index.paths) > 1 and len(mixes) == 1:
        with index.frozen(scheduler=scheduler) as spread:
            yield identify(mixes[0], spread, **options)
        return
    address = None
    if len(index.paths) > 1:
        with connect(scheduler) as client:
            address = client.scheduler_info()["address"]  # the workers use this address
    with index.frozen(scheduler=address and scheduler):  # a bad index shows here, before any work is sent
        shards = index.absolute()

    def task(mix: str) -> Task | None:
        path = os.path.abspath(mix)
        is_stream = mix == "-" or (
            os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
        )
        return (
            None
            if is_stream
            else Task(path, _identify, (path, shards, address, str(current_recipe()), options))
        )

    with open_pool(scheduler=scheduler) as pool:
        for mix, value in filter(None, pool.in_order((mix, task(mix)) for mix in mixes)):
            if value is None:
                value = InputError(f"{mix}: a cluster cannot read this machine's pipes; save it to a file")
            yield replace(value, source=os.fspath(mix)) if isinstance(value, Timeline) else value


def _identify(
    path: str, index: Index, scheduler: str | None, recipe: str, options: dict[str, Any]
) -> Timeline:
    require_same_recipe(recipe)
    with index.frozen(scheduler=scheduler) as frozen:
        return identify(path, frozen, **options)
