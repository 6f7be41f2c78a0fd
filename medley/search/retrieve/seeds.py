"""Seeds: the moments at which an indexed recording's landmarks recur in the mix."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np

from medley.align.landmark_table import ENTRIES, look_up, mix_probes
from medley.align.landmarks import Near, Triplets
from medley.align.overlay import Line
from medley.features import stored
from medley.features.embedding import ALIGN_FPS
from medley.features.peaks import landmarks
from medley.library import Record
from medley.library.shard import Shard
from medley.results import Span
from medley.search.alignment import SHORTEST_JUMP, Alignment
from medley.search.context import SearchContext
from medley.search.options import LookUp
from medley.similarity.keys import wrapped

SEED_SLOT = 2.5
"""Recordings compete for votes in slots of this many seconds."""
_MIX_LANDMARK_RANK = 24
_MATCHED_SECONDS = 125.0
"""The likely recordings are matched with this much of the mix at once."""
_LEAST_VOTES, _LEAST_HINTED_VOTES = 3, 2
_TWIN_SHARE, _TWIN_VOTES, _MOST_TWINS = 0.5, 10, 3
"""A recording with this share of the leader's votes, and this many, may be another release of it."""
_SONGS_AT_ONCE = 2
_OVERLAP = 3.0
_SLOTS_BESIDE = 3
_PROBED_AT_ONCE = 20.0


class Seed(NamedTuple):
    votes: float
    record: Record
    time: float
    line: Line
    is_hinted: bool = False


def landmark_seeds(context: SearchContext, spans: Sequence[Span], effort: LookUp) -> list[Seed]:
    """Return the seeds of any recording, at a DJ's speeds."""
    blocks = _blocks(spans if context.index.recordings else (), effort.seconds)
    return [seed for found in context.side_by_side(partial(_seeds_in, effort), blocks) for seed in found]


def _blocks(spans: Sequence[Span], seconds: float) -> list[Span]:
    return [
        Span(start, min(span.end, start + seconds + _OVERLAP))
        for span in spans
        for start in np.arange(span.start, span.end, seconds).tolist()
    ]


def _seeds_in(effort: LookUp, context: SearchContext, block: Span) -> list[Seed]:
    slots, reach, seeds = (
        _likely(context, _peaks(context, block.start, block.end), effort),
        _SLOTS_BESIDE * SEED_SLOT,
        [],
    )
    moments = {record: SEED_SLOT * np.array(own) for record, own in slots.items()}
    for part in _blocks([block], _MATCHED_SECONDS):
        near = {
            record: Near(own, reach)
            for record, own in moments.items()
            if ((own > part.start - reach) & (own < part.end + reach)).any()
        }
        seeds += _seeds_near(context, near, _peaks(context, part.start, part.end)) if near else []
    return seeds


def seeds_of_songs(context: SearchContext, songs: list[Record]) -> list[Seed]:
    return _seeds_near(context, dict.fromkeys(songs), _peaks(context, 0, np.inf))


def _seeds_near(context: SearchContext, near: Mapping[Record, Near | None], peaks: np.ndarray) -> list[Seed]:
    songs, of_songs = list(near), partial(_of_songs, context, Triplets.of(peaks), near)
    groups = [songs[first:][:_SONGS_AT_ONCE] for first in range(0, len(songs), _SONGS_AT_ONCE)]
    return [seed for found in context.pool.map(of_songs, groups) for seed in found]


def strong_parts(context: SearchContext, alignments: Sequence[Alignment]) -> list[Alignment]:
    cores = (one.best_part() for one in alignments)
    return [core for core in cores if core.q >= context.options.copies.hinting_q]


def hinted_seeds(context: SearchContext, cores: Sequence[Alignment]) -> list[Seed]:
    """Return the seeds of each aligned recording, in its alignment's key and tempo."""
    hints = [core for core in cores if core.record.has(stored.PEAKS)]
    return [seed for found in context.pool.map(partial(_hinted, context), hints) for seed in found]


def _peaks(context: SearchContext, start: float, end: float) -> np.ndarray:
    assert context.mix.peaks is not None
    peaks = context.mix.peaks[slice(*context.mix.peaks["time"].searchsorted([start, end]))]
    return peaks[peaks["rank"] < _MIX_LANDMARK_RANK]


