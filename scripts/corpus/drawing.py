"""Draw which works a medley plays, and where each is cut."""

import zlib
from collections.abc import Iterator

import numpy as np

from scripts.corpus.works import Work

Random = np.random.Generator
Range = tuple[float, float]
PIECES_PER_STRANGER = 7
"""A stranger is a work that is not indexed. Every second medley has one for so many pieces, or just one."""


def generator(name: str, *numbers: int) -> Random:
    """Each name and numbers have a stream of their own, so a file never depends on what else is built."""
    return np.random.default_rng([zlib.crc32(name.encode()), *numbers])


def lineups(
    works: list[Work], medleys: int, pieces: int, return_share: float, rng: Random
) -> Iterator[list[Work]]:
    """The works of each medley, in order. In `return_share` of them, a song comes back later."""
    indexed, strangers = (_Deck([one for one in works if one.indexed == kind], rng) for kind in (True, False))
    for number in range(medleys):
        unknown = number % 2 * max(1, round(pieces / PIECES_PER_STRANGER))
        has_return = rng.random() < return_share
        dealt = indexed.deal(pieces - unknown - has_return) + strangers.deal(unknown)
        lineup = [dealt[at] for at in rng.permutation(len(dealt))]
        if has_return:
            first = rng.choice([at for at, work in enumerate(lineup[:-1]) if work.indexed])
            lineup.insert(rng.integers(first + 2, len(lineup) + 1), lineup[first])
        yield lineup


class _Deck:
    """It deals the works that were dealt least, so all are played about equally often."""

    def __init__(self, works: list[Work], rng: Random) -> None:
        self._works, self._rng, self._uses = works, rng, np.zeros(len(works))

    def deal(self, count: int) -> list[Work]:
        chosen = np.argsort(self._uses + self._rng.random(len(self._works)))[:count]
        self._uses[chosen] += 1
        return [self._works[at] for at in chosen]


def draw_speed(speeds: Range, rng: Random) -> float:
    """Equal ratios are equally likely."""
    return float(np.exp(rng.uniform(*np.log(speeds))))


def draw_start(whole: float, length: float, within: Range, rng: Random) -> float:
    """A cut lies `within` these shares of the whole. If it is too long for that, it lies in the middle."""
    first, last = within[0] * whole, within[1] * whole - length
    return rng.uniform(first, last) if first <= last else max(0.0, (whole - length) / 2)


def draw_bars(
    lines: np.ndarray, onsets: np.ndarray, lengths: Range, within: Range, least_notes: float, rng: Random
) -> tuple[int, int]:
    """The numbers of the first and last of the bar `lines` of a cut. Times are seconds.

    The cut has `least_notes` of the sorted `onsets` a second. A demand that no cut meets is dropped.
    """
    firsts, lasts = np.triu_indices(len(lines), 1)
    starts, ends = lines[firsts], lines[lasts]
    spans, notes = ends - starts, onsets.searchsorted(ends) - onsets.searchsorted(starts)
    demands = (
        notes > 0,
        spans >= lengths[0],
        spans <= lengths[1],
        notes >= least_notes * spans,
        (starts >= within[0] * lines[-1]) & (ends <= within[1] * lines[-1]),
    )
    allowed = np.ones(len(spans), bool)
    for demand in demands:
        allowed = allowed & demand if (allowed & demand).any() else allowed
    chosen = rng.choice(np.flatnonzero(allowed))
    return int(firsts[chosen]), int(lasts[chosen])
