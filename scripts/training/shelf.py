"""An index in memory, for scripts that search thousands of times."""

from collections.abc import Mapping, Sequence

import numpy as np

from medley.features import stored
from medley.features.types import CHROMA_FPS
from medley.library import IndexSnapshot, Record
from medley.library.recipe import current_recipe

Arrays = Mapping[str, np.ndarray]


class _MemoryStore:
    folder = "<memory>"

    def __init__(self, arrays: Mapping[str, Arrays]) -> None:
        self._arrays = arrays

    def records(self) -> list[Record]:
        blank = Record("", "", "", "", "", 0.0, "audio", 0, "", "", recipe=str(current_recipe()))
        return [
            blank._replace(
                song=name, duration=len(own[stored.CHROMA]) / CHROMA_FPS, arrays=" ".join(own), key=key
            )
            for key, (name, own) in enumerate(sorted(self._arrays.items()), 1)
        ]

    def read(self, records: Sequence[Record], name: str) -> list[np.ndarray]:
        return [self._arrays[record.song][name] for record in records]


class Shelf(IndexSnapshot):
    def __init__(self, arrays: Mapping[str, Arrays]) -> None:
        super().__init__([_MemoryStore(arrays)])
