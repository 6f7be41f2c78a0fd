"""The finder grows seeds into copies, by laying a song's peaks over the mix's along a line."""

from collections import Counter, defaultdict
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from medley.align.overlay import Points, follow, overlay
from medley.features import stored
from medley.features.peaks import unpacked
from medley.loops import best_run
from medley.search.context import SearchContext
from medley.search.evidence.copies.copy import CLEAN_EXCESS, Copy
from medley.search.evidence.copies.loops import further_rounds
from medley.search.evidence.copies.proof import FAINT_EXCESS, FAINT_PEAKS, copy_odds
from medley.search.evidence.copies.releases import distinct_copies
from medley.search.retrieve.seeds import SEED_SLOT, Seed

_SONGS_KEPT = 32
_LOOKED_BEYOND = 8.0
_HALF_WAIT = 0.05
"""An edge lies about this many seconds beyond the outermost peak that recurs."""
_FAILED_SEEDS = 5
"""This many seeds may come to nothing in each slot of the mix, or for a hinted song that has no copy."""
_EDGE_SHARE = 0.3
"""A copy ends where its excess falls below this share of its mean."""
_BREAK_PEAKS = 12.0
"""A clean copy that misses this many peaks in a row has stopped."""


class CopyFinder:
    """It remembers the copies from one lot of seeds to the next."""

    def __init__(self, context: SearchContext) -> None:
        assert context.mix.peaks is not None
        self._context, self._mix = context, Points.of(context.mix.peaks)
        self._points_of = lru_cache(_SONGS_KEPT)(
            lambda song: Points(*unpacked(context.read(song, stored.PEAKS)))
        )
        self._tried = defaultdict[str, list[Copy]](list)
        self._found: list[Copy] = []
        self.copies: list[Copy] = []
        """They are in order of their starts, and overlap only where two recordings sound together."""
        self.twins: list[Copy] = []
        """These are other indexed recordings of the same sound."""

    def grow(self, seeds: list[Seed]) -> list[Copy]:
        """Add what the seeds grow into, and return all copies so far."""
        seeds, failures = (
            sorted(seeds, key=lambda seed: (-seed.votes, seed.record.song, seed.time)),
            Counter[object](),
        )
        self._context.index.expect(seed.record for seed in seeds)
        count = len(self._found)
        for seed in seeds:
            lot = seed.record if seed.is_hinted else int(seed.time / SEED_SLOT)
            is_proven = seed.is_hinted and any(copy.record == lot for copy in reversed(self._found))
            if (is_proven or failures[lot] < _FAILED_SEEDS) and not self._is_explained(seed):
                failures[lot] += not self._extend_seed(seed)
        if len(self._found) > count:
            self.copies, self.twins = distinct_copies(self._context, self._found)
            rounds = further_rounds(self._mix, self._points_of, self.copies)
            self.copies = sorted(self.copies + rounds, key=lambda copy: (copy.start, copy.record.song))
        return self.copies

    def _is_explained(self, seed: Seed) -> bool:
        return any(map(partial(_explains, seed), self._tried[seed.record.song]))

    def _extend_seed(self, seed: Seed) -> list[Copy]:
        song = self._points_of(seed.record)
        line, found = follow(self._mix, song, seed.line, seed.time, FAINT_EXCESS)
        if found.excess.sum() < FAINT_PEAKS:
            return []
        start, end = float(found.times[0]), float(found.times[-1])
        around = overlay(self._mix, song, line, start - _LOOKED_BEYOND, end + _LOOKED_BEYOND)
        self._tried[seed.record.song].append(
            whole := Copy(seed.record, line, start, end, around, (start, end))
        )
        pieces = [one for one in _pieces(whole) if copy_odds(self._context, one, is_masked=True) > 0]
        self._found += pieces
        return pieces


def _explains(seed: Seed, copy: Copy) -> bool:
    if not copy.start <= seed.time <= copy.end:
        return False
    apart = abs(copy.line.song_time(seed.time) - seed.line.song_time(seed.time))
    return bool(apart < 2 * _HALF_WAIT or copy.excess(seed.time - 1, seed.time + 1) >= CLEAN_EXCESS)


def _pieces(copy: Copy) -> list[Copy]:
    """Return the copy with its edges placed, and parted where it stops and comes in again."""
    excess = copy.excess()
    gains = copy.peaks.excess - np.float32(_EDGE_SHARE * excess)
    runs, waiting = [], [best_run(gains)[1:]]
    while waiting:
        first, stop = waiting.pop()
        missed, pause, restart = best_run(-gains[first:stop])
        if excess >= CLEAN_EXCESS and missed >= _BREAK_PEAKS:
            waiting += [(first, first + pause), (first + restart, stop)]
        elif stop > first:
            runs.append(
                (max(0.0, copy.peaks.times[first] - _HALF_WAIT), copy.peaks.times[stop - 1] + _HALF_WAIT)
            )
    extent = min([copy.start, *(start for start, _ in runs)]), max([copy.end, *(end for _, end in runs)])
    return [replace(copy, start=float(start), end=float(end), extent=extent) for start, end in runs]
