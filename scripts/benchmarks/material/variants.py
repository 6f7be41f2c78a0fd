"""Filler beyond what Lakh holds: its songs inverted or reversed, and splices of those."""

import hashlib
from pathlib import Path

import numpy as np

from medley import Index
from medley.features import stored
from medley.features.peaks import LANDMARK_RANK, LOWEST_PITCH, packed, unpacked
from medley.features.types import PEAK
from medley.library.analysis import AUDIO
from medley.library.recipe import current_recipe
from medley.library.tables import refresh_tables
from medley_index.arrays import Packed, pack
from medley_index.store import ARRAY_COLUMNS
from medley_index.writer import open_writer

SONGS_PER_COMMIT = 200
BLOCKS_A_SPLICE = 15
ROWS_A_BLOCK = {
    stored.CHROMA: 160,
    stored.TUNING: 160,
    stored.BANDS: 40,
    stored.EMBEDDING: 40,
    stored.WINDOWS: 20,
}


def varied(chroma: np.ndarray, variant: int) -> np.ndarray:
    """Variant 1 is reversed, 2 inverted, and 3 both."""
    return chroma[:: -1 if variant & 1 else 1, :, :: -1 if variant & 2 else 1].copy()


def grow_variants(shard: Path, originals: Index, numbers: range) -> None:
    """Fill `shard` with these variants. It goes on where an earlier call stopped."""
    with originals.snapshot() as index, open_writer(str(shard), create_with=str(current_recipe())) as writer:
        for first in numbers[writer.count() :: SONGS_PER_COMMIT]:
            made = []
            for number in range(first, min(numbers.stop, first + SONGS_PER_COMMIT)):
                variant, record = 1 + number // len(index.songs), index.songs[number % len(index.songs)]
                arrays = {
                    name: index.read(record, name) for name in (stored.CHROMA, stored.TUNING, stored.BANDS)
                }
                arrays[stored.CHROMA] = varied(arrays[stored.CHROMA], variant)
                arrays |= stored.derive(arrays)
                name = f"variant-{variant}/{record.song}"
                digest = hashlib.sha256(name.encode()).hexdigest()[: len(record.digest)]
                new = record._replace(song=name, name=name, path=f"{record.path}.{variant}", digest=digest)
                made.append((new, [pack(*array) for array in arrays.items()]))
            with writer.database.transaction():
                for song in made:
                    writer.insert(*song)
    refresh_tables(str(shard))


def grow_splices(shard: Path, originals: Index, numbers: range) -> None:
    """Fill `shard` with songs made of 16 s from each of several others. These need no network."""
    with originals.snapshot() as index, open_writer(str(shard), create_with=str(current_recipe())) as writer:
        for first in numbers[writer.count() :: SONGS_PER_COMMIT]:
            rng = np.random.default_rng(first)
            records = [
                index.songs[one] for one in rng.choice(len(index.songs), SONGS_PER_COMMIT, replace=False)
            ]
            sources = {name: index.read_many(records, name) for name in ROWS_A_BLOCK}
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
                        for name, rows in ROWS_A_BLOCK.items()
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
    """Return a recording's peaks backwards, at another speed and key. They are musical, and no copy."""
    peaks = np.empty(len(times), PEAK)
    peaks["time"] = (times[-1] - times) * rng.uniform(0.75, 1.33)
    peaks["pitch"] = (pitches + rng.integers(-5, 6) + rng.normal(0, 0.1)).clip(LOWEST_PITCH, 106)
    peaks["rank"] = np.where(is_landmark, 0, LANDMARK_RANK)
    return peaks[::-1]
