"""Copies: find where the mix plays an indexed recording itself, by the peaks that both have."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from medley.align.overlay import NO_PEAK, Line, Overlay, Points, follow, overlay
from medley.features import stored
from medley.features.peaks import unpacked
from medley.features.types import CHROMA_FPS
from medley.library import Record
from medley.loops import best_run
from medley.search import settings
from medley.search.context import SearchContext
from medley.search.retrieve.seeds import Seed

_SONGS_KEPT = 32
_LOOKED_BEYOND = 8.0
_HALF_WAIT = 0.05
"""An edge lies about this far beyond the outermost peak that recurs."""
_SUREST = 9.0


@dataclass(frozen=True)
class Copy:
    record: Record
    line: Line
    start: float
    end: float
    peaks: Overlay
    """They reach beyond both edges."""
    extent: tuple[float, float]
    """The start and end of all that was found along the line."""
    log_odds: float = -np.inf
    fades_into_next: bool = False

    @property
    def inside(self) -> Overlay:
        return self.peaks.between(self.start, self.end)

    def excess(self, start: float = 0, end: float = np.inf) -> float:
        """The mean within the copy and these times."""
        values = self.inside.between(start, end).excess
        return float(values.sum() / (len(values) + 1))

    def overlap(self, other: "Copy") -> float:
        """Negative if a gap lies between them."""
        return min(self.end, other.end) - max(self.start, other.start)


def crossing(earlier: Copy, later: Copy) -> float:
    """The time, within their overlap, that leaves each of them the most of its excess."""
    ours, theirs = (one.peaks.between(later.start, earlier.end) for one in (earlier, later))
    times = np.concatenate([[later.start], ours.times, theirs.times])
    order = np.argsort(times, kind="stable")
    lead = np.concatenate([[0], ours.excess, -theirs.excess])[order].cumsum()
    return float(times[order][lead.argmax()])


class CopyFinder:
    """Grows seeds into copies, and remembers them from one lot of seeds to the next."""

    def __init__(self, context: SearchContext) -> None:
        assert context.mix.peaks is not None
        self._context, self._mix = context, Points.of(context.mix.peaks)
        self._by_song = defaultdict[str, list[Copy]](list)
        self._found: list[Copy] = []
        self._copies: list[Copy] = []

    def grow(self, seeds: list[Seed]) -> list[Copy]:
        """All the copies so far, in order of their starts.

        They overlap only where two recordings sound together.
        """
        seeds = sorted(seeds, key=lambda seed: (-seed.votes, seed.record.song, seed.time))
        self._context.index.expect(seed.record for seed in seeds)
        if found := list(self._followed(seeds)):
            self._found, self._copies = self._found + found, []
            for copy in sorted(self._found, key=lambda copy: (-copy.inside.excess.sum(), copy.record.song)):
                self._copies = _with(self._context, self._copies, copy)
        return sorted(self._copies, key=lambda copy: (copy.start, copy.record.song))

    def _followed(self, seeds: list[Seed]) -> Iterator[Copy]:
        """What the seeds grow into. Those that could add nothing are passed over."""
        context, mix, failures = self._context, self._mix, Counter[int]()
        points_of = lru_cache(_SONGS_KEPT)(
            lambda record: Points(*unpacked(context.read(record, stored.PEAKS)))
        )
        for seed in seeds:
            slot, known = int(seed.time / settings.SEED_SLOT), self._by_song[seed.record.song]
            is_futile = failures[slot] >= settings.FAILED_SEEDS and not seed.is_hinted
            if is_futile or any(map(partial(_is_explained, seed), known)):
                continue
            song = points_of(seed.record)
            line, found = follow(mix, song, seed.line, seed.time, settings.FOLLOWED_EXCESS)
            pieces = []
            if found.excess.sum() >= settings.FAINT_PEAKS:
                around = overlay(
                    mix, song, line, found.times[0] - _LOOKED_BEYOND, found.times[-1] + _LOOKED_BEYOND
                )
                extent = float(found.times[0]), float(found.times[-1])
                whole = Copy(seed.record, line, *extent, around, extent)
                pieces = [one for one in _pieces(whole) if _log_odds(context, one, is_masked=True) > 0]
                known.append(whole)
            failures[slot] += not pieces
            yield from pieces


def _is_explained(seed: Seed, copy: Copy) -> bool:
    if not copy.start <= seed.time <= copy.end:
        return False
    apart = abs(copy.line.song_time(seed.time) - seed.line.song_time(seed.time))
    return bool(apart < 2 * _HALF_WAIT or copy.excess(seed.time - 1, seed.time + 1) >= settings.CLEAN_EXCESS)


def _pieces(copy: Copy) -> list[Copy]:
    """The copy with its edges placed, and parted where it stops and comes in again."""
    excess = copy.excess()
    gains = copy.peaks.excess - np.float32(max(settings.EDGE_EXCESS, settings.EDGE_SHARE * excess))
    runs, waiting = [], [best_run(gains)[1:]]
    while waiting:
        first, last = waiting.pop()
        missed, stop, restart = best_run(-gains[first:last])
        if excess >= settings.CLEAN_EXCESS and missed >= settings.BREAK_PEAKS:
            waiting += [(first, first + stop), (first + restart, last)]
        elif last > first:
            runs.append(
                (max(0.0, copy.peaks.times[first] - _HALF_WAIT), copy.peaks.times[last - 1] + _HALF_WAIT)
            )
    extent = min([copy.start, *(start for start, _ in runs)]), max([copy.end, *(end for _, end in runs)])
    return [replace(copy, start=float(start), end=float(end), extent=extent) for start, end in runs]


def _log_odds(context: SearchContext, copy: Copy, *, is_masked: bool) -> float:
    """A clean copy proves itself at once. A faint one must have more in common than its notes."""
    if copy.end - copy.start < settings.SHORTEST_COPY:
        return -np.inf
    peaks, tuning = copy.inside, context.tuning(copy.record)
    frames = (copy.line.song_time(peaks.times) * CHROMA_FPS).astype(np.int64).clip(0, len(tuning) - 1)
    detuning = (peaks.pitches - copy.line.shift - tuning[frames] + 0.5) % 1 - 0.5
    off_scale = peaks.excess[np.abs(detuning) > settings.OFF_SCALE]
    needed = settings.MASKED_OFF_SCALE_SCORE if is_masked else settings.OFF_SCALE_SCORE
    faint = min(
        off_scale.sum() / np.sqrt(len(off_scale) + 1) / needed,
        (peaks.excess - settings.FOLLOWED_EXCESS).sum() / settings.FAINT_PEAKS,
    )
    clean = (peaks.excess - settings.CLEAN_EXCESS).sum() / settings.CLEAN_PEAKS
    odds = _SUREST * (faint - 1) if faint > clean else _SUREST / 2 * (clean - 1)
    lacking = (settings.OFF_SCALE_SHARE * copy.excess() - off_scale).sum() / np.sqrt(len(off_scale) + 1)
    is_tonal = (
        len(off_scale) < settings.TONAL_SHARE * len(peaks.excess)
        and copy.excess() < settings.UNCOVERED_EXCESS
    )
    if lacking > (
        settings.TONAL_LACKING_SCORE if is_tonal else settings.LACKING_SCORE
    ):  # the same notes on other instruments
        odds = -np.inf
    if is_masked:
        # Another recording may cover all but its notes. They are not that recording's, or both would be one
        # sound.
        odds = max(
            odds, _SUREST * ((peaks.excess - settings.MASKED_EXCESS).sum() / settings.MASKED_PEAKS - 1)
        )
    return float(min(_SUREST, odds))


def _with(context: SearchContext, stronger: list[Copy], copy: Copy) -> list[Copy]:
    """The stronger copies, and what is left of this one where they do not already explain its peaks."""
    kept = list(stronger)
    for number, other in enumerate(stronger):
        if copy.overlap(other) <= 0 or not _is_one_sound(copy, other):
            continue
        if copy.end - other.end > other.start - copy.start:
            seam = crossing(other, copy) if other.start < copy.start < other.end < copy.end else other.end
            copy, kept[number] = replace(copy, start=seam), replace(other, end=seam)
        else:
            seam = crossing(copy, other) if copy.start < other.start < copy.end < other.end else other.start
            copy, kept[number] = replace(copy, end=seam), replace(other, start=seam)
    covered = sum(max(0.0, copy.overlap(other)) for other in kept)
    log_odds = _log_odds(context, copy, is_masked=covered > (copy.end - copy.start) / 2)
    if log_odds <= 0:
        return stronger
    return [
        one
        for one in (*kept, replace(copy, log_odds=log_odds))
        if one.end - one.start >= settings.SHORTEST_COPY
    ]


def _is_one_sound(copy: Copy, other: Copy) -> bool:
    """Whether both are places in one song, or songs that hold the same recording there."""
    if copy.record == other.record:
        return True
    ours = copy.inside.between(other.start, other.end).partners
    ours = ours[ours != NO_PEAK]
    return bool(
        np.isin(ours, other.peaks.partners).sum() > settings.SHARED_PEAKS * len(ours) + settings.CLEAN_PEAKS
    )
