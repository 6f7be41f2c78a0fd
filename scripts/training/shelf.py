"""An index in memory, for scripts that search thousands of times."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from medley.features import stored
from medley.features.types import FRAME_RATE

Arrays = Mapping[str, np.ndarray]


class Song(NamedTuple):
    song: str
    duration: float
    title: str = ""
    artist: str = ""
    path: str = ""
    kind: str = "audio"


class Shelf:
    """What a search asks of an `IndexSnapshot`."""

    def __init__(self, arrays: Mapping[str, Arrays]) -> None:
        self._arrays = arrays
        self.songs = [Song(name, len(arrays[name][stored.CHROMA]) / FRAME_RATE) for name in sorted(arrays)]

    def has(self, song: Song, name: str) -> bool:
        return name in self._arrays[song.song]

    def read(self, song: Song, name: str) -> np.ndarray:
        return self._arrays[song.song][name]

    def read_all(self, name: str) -> list[np.ndarray]:
        return self.read_many(self.songs, name)

    def read_many(self, songs: list[Song], name: str) -> list[np.ndarray]:
        return [self.read(song, name) for song in songs]
