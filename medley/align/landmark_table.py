"""An inverted file of many recordings' landmarks, which tells which of them a mix may copy.

The recordings are laid end to end on one clock. An entry is the tick and the pitch of a triplet's first peak,
filed under the triplet's intervals and waits.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from medley.align.landmarks import (
    INTERVAL_STEPS,
    LOWER,
    LOWER_WAIT,
    PITCH,
    REGISTER,
    SEED,
    SOONEST,
    TIME,
    TIME_SLACK,
    UPPER,
    UPPER_WAIT,
    WIDEST_SHIFT,
    WIDEST_STRETCH,
    interval_key,
    seeds_of,
    triplets_of,
)
from medley.features.spectrum import LOWEST_NOTE
from medley.jit import kernel
from medley.loops import count_below

FIRST_TICKS, BUCKETS, ENTRIES = "first_ticks", "buckets", "landmarks"
TICKS, PITCH_STEPS, PITCH_BITS = 8, 3, 8
"""An entry has 24 bits left for its tick. They last 582 hours, which is more than a table holds."""
_SONG_PARTNERS = 2
_ENTRIES_A_BUCKET = 8
_GAP_TICKS = TICKS
_BORDER = 0.3
"""A value this near the end of its step is looked up under the next step too."""
_SLOT = 1.5
_DIAGONAL_BITS = 2
_LEAST_NEIGHBOURS = 4
"""A hit is kept for voting if three adjacent time slots of the mix have this many hits near its diagonal."""
_FULLEST_BUCKET, _LARGE_TABLE = 128, 1_000_000
"""In a table of more than _LARGE_TABLE entries, fuller buckets are skipped: all music has their triplets."""


def landmark_table(songs: Sequence[tuple[np.ndarray, np.ndarray]]) -> dict[str, np.ndarray]:
    """Build the table from each song's landmark times and pitches. A MIDI song has no landmarks."""
    keys, entries, firsts = [], [], [0]
    for times, pitches in songs:
        rows = triplets_of(times, pitches, _SONG_PARTNERS, SOONEST)
        ticks = firsts[-1] + np.rint(rows[:, TIME] * TICKS).astype(np.uint32)
        steps = np.rint((rows[:, PITCH] - LOWEST_NOTE) * PITCH_STEPS).astype(np.uint32)
        keys.append(_probes(rows, 0.0, 0.0)[0])
        entries.append(ticks << PITCH_BITS | steps)
        firsts.append(int(ticks.max(initial=firsts[-1])) + _GAP_TICKS)
    buckets, filed = _sort_into_buckets(np.concatenate(keys), np.concatenate(entries))
    return {FIRST_TICKS: np.array(firsts, np.int64), BUCKETS: buckets, ENTRIES: filed}


