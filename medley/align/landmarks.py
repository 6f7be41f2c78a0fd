"""Find where a song's peaks recur in a mix, by triplets of them.

A triplet's intervals stay the same in any key, and its short waits nearly so at a DJ's speeds. After Six and
Leman, "Panako: a scalable acoustic fingerprinting system handling time-scale and pitch modification", 2014.
"""

from typing import NamedTuple

import numpy as np

from medley.jit import kernel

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
        rows = triplets_of(
            peaks["time"].copy(), peaks["pitch"].copy(), _MIX_PARTNERS, SOONEST - TIME_SLACK / 2
        )
        return cls(rows, *_sort_by_key(rows))

    def seeds(
        self, times: np.ndarray, pitches: np.ndarray, least_votes: int, near: Near | None = None
    ) -> np.ndarray:
        """Return the SEEDs of a song with these landmarks. Seeds outside `near` may be missing or weaker."""
        hits = _hits(triplets_of(times, pitches, _SONG_PARTNERS, SOONEST), *self)
        if near is not None:
            hits = hits[near.covers(hits[:, 0], _VOTE_SECONDS)]
        return seeds_of(hits[np.argsort(hits[:, 1] - hits[:, 0])], least_votes).view(SEED).ravel()


@kernel
def triplets_of(times: np.ndarray, pitches: np.ndarray, partners: int, soonest: float) -> np.ndarray:
    rows, count = np.empty((len(times) * partners * (partners - 1) // 2, 6)), 0
    chosen = np.empty(partners, np.int64)
    for first in range(len(times)):
        taken, later = 0, first + 1
        while taken < partners and later < len(times) and times[later] - times[first] <= _LATEST:
            is_near = abs(pitches[later] - pitches[first]) < _WIDEST_INTERVAL
            if is_near and times[later] - times[first] >= soonest:
                for other in chosen[:taken]:
                    lower, upper = (other, later) if pitches[other] <= pitches[later] else (later, other)
                    row = rows[count]
                    row[TIME], row[PITCH] = times[first], pitches[first]
                    row[LOWER_WAIT], row[LOWER] = (
                        times[lower] - times[first],
                        pitches[lower] - pitches[first],
                    )
                    row[UPPER_WAIT], row[UPPER] = (
                        times[upper] - times[first],
                        pitches[upper] - pitches[first],
                    )
                    count += 1
                chosen[taken] = later
                taken += 1
            later += 1
    return rows[:count]


@kernel
def interval_key(pitch: float, lower: float, upper: float) -> int:
    """Return a triplet's hash key. `lower` and `upper` are intervals in quantisation steps."""
    middle = _INTERVAL_KEYS // 2 + 0.5
    register = min(max(0, int(pitch / REGISTER)), _KEYS // _INTERVAL_KEYS**2 - 1)
    return (register * _INTERVAL_KEYS + int(lower + middle)) * _INTERVAL_KEYS + int(upper + middle)


@kernel
def _sort_by_key(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Counting-sort the triplets by key.

    Each is listed under the two nearest values of a key's three parts.
    """
    keys, starts = np.empty(8 * len(rows), np.int32), np.zeros(_KEYS + 2, np.int32)
    for entry in range(len(keys)):
        row = rows[entry >> 3]
        keys[entry] = interval_key(
            row[PITCH] + REGISTER * ((entry & 1) - 0.5),
            row[LOWER] * INTERVAL_STEPS + (entry >> 1 & 1) - 0.5,
            row[UPPER] * INTERVAL_STEPS + (entry >> 2 & 1) - 0.5,
        )
        starts[keys[entry] + 2] += 1
    for key in range(1, len(starts)):
        starts[key] += starts[key - 1]
    listed = np.empty(len(keys), np.int32)
    for entry in range(len(keys)):
        listed[starts[keys[entry] + 1]] = entry >> 3
        starts[keys[entry] + 1] += 1
    return starts, listed


@kernel
def _hits(song: np.ndarray, rows: np.ndarray, starts: np.ndarray, listed: np.ndarray) -> np.ndarray:
    """Return mix time, song time and pitch shift for each pair of matching triplets."""
    hits, count = np.empty((4 * len(song) + 1, 3)), 0
    for ours in song:
        key = interval_key(ours[PITCH], ours[LOWER] * INTERVAL_STEPS, ours[UPPER] * INTERVAL_STEPS)
        lower_wait, upper_wait, lower, upper = ours[LOWER_WAIT], ours[UPPER_WAIT], ours[LOWER], ours[UPPER]
        lower_slack = TIME_SLACK / 2 + WIDEST_STRETCH * lower_wait
        upper_slack = TIME_SLACK / 2 + WIDEST_STRETCH * upper_wait
        for row in listed[starts[key] : starts[key + 1]]:
            # One branch that is seldom taken is far quicker than several unpredictable branches.
            if (abs(rows[row, LOWER_WAIT] - lower_wait) <= lower_slack) & (
                abs(rows[row, UPPER_WAIT] - upper_wait) <= upper_slack
            ):
                shift = rows[row, PITCH] - ours[PITCH]
                hits[count, 0], hits[count, 1], hits[count, 2] = rows[row, TIME], ours[TIME], shift
                count += (
                    (max(abs(rows[row, LOWER] - lower), abs(rows[row, UPPER] - upper)) <= PITCH_SLACK)
                    & (abs(shift) <= WIDEST_SHIFT)
                    & (count < len(hits) - 1)
                )
    return hits[:count]


@kernel
def _distinct(hits: np.ndarray) -> np.ndarray:
    """Drop each hit that repeats the previous hit, as the triplets of a single peak do."""
    kept, count = np.empty((len(hits), 3)), 0
    for hit in range(len(hits)):
        is_new = hit == 0
        for column in range(3):
            kept[count, column] = hits[hit, column]
            is_new |= hits[hit, column] != hits[hit - 1, column]
        count += is_new
    return kept[:count]


@kernel
def seeds_of(hits: np.ndarray, least_votes: int) -> np.ndarray:
    """Return a SEED row for each hit with at least `least_votes` votes. `hits` are sorted by diagonal.

    Each moment of the song votes once, since a chord makes many triplets.
    """
    hits = _distinct(hits)
    seeds, count, first = np.empty((len(hits), 5)), 0, 0
    widest = TIME_SLACK + WIDEST_STRETCH * _VOTE_SECONDS
    for hit in range(len(hits)):
        time, song_time, shift = hits[hit, 0], hits[hit, 1], hits[hit, 2]
        while hits[first, 1] - hits[first, 0] < song_time - time - widest:
            first += 1
        moments, votes, drift, spread, shifts = 0, 0, 0.0, 0.1, 0.0
        for other in range(first, len(hits)):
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
            seed = seeds[count]
            seed[0], seed[1], seed[2], seed[3], seed[4] = (
                votes,
                time,
                song_time,
                1 + drift / spread,
                shifts / votes,
            )
            count += 1
    return seeds[:count]
