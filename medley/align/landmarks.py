"""Find where a song's peaks recur in a mix, by triplets of them.

A triplet's intervals stay the same in any key, and its short waits nearly so at a DJ's speeds. After Six and
Leman, "Panako: a scalable acoustic fingerprinting system handling time-scale and pitch modification", 2014.
"""

from typing import Any, NamedTuple

import numpy as np

from medley.jit import Matrix, Out, Vector, kernel
from medley.loops import filed_by_key

WIDEST_SHIFT = 2.7
"""The largest pitch shift between a copy and its original, in semitones."""
WIDEST_STRETCH = 0.16
"""The share by which the tempos may differ."""
TIME_SLACK, PITCH_SLACK = 0.07, 0.2
"""How far a peak of a copy may lie from the original's, in seconds and in semitones."""

_SONG_PARTNERS, _MIX_PARTNERS = 3, 6
"""How many later peaks each peak forms triplets with. The mix needs more, since it has other sounds too."""
SOONEST, _LATEST = 0.1, 1.0
_WIDEST_INTERVAL = 21.0
INTERVAL_STEPS = 3
"""Quantisation steps per semitone for the intervals in a hash key."""
_INTERVAL_KEYS = 128
REGISTER = 2 * WIDEST_SHIFT
_KEYS = 24 * _INTERVAL_KEYS**2
_VOTE_SECONDS = 2.5
TIME, PITCH, LOWER_WAIT, LOWER, UPPER_WAIT, UPPER = range(6)

SEED = np.dtype([(name, np.float64) for name in ("votes", "time", "song_time", "tempo", "shift")])
"""A moment of the mix at which `votes` landmarks agree on a place in the song, a tempo and a pitch shift."""


class Near(NamedTuple):
    """The times of the mix within `reach` of any of `moments`, which are in order."""

    moments: np.ndarray
    reach: float

    def covers(self, times: np.ndarray, margin: float = 0.0) -> np.ndarray:
        reach = self.reach + margin
        return self.moments.searchsorted(times - reach, "right") < self.moments.searchsorted(times + reach)


class Triplets(NamedTuple):
    """A mix's triplets. The candidates for hash key `k` are `rows[listed[starts[k] : starts[k + 1]]]`."""

    rows: np.ndarray
    starts: np.ndarray
    listed: np.ndarray

    @classmethod
    def of(cls, peaks: np.ndarray) -> "Triplets":
        """Each triplet is listed under the two nearest values of a key's three parts."""
        rows = triplets_of(peaks["time"], peaks["pitch"], _MIX_PARTNERS, SOONEST - TIME_SLACK / 2)
        sides = np.array([-0.5, 0.5])[:, None]
        keys = interval_keys(rows, REGISTER * sides, sides[:, None], sides[:, None, None])
        numbers = np.arange(len(rows), dtype=np.uint32).repeat(8)
        return cls(rows, *filed_by_key(keys.reshape(8, -1).T.ravel(), numbers, _KEYS))

    def seeds(
        self, times: np.ndarray, pitches: np.ndarray, least_votes: int, near: Near | None = None
    ) -> np.ndarray:
        """Return the SEEDs of a song with these landmarks. Seeds outside `near` may be missing or weaker."""
        song = triplets_of(times, pitches, _SONG_PARTNERS, SOONEST)
        hits = np.empty((4 * len(song) + 1, 3))
        hits = hits[: _find_hits(song, interval_keys(song), *self, hits)]
        if near is not None:
            hits = hits[near.covers(hits[:, 0], _VOTE_SECONDS)]
        return seeds_of(hits, np.argsort(hits[:, 1] - hits[:, 0]), least_votes)


