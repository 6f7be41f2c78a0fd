"""An inverted file of many recordings' landmarks, which tells which of them a mix may copy.

The recordings are laid end to end on one clock. An entry is the tick and the pitch of a triplet's first peak,
filed under the triplet's intervals and waits.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from medley.align.landmarks import (
    LOWER_WAIT,
    PITCH,
    REGISTER,
    SOONEST,
    TIME,
    TIME_SLACK,
    UPPER_WAIT,
    WIDEST_SHIFT,
    WIDEST_STRETCH,
    interval_keys,
    seeds_of,
    triplets_of,
)
from medley.features.spectrum import LOWEST_NOTE
from medley.jit import Cube, Matrix, Out, Vector, kernel
from medley.jit.lanes import prefetch
from medley.loops import filed_by_key

FIRST_TICKS, BUCKETS, ENTRIES = "first_ticks", "buckets", "landmarks"
TICKS, PITCH_STEPS, PITCH_BITS = 8, 3, 8
"""An entry has 24 bits left for its tick. They last 582 hours, which is more than a table holds."""
_SONG_PARTNERS = 2
_ENTRIES_A_BUCKET = 8
_GAP_TICKS = TICKS
_BORDERS = (REGISTER / 2, 0.3, 0.3, 0.3, 0.3)
"""A part of a key that is this near the end of its step is looked up under the next step too."""
_WAIT_BITS = 3
_PROBES_AHEAD = 12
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
        keys.append(_keys(rows, *np.zeros(len(_BORDERS))))
        entries.append(ticks << PITCH_BITS | steps)
        firsts.append(int(ticks.max(initial=firsts[-1])) + _GAP_TICKS)
    whole, count = np.concatenate(keys), sum(map(len, keys)) // _ENTRIES_A_BUCKET + 1
    starts, filed = filed_by_key(_buckets(whole, count), np.concatenate(entries), count)
    return {FIRST_TICKS: np.array(firsts, np.int64), BUCKETS: starts, ENTRIES: filed}


def mix_probes(peaks: np.ndarray, partners: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the keys to look up, in order of time, with the time and the pitch of each."""
    rows = triplets_of(peaks["time"], peaks["pitch"], partners, SOONEST - TIME_SLACK / 2)
    keys = lowest = _keys(rows, *np.negative(_BORDERS))
    numbers = np.arange(len(rows), dtype=np.int32)
    # A key is a sum over its five parts. Each part that may take a second value doubles the triplet's keys.
    for added in np.diag(2 * np.array(_BORDERS)) - _BORDERS:
        change = (_keys(rows, *added) - lowest)[numbers]
        doubled = np.flatnonzero(change)
        keys, numbers = np.append(keys, keys[doubled] + change[doubled]), np.append(numbers, numbers[doubled])
    starts, keys = filed_by_key(numbers, keys.view(np.uint32), len(rows))
    times, pitches = (rows[:, column].astype(np.float32).repeat(np.diff(starts)) for column in (TIME, PITCH))
    return keys, times, pitches


