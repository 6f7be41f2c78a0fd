"""Filler beyond what Lakh holds: its songs inverted, reversed, with their tunes moved, and spliced.

The embedding runs on torch in bfloat16 here: three times as quick, and different by a stored step at most.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch

from medley import Index
from medley.features import embedding, stored
from medley.features.peaks import LANDMARK_RANK, LOWEST_PITCH, packed, unpacked
from medley.features.types import MELODY, PEAK, Floats
from medley.features.windows import song_windows
from medley.library.analysis import AUDIO
from medley.library.recipe import current_recipe
from medley.library.tables import refresh_tables
from medley.models.runtime import load
from medley.threads import one_blas_thread
from medley_index.arrays import Packed, pack
from medley_index.store import ARRAY_COLUMNS
from medley_index.writer import open_writer
from scripts.training.trainer import TorchNetwork

MOVED_FRAMES = 410
SONGS_PER_COMMIT = 200
BLOCKS_A_SPLICE = 15


def varied(chroma: np.ndarray, variant: int) -> np.ndarray:
    chroma = chroma[:: -1 if variant & 1 else 1, :, :: -1 if variant & 2 else 1].copy()
    chroma[:, MELODY] = np.roll(chroma[:, MELODY], variant // 4 * MOVED_FRAMES, axis=0)
    return chroma


def quick_embedding() -> Callable[[Floats], Floats]:
    torch.set_num_threads(1)
    network = TorchNetwork()
    network.weights = {
        name: torch.tensor(values).bfloat16() for name, values in load(embedding.MODEL).items()
    }

    def embed(chroma: Floats) -> Floats:
        frames = torch.tensor(np.pad(chroma, ((0, len(chroma) % 2), (0, 0), (0, 0))))
        with torch.no_grad(), torch.autocast("cpu", torch.bfloat16):
            return (
                embedding.embedding_network(network, frames.bfloat16(), embedding.KEPT_STEP).float().numpy()
            )

    return embed


@one_blas_thread()
def grow_variants(shard: Path, originals: Index, numbers: range) -> None:
    """Fill `shard` with these variants. It goes on where an earlier call stopped."""
    embed = quick_embedding()
    with originals.snapshot() as index, open_writer(str(shard), create_with=str(current_recipe())) as writer:
        for first in numbers[writer.count() :: SONGS_PER_COMMIT]:
            made = []
            for number in range(first, min(numbers.stop, first + SONGS_PER_COMMIT)):
                variant, record = 1 + number // len(index.songs), index.songs[number % len(index.songs)]
                arrays = {
                    name: index.read(record, name) for name in (stored.CHROMA, stored.TUNING, stored.BANDS)
                }
                arrays[stored.CHROMA] = varied(arrays[stored.CHROMA], variant)
                arrays[stored.EMBEDDING] = kept = stored.to_embedding(
                    embed(stored.chroma_from(arrays[stored.CHROMA]))
                )
                arrays[stored.WINDOWS] = song_windows(stored.vectors_from(kept))
                name = f"variant-{variant}/{record.song}"
                digest = hashlib.sha256(name.encode()).hexdigest()[: len(record.digest)]
                new = record._replace(song=name, name=name, path=f"{record.path}.{variant}", digest=digest)
                made.append((new, [pack(*array) for array in arrays.items()]))
            with writer.database.transaction():
                for song in made:
                    writer.insert(*song)
    refresh_tables(str(shard))


def grow_splices(shard: Path, originals: Index, songs: int) -> None:
    """Fill `shard` with songs made of 16 s from each of several others. These need no network."""
    rng, rows_a_block = (
        np.random.default_rng(0),
        {stored.CHROMA: 160, stored.TUNING: 160, stored.BANDS: 40, stored.EMBEDDING: 40, stored.WINDOWS: 20},
    )
    with originals.snapshot() as index, open_writer(str(shard), create_with=str(current_recipe())) as writer:
        for first in range(writer.count(), songs, SONGS_PER_COMMIT):
            records = [
                index.songs[one] for one in rng.choice(len(index.songs), SONGS_PER_COMMIT, replace=False)
            ]
            sources = {name: index.read_many(records, name) for name in rows_a_block}
            blocks = [
                (song, at) for song, one in enumerate(records) for at in range(int(one.duration // 16) - 1)
            ]
            with writer.database.transaction():
                for number, record in enumerate(records, first):
                    chosen = [blocks[one] for one in rng.integers(len(blocks), size=BLOCKS_A_SPLICE)]
                    arrays = [
                        pack(
                            name,
                            np.concatenate([sources[name][song][at * rows :][:rows] for song, at in chosen]),
                        )
                        for name, rows in rows_a_block.items()
                    ]
                    name = f"splice/{number}"
                    writer.insert(
                        record._replace(
                            song=name, name=name, path=f"/{name}", digest=name, duration=16.0 * len(chosen)
                        ),
                        arrays,
                    )
    refresh_tables(str(shard))


def copy_songs(shard: Path, originals: Index, recordings: Index | None = None) -> None:
    """Make one index of several. With `recordings` each song gets peaks too, as if it were a recording."""
    sources, rng = [], np.random.default_rng(0)
    if recordings:
        with recordings.snapshot() as index:
            sources = [unpacked(codes) for codes in index.read_many(index.recordings, stored.PEAKS)]
            marks = [landmark_flags(codes) for codes in index.read_many(index.recordings, stored.PEAKS)]
    with originals.snapshot() as index, open_writer(str(shard), create_with=str(current_recipe())) as writer:
        # Shard by shard, so that the first one's songs share a full table.
        folders = list(dict.fromkeys(map(str, originals.paths)))
        songs = sorted(index.songs, key=lambda record: folders.index(str(index.store_of(record).folder)))
        for first in range(writer.count(), len(songs), SONGS_PER_COMMIT):
            with writer.database.transaction():
                for record in songs[first : first + SONGS_PER_COMMIT]:
                    query = f"SELECT {ARRAY_COLUMNS} FROM arrays WHERE key = ?"
                    arrays = list(map(Packed._make, index.store_of(record).database.run(query, [record.key])))
                    if sources:
                        number = rng.integers(len(sources))
                        peaks = warped_peaks(*sources[number], marks[number], rng)
                        record, arrays = (
                            record._replace(kind=AUDIO),
                            [*arrays, pack(stored.PEAKS, packed(peaks))],
                        )
                    writer.insert(record, arrays)
    refresh_tables(str(shard))


def landmark_flags(codes: np.ndarray) -> np.ndarray:
    return (codes & 1)[codes & 0x7FE > 0]


def warped_peaks(
    times: np.ndarray, pitches: np.ndarray, is_landmark: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """A recording's peaks backwards, at another speed and key: as musical as they were, and no copy."""
    peaks = np.empty(len(times), PEAK)
    peaks["time"] = (times[-1] - times) * rng.uniform(0.75, 1.33)
    peaks["pitch"] = (pitches + rng.integers(-5, 6) + rng.normal(0, 0.1)).clip(LOWEST_PITCH, 106)
    peaks["rank"] = np.where(is_landmark, 0, LANDMARK_RANK)
    return peaks[::-1]