def triplets_of(times: np.ndarray, pitches: np.ndarray, partners: int, soonest: float) -> Matrix[np.float64]:
    rows = np.empty((len(times) * partners * (partners - 1) // 2, 6))
    return rows[: _find_triplets(times, pitches, soonest, np.empty(partners, np.int64), rows)]


def interval_keys(rows: np.ndarray, shift: Any = 0.0, lower: Any = 0.0, upper: Any = 0.0) -> np.ndarray:
    """Return the triplets' hash keys. `shift` adds semitones to the pitch, the others steps to intervals."""
    middle = _INTERVAL_KEYS // 2 + 0.5
    registers = ((rows[:, PITCH] + shift) / REGISTER).astype(np.int32).clip(0, _KEYS // _INTERVAL_KEYS**2 - 1)
    lowers, uppers = (
        (rows[:, column] * INTERVAL_STEPS + added + middle).astype(np.int32)
        for column, added in ((LOWER, lower), (UPPER, upper))
    )
    return np.asarray((registers * _INTERVAL_KEYS + lowers) * _INTERVAL_KEYS + uppers)


def seeds_of(hits: np.ndarray, order: np.ndarray, least_votes: int) -> np.ndarray:
    """Return a SEED for each hit with at least `least_votes` votes. `order` sorts the hits by diagonal."""
    seeds = np.empty((len(hits), SEED.itemsize // 8))
    return seeds[: _vote(hits, order, least_votes, np.empty(hits.shape), seeds)].view(SEED).ravel()


@kernel
def _find_triplets(
    times: Vector[np.float64],
    pitches: Vector[np.float32],
    soonest: float,
    chosen: Out[Vector[np.int64]],
    rows: Out[Matrix[np.float64]],
) -> int:
    count = 0
    for first in range(len(times)):
        time, pitch, taken, later = times[first], pitches[first], 0, first + 1
        while taken < len(chosen) and later < len(times) and times[later] - time <= _LATEST:
            if abs(pitches[later] - pitch) < _WIDEST_INTERVAL and times[later] - time >= soonest:
                for earlier in range(taken):
                    lower, upper = chosen[earlier], later
                    if pitches[lower] > pitches[upper]:
                        lower, upper = upper, lower
                    rows[count, TIME], rows[count, PITCH] = time, pitch
                    rows[count, LOWER_WAIT], rows[count, LOWER] = times[lower] - time, pitches[lower] - pitch
                    rows[count, UPPER_WAIT], rows[count, UPPER] = times[upper] - time, pitches[upper] - pitch
                    count += 1
                chosen[taken] = later
                taken += 1
            later += 1
    return count


@kernel
def _find_hits(
    song: Matrix[np.float64],
    keys: Vector[np.int32],
    rows: Matrix[np.float64],
    starts: Vector[np.int32],
    listed: Vector[np.uint32],
    hits: Out[Matrix[np.float64]],
) -> int:
    """Write mix time, song time and pitch shift for each pair of matching triplets, and count them."""
    count = 0
    for ours in range(len(song)):
        lower_wait, upper_wait = song[ours, LOWER_WAIT], song[ours, UPPER_WAIT]
        lower_slack = TIME_SLACK / 2 + WIDEST_STRETCH * lower_wait
        upper_slack = TIME_SLACK / 2 + WIDEST_STRETCH * upper_wait
        for place in range(starts[keys[ours]], starts[keys[ours] + 1]):
            row = listed[place]
            # One branch that is seldom taken is far quicker than several unpredictable branches.
            if (abs(rows[row, LOWER_WAIT] - lower_wait) <= lower_slack) & (
                abs(rows[row, UPPER_WAIT] - upper_wait) <= upper_slack
            ):
                shift = rows[row, PITCH] - song[ours, PITCH]
                hits[count, 0], hits[count, 1], hits[count, 2] = rows[row, TIME], song[ours, TIME], shift
                apart = max(
                    abs(rows[row, LOWER] - song[ours, LOWER]), abs(rows[row, UPPER] - song[ours, UPPER])
                )
                count += (apart <= PITCH_SLACK) & (abs(shift) <= WIDEST_SHIFT) & (count < len(hits) - 1)
    return count


@kernel
def _vote(
    found: Matrix[np.float64],
    order: Vector[np.int64],
    least_votes: int,
    hits: Out[Matrix[np.float64]],
    seeds: Out[Matrix[np.float64]],
) -> int:
    """Each moment of the song votes once, since a chord makes many triplets."""
    distinct = 0
    for number in range(len(order)):  # the triplets of a single peak repeat a hit
        is_new = number == 0
        for column in range(3):
            hits[distinct, column] = found[order[number], column]
            is_new |= found[order[number], column] != found[order[number - 1], column]
        distinct += is_new
    count, first, widest = 0, 0, TIME_SLACK + WIDEST_STRETCH * _VOTE_SECONDS
    for hit in range(distinct):
        time, song_time, shift = hits[hit, 0], hits[hit, 1], hits[hit, 2]
        while hits[first, 1] - hits[first, 0] < song_time - time - widest:
            first += 1
        moments, votes, drift, spread, shifts = 0, 0, 0.0, 0.1, 0.0
        for other in range(first, distinct):
            later, ahead = hits[other, 0] - time, hits[other, 1] - hits[other, 0] - (song_time - time)
            if ahead > widest:
                break
            if (
                (abs(later) < _VOTE_SECONDS)
                & (abs(ahead) <= TIME_SLACK + WIDEST_STRETCH * abs(later))
                & (abs(hits[other, 2] - shift) <= PITCH_SLACK)
            ):
                moment = 1 << int((later / _VOTE_SECONDS + 1) * 24.5)
                if not moments & moment:
                    moments, votes, shifts = moments | moment, votes + 1, shifts + hits[other, 2]
                    drift, spread = drift + ahead * later, spread + later * later
        if votes >= least_votes:
            seeds[count, 0], seeds[count, 1], seeds[count, 2] = votes, time, song_time
            seeds[count, 3], seeds[count, 4] = 1 + drift / spread, shifts / votes
            count += 1
    return count