def look_up(
    table: Mapping[str, np.ndarray], probes: Sequence[np.ndarray], least_votes: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the SEEDs that the probes find in the table, and each seed's song number."""
    hits = _crowded_hits(table, *probes) if len(probes[0]) else np.zeros((0, 3))
    seeds = seeds_of(hits, np.argsort(hits[:, 1] - hits[:, 0], kind="stable"), least_votes)
    return seeds, table[FIRST_TICKS].searchsorted(seeds["song_time"] * TICKS, "right") - 1


def _keys(rows: np.ndarray, *added: float) -> np.ndarray:
    """Return each triplet's key. `added` moves its pitch, its two intervals and its two waits."""
    keys = interval_keys(rows, *added[:3])
    for column, steps in zip((LOWER_WAIT, UPPER_WAIT), added[3:], strict=True):
        # On this scale, a copy's wait lies within half a step of the original's.
        waits = np.log(rows[:, column] / TIME_SLACK * 2 * WIDEST_STRETCH + 1) / (2 * WIDEST_STRETCH)
        keys = keys << _WAIT_BITS | (waits + steps).astype(np.int32)
    return keys


def _buckets(keys: np.ndarray, count: int) -> np.ndarray:
    """Return each key's bucket, by Fibonacci hashing."""
    return np.asarray((keys.view(np.uint32) * np.uint32(2654435761)) * np.int64(count) >> 32)


def _crowded_hits(
    table: Mapping[str, np.ndarray], keys: np.ndarray, times: np.ndarray, pitches: np.ndarray
) -> np.ndarray:
    """Return mix time, table time and pitch shift of the hits that have neighbours on their diagonal."""
    entries, buckets = table[ENTRIES], _buckets(keys, len(table[BUCKETS]) - 1)
    # The table may be damaged, and the kernel checks no bounds.
    firsts, stops = (table[BUCKETS].take(buckets + side).clip(0, len(entries)) for side in (0, 1))
    sizes = stops - firsts
    sizes[(sizes < 0) | (sizes > (_FULLEST_BUCKET if len(entries) > _LARGE_TABLE else len(entries)))] = 0
    slots = times.searchsorted(times[0] + _SLOT * np.arange(int((times[-1] - times[0]) / _SLOT) + 3))
    totals = np.append(0, sizes.cumsum())[slots]
    diagonals = 2 << int(np.log2((table[FIRST_TICKS][-1] >> _DIAGONAL_BITS) + 64))
    recent, found = np.empty((3, np.diff(totals).max() + 1, 3), np.uint32), np.empty((totals[-1], 3))
    counts = np.zeros(diagonals + 2, np.uint8)
    return found[: _find_crowded(entries, firsts, sizes, slots, times, pitches, counts, recent, found)]


@kernel
def _find_crowded(
    entries: Vector[np.uint32],
    firsts: Vector[np.int32],
    sizes: Vector[np.int32],
    slots: Vector[np.int64],
    times: Vector[np.float32],
    pitches: Vector[np.float32],
    counts: Out[Vector[np.uint8]],
    recent: Out[Cube[np.uint32]],
    found: Out[Matrix[np.float64]],
) -> int:
    """`recent` holds the probe, entry and diagonal of each hit in three slots. The last slot is empty."""
    count, present, earlier, wrap = 0, 0, 0, len(counts) - 3
    for slot in range(len(slots) - 1):
        # Unsigned indices spare the test for negative ones.
        newest, middle, oldest = np.uint64(slot % 3), np.uint64((slot + 2) % 3), np.uint64((slot + 1) % 3)
        later = 0
        for probe in range(slots[slot], slots[slot + 1]):
            prefetch(entries, firsts[min(probe + _PROBES_AHEAD, len(firsts) - 1)])
            pitch, tick = (pitches[probe] - LOWEST_NOTE) * PITCH_STEPS, int(times[probe] * TICKS)
            for place in range(firsts[probe], firsts[probe] + sizes[probe]):
                entry, hit = np.int64(entries[np.uint64(place)]), np.uint64(later)
                recent[newest, hit, 0], recent[newest, hit, 1] = probe, entry
                recent[newest, hit, 2] = 1 + ((entry >> PITCH_BITS) - tick >> _DIAGONAL_BITS & wrap)
                later += abs(pitch - (entry & (1 << PITCH_BITS) - 1)) <= WIDEST_SHIFT * PITCH_STEPS
        for number in range(later):
            counts[recent[newest, number, 2]] += 1
        for number in range(present):
            at = recent[middle, number, 2]
            if counts[at - 1] + counts[at] + counts[at + 1] >= _LEAST_NEIGHBOURS:
                own, filed = recent[middle, number, 0], recent[middle, number, 1]
                found[count, 0], found[count, 1] = times[own], (filed >> PITCH_BITS) / TICKS
                found[count, 2] = pitches[own] - LOWEST_NOTE - (filed & (1 << PITCH_BITS) - 1) / PITCH_STEPS
                count += 1
        for number in range(earlier):
            counts[recent[oldest, number, 2]] -= 1
        earlier, present = present, later
    return count
