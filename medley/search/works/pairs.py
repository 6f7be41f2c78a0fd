"""Find the few songs that each indexed song may be a version of, and measure those pairs."""

from collections import defaultdict

import numpy as np

from medley.features import windows
from medley.features.embedding import SCAN_FPS
from medley.features.frames import resampled
from medley.library import Record
from medley.search.context import SearchContext
from medley.search.retrieve.chunks import tempo_of
from medley.search.retrieve.shortlist import votes_for
from medley.search.works.likeness import LONGEST_COMPARED, Likeness, Lock, likeness_of, locks_of

Pair = tuple[Record, Record]
"""The songs are in the order of their ids."""

_QUERY_HOP = 7
_MEASURED = 3
"""Besides the songs that surely match, this many are measured, to show how well a song matches by chance."""
_SURE_LOCK_Q = 60.0
_KEPT_SHARE = 0.5
"""A song is looked up again if less than this share of its shortlist is still in the index."""


class PairFinder:
    """It remembers its work, so that a second look at an index that has lost some songs costs little."""

    def __init__(self) -> None:
        self._locks: dict[Record, list[tuple[Record, Lock]]] = {}
        self._measured: dict[Pair, Likeness] = {}

    def measured_pairs(self, context: SearchContext) -> dict[Pair, Likeness]:
        wanted = dict[Pair, tuple[Pair, Lock]]()
        self._look_up(context)
        for song in context.index.songs:
            for other, lock in _leading(self._locks[song]):
                pair = min(song, other), max(song, other)
                if pair not in wanted or lock.q > wanted[pair][1].q:
                    wanted[pair] = (song, other), lock
        new = [pair for pair in wanted if pair not in self._measured]
        each = context.side_by_side(
            lambda own, pair: likeness_of(own, *wanted[pair][0], wanted[pair][1]), new
        )
        for done, (pair, likeness) in enumerate(zip(new, each, strict=True), 1):
            self._measured[pair] = likeness
            context.progress("comparing songs", done, len(new))
        return {pair: self._measured[pair] for pair in wanted}

    def _look_up(self, context: SearchContext) -> None:
        present, due = set(context.index.songs), []
        for song in context.index.songs:
            known = self._locks.get(song)
            self._locks[song] = [one for one in known or () if one[0] in present]
            if known is None or len(self._locks[song]) < _KEPT_SHARE * len(known):
                due.append(song)
        for done, (song, found) in enumerate(zip(due, context.side_by_side(best_locks, due), strict=True), 1):
            self._locks[song] = found
            context.progress("listening for versions", done, len(due))


def best_locks(context: SearchContext, song: Record) -> list[tuple[Record, Lock]]:
    found: list[tuple[Record, Lock]] = []
    for step, others in _shortlisted(context, song).items():
        found += zip(others, locks_of(context, song, others, tempo_of(step)), strict=True)
    best = dict(sorted(found, key=lambda one: one[1].q))
    return sorted(best.items(), key=lambda one: (-one[1].q, one[0]))


def _leading(ranked: list[tuple[Record, Lock]]) -> list[tuple[Record, Lock]]:
    return ranked[: _MEASURED + sum(lock.q >= _SURE_LOCK_Q for _, lock in ranked)]


def _shortlisted(context: SearchContext, song: Record) -> dict[int, list[Record]]:
    """Return the songs to scan at each step of tempo. A few songs are all scanned, at the search's tempos."""
    songs, options = context.index.songs, context.options.shortlist
    if len(songs) <= options.depth:
        return {step: [one for one in songs if one != song] for step in context.options.scan.tempo_steps}
    vectors, queries, starts = context.vectors(song)[: round(LONGEST_COMPARED * SCAN_FPS)], [], []
    for tempo in map(tempo_of, options.tempo_steps):
        rows = np.arange(0, len(vectors), 1 / tempo)
        queries.append(windows.window_vectors(resampled(vectors, rows), _QUERY_HOP))
        starts.append(rows[::_QUERY_HOP][: len(queries[-1])] / SCAN_FPS)
    votes = votes_for(context, queries, starts)
    # At each tempo, another song has the sum of its best votes in the slots of this one.
    entries = votes.song * len(options.tempo_steps) + np.searchsorted(options.tempo_steps, votes.tempo_step)
    order = np.argsort(-votes.score, kind="stable")
    best = order[np.unique((entries << 32 | votes.slot)[order], return_index=True)[1]]
    entries, owners = np.unique(entries[best], return_inverse=True)
    chosen, by_step = {song}, defaultdict(list)
    for entry in entries[np.argsort(-np.bincount(owners, votes.score[best]), kind="stable")].tolist():
        place, step = divmod(entry, len(options.tempo_steps))
        if len(chosen) > options.depth:
            break
        if songs[place] not in chosen:
            chosen.add(songs[place])
            by_step[options.tempo_steps[step]].append(songs[place])
    return by_step