def mix_probes(peaks: np.ndarray, partners: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the keys to look up, in order of time, with the time and the pitch of each."""
    rows = triplets_of(peaks["time"].copy(), peaks["pitch"].copy(), partners, SOONEST - TIME_SLACK / 2)
    keys, numbers = _probes(rows, _BORDER, WIDEST_SHIFT)
    return keys, rows[numbers, TIME].astype(np.float32), rows[numbers, PITCH].astype(np.float32)


def look_up(
    table: Mapping[str, np.ndarray], probes: Sequence[np.ndarray], least_votes: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the SEEDs that the probes find in the table, and each seed's song number."""
    firsts, (keys, times, pitches) = table[FIRST_TICKS], probes
    hits = _crowded_hits(table[BUCKETS], table[ENTRIES], firsts[-1], keys, times, pitches)
    seeds = seeds_of(hits[np.argsort(hits[:, 1] - hits[:, 0], kind="stable")], least_votes).view(SEED).ravel()
    return seeds, firsts.searchsorted(seeds["song_time"] * TICKS, "right") - 1


@kernel
def _wait_step(wait: float) -> float:
    """Map a wait to a log scale on which a copy's wait lies within half a step of the original's."""
    return float(np.log(wait / TIME_SLACK * 2 * WIDEST_STRETCH + 1) / (2 * WIDEST_STRETCH))


@kernel
def _probes(rows: np.ndarray, border: float, shift: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct keys of each triplet, and each key's triplet number."""
    most = 32 if border else 1
    keys, numbers, count = np.empty(most * len(rows), np.uint32), np.empty(most * len(rows), np.int32), 0
    for number in range(len(rows)):
        row, first = rows[number], count
        waits = _wait_step(row[LOWER_WAIT]), _wait_step(row[UPPER_WAIT])
        for sides in range(most):
            key = interval_key(
                row[PITCH] + min(shift, REGISTER / 2) * (2 * (sides & 1) - 1),
                row[LOWER] * INTERVAL_STEPS + border * ((sides & 2) - 1),
                row[UPPER] * INTERVAL_STEPS + border * ((sides >> 1 & 2) - 1),
            )
            key = key << 3 | int(waits[0] + border * ((sides >> 2 & 2) - 1))
            key = key << 3 | int(waits[1] + border * ((sides >> 3 & 2) - 1))
            is_new = True
            for other in range(first, count):
                is_new &= keys[other] != key
            keys[count], numbers[count] = key, number
            count += is_new
    return keys[:count].copy(), numbers[:count].copy()


@kernel
def _bucket(key: int, buckets: int) -> int:
    """Return the key's bucket, by Fibonacci hashing."""
    return int((np.int64(key) * 2654435761 & 0xFFFFFFFF) * buckets >> 32)


@kernel
def _sort_into_buckets(keys: np.ndarray, entries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Counting-sort the entries into buckets. Bucket `b` is `filed[starts[b] : starts[b + 1]]`."""
    buckets = len(keys) // _ENTRIES_A_BUCKET + 1
    starts, filed = np.zeros(buckets + 2, np.int32), np.empty(len(keys), np.uint32)
    for key in keys:
        starts[_bucket(key, buckets) + 2] += 1
    for bucket in range(1, len(starts)):
        starts[bucket] += starts[bucket - 1]
    for number in range(len(keys)):
        place = _bucket(keys[number], buckets) + 1
        filed[starts[place]] = entries[number]
        starts[place] += 1
    return starts[:-1].copy(), filed


@kernel
def _slot_hits(
    starts: np.ndarray, entries: np.ndarray, keys: np.ndarray, pitches: np.ndarray, first: int, stop: int
) -> np.ndarray:
    """Return (probe, entry) for each hit whose pitch shift is at most WIDEST_SHIFT.

    The table may be damaged, so its bounds are checked.
    """
    fullest = _FULLEST_BUCKET if len(entries) > _LARGE_TABLE else len(entries)
    spans, total = np.empty((stop - first, 2), np.int64), 0
    for probe in range(first, stop):
        bucket = _bucket(keys[probe], len(starts) - 1)
        low, high = max(0, starts[bucket]), min(len(entries), starts[bucket + 1])
        high = high if high - low <= fullest else low
        spans[probe - first, 0], spans[probe - first, 1] = low, high
        total += max(0, high - low)
    hits, count = np.empty((total + 1, 2), np.uint32), 0
    for probe in range(first, stop):
        pitch = (pitches[probe] - LOWEST_NOTE) * PITCH_STEPS
        for entry in entries[spans[probe - first, 0] : max(0, spans[probe - first, 1])]:
            hits[count, 0], hits[count, 1] = probe, entry
            count += abs(pitch - (entry & (1 << PITCH_BITS) - 1)) <= WIDEST_SHIFT * PITCH_STEPS
    return hits[:count]


@kernel
def _crowded_hits(
    starts: np.ndarray,
    entries: np.ndarray,
    ticks: int,
    keys: np.ndarray,
    times: np.ndarray,
    pitches: np.ndarray,
) -> np.ndarray:
    """Return mix time, table time and pitch shift of the hits that have neighbours on their diagonal."""
    size = 1 << int(np.log2((ticks >> _DIAGONAL_BITS) + 64) + 1)
    counts, kept = np.zeros(size + 2, np.uint8), [(0.0, 0.0, 0.0) for _ in range(0)]
    hits, diagonals, earlier = np.empty((0, 2), np.uint32), np.empty(0, np.int32), np.empty(0, np.int32)
    first, end = 0, times[0] if len(times) else 0.0
    while first < len(times) or len(hits):
        end += _SLOT
        stop = count_below(times, end)
        next_hits = _slot_hits(starts, entries, keys, pitches, first, stop)
        later = np.empty(len(next_hits), np.int32)
        for hit in range(len(later)):
            diagonal = np.int64(next_hits[hit, 1] >> PITCH_BITS) - int(times[next_hits[hit, 0]] * TICKS)
            later[hit] = 1 + (diagonal >> _DIAGONAL_BITS & size - 1)
            counts[later[hit]] += 1
        for hit in range(len(hits)):
            place = diagonals[hit]
            if counts[place - 1] + counts[place] + counts[place + 1] >= _LEAST_NEIGHBOURS:
                probe, entry = hits[hit, 0], hits[hit, 1]
                shift = pitches[probe] - LOWEST_NOTE - (entry & (1 << PITCH_BITS) - 1) / PITCH_STEPS
                kept.append((np.float64(times[probe]), (entry >> PITCH_BITS) / TICKS, shift))
        for place in earlier:
            counts[place] -= 1
        first, earlier, diagonals, hits = stop, diagonals, later, next_hits
    found = np.empty((len(kept), 3))
    for hit in range(len(kept)):
        found[hit, 0], found[hit, 1], found[hit, 2] = kept[hit]
    return found