def _likely(context: SearchContext, peaks: np.ndarray, effort: LookUp) -> dict[Record, list[int]]:
    """Return the recordings that have most votes in some slots of the mix, with those slots."""
    probes = mix_probes(peaks[peaks["rank"] < effort.rank], effort.partners)
    if not len(probes[0]):
        return {}
    by_slot = defaultdict[int, Counter[int]](Counter)
    for found, places in context.index.on_each_shard(
        _votes_in_shard, context.pool, probes, effort.least_votes
    ):
        for votes, slot, key in found:
            if 0 <= key < len(places) and (place := int(places[key])) >= 0:
                by_slot[slot][place] = max(by_slot[slot][place], votes)
    chosen = defaultdict(list)
    for slot, songs in sorted(by_slot.items()):
        ranked = sorted(songs, key=lambda place: (-songs[place], place))
        least = max(_TWIN_SHARE * songs[ranked[0]], _TWIN_VOTES)
        twins = [place for place in ranked[effort.depth :][:_MOST_TWINS] if songs[place] >= least]
        for place in ranked[: effort.depth] + twins:
            chosen[context.index.songs[place]].append(slot)
    return chosen


def _votes_in_shard(
    shard: Shard, pool: Executor, probes: Sequence[np.ndarray], least_votes: int
) -> set[tuple[int, int, int]]:
    """Return the votes, the slot and the song's key of each find."""
    found, times = set[tuple[int, int, int]](), probes[1]
    starts = np.arange(times[0], times[-1] + 1, _PROBED_AT_ONCE)
    spans = (slice(*times.searchsorted([start, start + _PROBED_AT_ONCE + _OVERLAP])) for start in starts)
    parts = [[column[span] for column in probes] for span in spans]
    for table in (one for one in shard.tables("landmarks") if len(one.table.arrays[ENTRIES])):
        search = partial(look_up, table.table.arrays, least_votes=least_votes)
        for seeds, songs in pool.map(search, parts):
            columns = seeds["votes"], seeds["time"] / SEED_SLOT, table.keys_of(songs)
            found.update(zip(*(column.astype(np.int64).tolist() for column in columns), strict=True))
        table.table.release()
    return found


def _of_songs(
    context: SearchContext, triplets: Triplets, near: Mapping[Record, Near | None], records: Sequence[Record]
) -> list[Seed]:
    seeds = []
    for record, codes in zip(records, context.index.read_many(records, stored.PEAKS), strict=True):
        found = triplets.seeds(*landmarks(codes), _LEAST_VOTES, wanted := near[record])
        seeds += _best_of_each_slot(record, found[wanted.covers(found["time"])] if wanted else found)
    return seeds


def _hinted(context: SearchContext, core: Alignment) -> list[Seed]:
    triplets = Triplets.of(
        _peaks(context, core.first / ALIGN_FPS - _OVERLAP, core.stop / ALIGN_FPS + _OVERLAP)
    )
    tempo, key = core.tempo(), wrapped(float(core.steps["key"][0]), lowest=-6)
    times, pitches = landmarks(context.read(core.record, stored.PEAKS))
    found = triplets.seeds(times / tempo, pitches + np.float32(key), _LEAST_HINTED_VOTES)
    frames = (found["time"] * ALIGN_FPS).astype(np.int64) - core.first
    found["song_time"] *= tempo
    found["tempo"] *= tempo
    found["shift"] += key
    is_inside = (frames >= 0) & (frames < len(core.steps))
    apart = np.abs(found["song_time"] - core.steps["song_time"].take(frames, mode="clip"))
    found = found[is_inside & ((apart < SHORTEST_JUMP / 4) | (found["votes"] >= _LEAST_VOTES))]
    return [seed._replace(is_hinted=True) for seed in _best_of_each_slot(core.record, found)]


def _best_of_each_slot(record: Record, found: np.ndarray) -> list[Seed]:
    found = found[np.argsort(-found["votes"], kind="stable")]
    _, firsts = np.unique(found["time"] // (SEED_SLOT / 2), return_index=True)
    return [
        Seed(votes, record, time, Line(song_time - tempo * time, tempo, shift))
        for votes, time, song_time, tempo, shift in found[firsts].tolist()
    ]
