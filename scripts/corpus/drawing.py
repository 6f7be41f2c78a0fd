"""Draw which works a medley plays, and where each is cut."""

import zlib
from collections.abc import Iterator

import numpy as np

from scripts.corpus.works import Work

Random = np.random.Generator
Range = tuple[float, float]
PIECES_PER_STRANGER = 7
"""A stranger is an unindexed work. Every second medley has one in this many pieces, and at least one."""


def generator(name: str, *numbers: int) -> Random:
    """Return a generator seeded by the name and numbers, so that no file depends on what else is built."""
    return np.random.default_rng([zlib.crc32(name.encode()), *numbers])


def lineups(
    works: list[Work], medleys: int, pieces: int, return_share: float, rng: Random
) -> Iterator[list[Work]]:
    """Yield the works of each medley, in order. In `return_share` of the medleys, a song comes back later."""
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
    """A deck deals the works that were dealt least, so all are played about equally often."""

    def __init__(self, works: list[Work], rng: Random) -> None:
        self._works, self._rng, self._uses = works, rng, np.zeros(len(works))

    def deal(self, count: int) -> list[Work]:
        chosen = np.argsort(self._uses + self._rng.random(len(self._works)))[:count]
        self._uses[chosen] += 1
        return [self._works[at] for at in chosen]


def draw_speed(speeds: Range, rng: Random) -> float:
    """Draw a speed from a log-uniform distribution."""
    return float(np.exp(rng.uniform(*np.log(speeds))))


def draw_start(whole: float, length: float, within: Range, rng: Random) -> float:
    """Draw the start of a cut that lies `within` these shares of the whole. Centre a cut that is too long."""
    first, last = within[0] * whole, within[1] * whole - length
    return rng.uniform(first, last) if first <= last else max(0.0, (whole - length) / 2)


def draw_bars(
    lines: np.ndarray, onsets: np.ndarray, lengths: Range, within: Range, least_notes: float, rng: Random
) -> tuple[int, int]:
    """Draw a cut, and return the numbers of its first and last bar `lines`. Times are seconds.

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
