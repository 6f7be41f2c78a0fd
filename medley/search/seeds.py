"""Seeds: the moments at which an indexed recording's landmarks recur in the mix."""

from functools import partial
from typing import NamedTuple

import numpy as np

from medley.align.landmarks import Triplets
from medley.align.overlay import Line
from medley.features import stored
from medley.features.peaks import landmarks
from medley.library import Record
from medley.search import settings
from medley.search.alignment import Alignment
from medley.search.chunks import RATE
from medley.search.context import SearchContext
from medley.similarity.keys import wrapped

_SONGS_AT_ONCE = 100
_OVERLAP = 3.0


class Seed(NamedTuple):
    votes: float
    record: Record
    time: float
    line: Line
    is_hinted: bool = False


def find_seeds(context: SearchContext, alignments: list[Alignment]) -> list[Seed]:
    """The best first. Every recording is sought at a DJ's speeds, and an aligned one at its own too."""
    assert context.mix.peaks is not None
    recordings = [record for record in context.index.songs if context.index.has(record, stored.PEAKS)]
    groups = [recordings[first:][:_SONGS_AT_ONCE] for first in range(0, len(recordings), _SONGS_AT_ONCE)]
    cores = (one.best_part() for one in alignments if context.index.has(one.record, stored.PEAKS))
    hints = [core for core in cores if core.q >= settings.HINTING_Q]
    peaks, seeds = context.mix.peaks[context.mix.peaks["rank"] < settings.MIX_LANDMARK_RANK], list[Seed]()
    for start in np.arange(0, context.mix.duration if recordings else 0, settings.LANDMARK_SECONDS):
        end = start + settings.LANDMARK_SECONDS + _OVERLAP
        triplets = Triplets.of(peaks[slice(*peaks["time"].searchsorted([start, end]))])
        for found in context.pool.map(partial(_of_songs, context, triplets), groups):
            seeds += found
        for core in (core.within(int(start * RATE), int(end * RATE)) for core in hints):
            seeds += _hinted(context, triplets, core) if len(core.steps) >= RATE else []
    return sorted(seeds, key=lambda seed: (-seed.votes, seed.record.song, seed.time))


def _of_songs(context: SearchContext, triplets: Triplets, records: list[Record]) -> list[Seed]:
    return [
        seed
        for record, codes in zip(records, context.index.read_many(records, stored.PEAKS), strict=True)
        for seed in _best_of_each_slot(record, triplets.seeds(*landmarks(codes), settings.LEAST_VOTES))
    ]


def _hinted(context: SearchContext, triplets: Triplets, core: Alignment) -> list[Seed]:
    tempo, key = core.tempo(), wrapped(float(core.steps["key"][0]), lowest=-6)
    times, pitches = landmarks(context.read(core.record, stored.PEAKS))
    found = triplets.seeds(times / tempo, pitches + np.float32(key), settings.LEAST_HINTED_VOTES)
    frames = (found["time"] * RATE).astype(np.int64) - core.first
    found["song_time"] *= tempo
    found["tempo"] *= tempo
    found["shift"] += key
    is_inside = (frames >= 0) & (frames < len(core.steps))
    apart = np.abs(found["song_time"] - core.steps["song_time"].take(frames, mode="clip"))
    found = found[
        is_inside & ((apart < settings.SHORTEST_JUMP / 4) | (found["votes"] >= settings.LEAST_VOTES))
    ]
    return [seed._replace(is_hinted=True) for seed in _best_of_each_slot(core.record, found)]


def _best_of_each_slot(record: Record, found: np.ndarray) -> list[Seed]:
    found = found[np.argsort(-found["votes"], kind="stable")]
    _, firsts = np.unique(found["time"] // (settings.SEED_SLOT / 2), return_index=True)
    return [
        Seed(votes, record, time, Line(song_time - tempo * time, tempo, shift))
        for votes, time, song_time, tempo, shift in found[firsts].tolist()
    ]
