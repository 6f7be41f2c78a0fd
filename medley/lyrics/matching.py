"""Find heard sounds in songs' words: shared runs of rare sounds propose, and a local alignment ranks."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from medley.jit import Matrix, Out, Vector, kernel
from medley.lyrics.sounds import LETTERS

_SAME, _ALIKE, _OTHER, _GAP = 1.3, 0.15, -1.2, -1.2
"""An alignment gains these for a pair of letters, and for a letter that one side lacks."""
_ALIKE_SOUNDS = ("aeiou", "bp", "dt", "gk", "mn", "fv", "sC", "Cj", "lr", "wv", "Td", "Tf", "bv", "yi", "wu")
_RUN, _LETTER_BITS = 4, 5
"""A seed is a run of this many letters."""
_RUNS = 1 << _RUN * _LETTER_BITS
_DIAGONAL_BITS = 3
"""Seeds vote together if their diagonals agree but for this many low bits."""
_PRIOR_LETTERS = 20_000
_SHARED_RUN, _SHARED_SHARE = 9, 0.12
"""Two texts are one song's words if the shorter has this share of its runs of this length in the other."""


class Hit(NamedTuple):
    score: float
    heard: slice
    """These letters of the query are matched."""
    written: slice
    """And these of the song."""

    @property
    def likeness(self) -> float:
        """It is 1 if the matched letters are all the same."""
        return min(1.0, self.score / _SAME / max(1, self.heard.stop - self.heard.start))


class Songbook:
    """The sounds of many songs, end to end. Each search scans them all."""

    def __init__(self, songs: Sequence[np.ndarray]) -> None:
        self._letters = np.concatenate([np.zeros(0, np.uint8), *songs])
        self._firsts = np.cumsum([0, *map(len, songs)])

    def best(self, queries: Sequence[np.ndarray], count: int) -> list[tuple[int, int, Hit]]:
        """Return the numbers of `count` songs, each with its `best_hit`. The queries are of one window."""
        places = np.full(_RUNS, -1, np.int16)
        for query in queries[::-1]:
            places[_runs(query)] = np.arange(max(0, len(query) - _RUN + 1))
        longest, votes = max(map(len, queries)), np.empty(len(self._firsts) - 1, np.float32)
        sums = np.empty((np.diff(self._firsts).max(initial=0) + longest >> _DIAGONAL_BITS) + 3, np.float32)
        _vote(self._letters, self._firsts, places, self._rarity, longest, sums, votes)
        chosen = (song for song in np.argsort(-votes, kind="stable")[:count].tolist() if votes[song])
        return [
            (song, *best_hit(queries, self._letters[slice(*self._firsts[song : song + 2])]))
            for song in chosen
        ]

    @cached_property
    def _rarity(self) -> np.ndarray:
        _count_runs(self._letters, counts := np.zeros(_RUNS, np.int32))
        return np.log((len(self._letters) + _PRIOR_LETTERS) / (counts + 1), dtype=np.float32)


def best_hit(queries: Sequence[np.ndarray], song: np.ndarray) -> tuple[int, Hit]:
    """Return which query fits the song best, and where."""
    return max(enumerate(align(query, song) for query in queries), key=lambda found: found[1].score)


def align(heard: np.ndarray, written: np.ndarray) -> Hit:
    width, ends = len(heard) + 1, np.zeros(2, np.int64)
    score = _smith_waterman(_GAINS[:, heard], written, np.zeros(width, np.float32), np.arange(width), ends)
    return Hit(score, slice(*(ends % width).tolist()), slice(*(ends // width).tolist()))


def are_same_words(one: np.ndarray, other: np.ndarray) -> bool:
    ours, theirs = (
        {data[at : at + _SHARED_RUN] for at in range(len(data) - _SHARED_RUN + 1)}
        for data in (one.tobytes(), other.tobytes())
    )
    return len(ours & theirs) > _SHARED_SHARE * min(len(ours), len(theirs))


def _pair_gains() -> np.ndarray:
    gains = np.full((len(LETTERS),) * 2, _OTHER, np.float32)
    for group in _ALIKE_SOUNDS:
        numbers = [LETTERS.index(letter) for letter in group]
        gains[np.ix_(numbers, numbers)] = _ALIKE
    np.fill_diagonal(gains, _SAME)
    return gains


_GAINS = _pair_gains()


def _runs(letters: np.ndarray) -> np.ndarray:
    count = max(0, len(letters) - _RUN + 1)
    shifted = (
        letters[at : at + count].astype(np.int64) << _LETTER_BITS * (_RUN - 1 - at) for at in range(_RUN)
    )
    return np.sum(list(shifted), axis=0)


@kernel
def _count_runs(letters: Vector[np.uint8], counts: Out[Vector[np.int32]]) -> None:
    run = 0
    for letter in letters:
        run = (run << _LETTER_BITS | int(letter)) & _RUNS - 1
        counts[run] += 1


@kernel
def _vote(
    letters: Vector[np.uint8],
    firsts: Vector[np.int64],
    places: Vector[np.int16],
    rarity: Vector[np.float32],
    longest: int,
    sums: Out[Vector[np.float32]],
    votes: Out[Vector[np.float32]],
) -> None:
    """Give each song the summed rarity of the seeds on its best two neighbouring diagonals."""
    for song in range(len(votes)):
        own, run, best = letters[firsts[song] : firsts[song + 1]], 0, 0.0
        for diagonal in range((len(own) + longest >> _DIAGONAL_BITS) + 3):
            sums[diagonal] = 0
        for at in range(len(own)):
            run = (run << _LETTER_BITS | int(own[at])) & _RUNS - 1
            if places[run] >= 0 and at >= _RUN - 1:
                diagonal = (at + longest - places[run] >> _DIAGONAL_BITS) + 1
                sums[diagonal] += rarity[run]
                best = max(best, sums[diagonal] + max(sums[diagonal - 1], sums[diagonal + 1]))
        votes[song] = best


@kernel
def _smith_waterman(
    gains: Matrix[np.float32],
    written: Vector[np.uint8],
    totals: Out[Vector[np.float32]],
    origins: Out[Vector[np.int64]],
    ends: Out[Vector[np.int64]],
) -> float:
    """Return the best local alignment's score, and write its end cells. `gains` is (letters, heard)."""
    width, best = len(totals), 0.0
    for row in range(len(written)):
        own, diagonal, diagonal_origin = gains[written[row]], 0.0, row * width
        origins[0] = (row + 1) * width
        for column in range(1, width):
            total, origin = diagonal + own[column - 1], diagonal_origin
            diagonal, diagonal_origin = totals[column], origins[column]
            if diagonal + _GAP > total:
                total, origin = diagonal + _GAP, diagonal_origin
            if totals[column - 1] + _GAP > total:
                total, origin = totals[column - 1] + _GAP, origins[column - 1]
            if total <= 0:
                total, origin = 0.0, (row + 1) * width + column
            totals[column], origins[column] = total, origin
            if total > best:
                best, ends[0], ends[1] = total, origin, (row + 1) * width + column
    return best
