"""An index that lasts for one comparison, so that the search needs no second way to read a song."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from medley.library.recipe import current_recipe
from medley.library.shard import as_library_errors
from medley.library.snapshot import IndexSnapshot, open_snapshot
from medley_index.arrays import Array, pack
from medley_index.records import Record
from medley_index.writer import open_writer


@contextmanager
def passing_index(songs: Mapping[Record, Mapping[str, Array]]) -> Iterator[IndexSnapshot]:
    with tempfile.TemporaryDirectory(prefix="medley-") as folder:
        with (
            as_library_errors(),
            open_writer(folder, create_with=str(current_recipe())) as writer,
            writer.database.transaction(),
        ):
            for record, arrays in songs.items():
                writer.insert(record, [pack(name, array) for name, array in arrays.items()])
        with open_snapshot([folder]) as snapshot:
            yield snapshot
