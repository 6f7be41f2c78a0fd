"""First stage: scan songs for passages that may be in the mix."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from medley.align.scan import Columns, scan
from medley.features import embedding
from medley.features.types import Floats
from medley.search import settings
from medley.search.mix import Chunk, tempo_of

if TYPE_CHECKING:
    from medley.library.catalogue import Record

SCAN_RATE = embedding.RATE / embedding.KEPT_STEP


@dataclass(frozen=True)
class Proposal:
    record: Record
    q: float
    key: int
    tempo: float
    start: float
    end: float
    song_end: float


class Scanner:
    """Scans songs against a chunk. Threads may share it."""

    def __init__(self, chunk: Chunk) -> None:
        readings = list(product(map(tempo_of, settings.SCAN_TEMPO_STEPS), chunk.spans))
        tempos = [tempo for tempo, _ in readings]
        times = [chunk.times(tempo, SCAN_RATE, span.start, span.end) for tempo, span in readings]
        self._columns = Columns.of(list(map(chunk.vectors, tempos, times)), settings.SCAN_THRESHOLD)
        self._times, self._tempos = (
            np.zeros(len(self._columns.thresholds)),
            np.ones(len(self._columns.thresholds)),
        )
        for first, tempo, run in zip(self._columns.firsts, tempos, times, strict=True):
            self._times[first : first + len(run)], self._tempos[first : first + len(run)] = run, tempo

    def propose(self, record: Record, vectors: Floats, first_row: int = 0) -> list[Proposal]:
        """The song's best paths that do not overlap in the mix. `vectors` begin at its `first_row`."""
        columns, found = self._columns, []
        while True:
            paths = scan(columns, vectors, settings.SCAN_SKEW)
            # A faster reading has more frames to sum, but no more notes.
            q, starts, taken = (
                paths.q / np.sqrt(self._tempos),
                self._times[paths.starts],
                np.zeros(len(paths.q), bool),
            )
            picked: list[Proposal] = []
            while q[best := q.argmax()] >= settings.LEAST_Q:
                is_rescan_due = bool(picked) and picked[0].q >= settings.RESCAN_Q
                if q[best] < settings.RESCAN_Q and (
                    is_rescan_due or len(picked) >= settings.PROPOSALS_PER_SONG
                ):
                    break
                start, end, song_end = (
                    starts[best],
                    self._times[best],
                    (first_row + paths.end_rows[best]) / SCAN_RATE,
                )
                picked.append(
                    Proposal(record, q[best], int(paths.keys[best]), self._tempos[best], start, end, song_end)
                )
                shared = np.minimum(self._times, end) - np.maximum(starts, start)
                q[shared >= np.minimum(self._times - starts, end - start) / 2] = 0
                taken |= (self._times >= start) & (self._times <= end)
            found += picked
            if not picked or picked[0].q < settings.RESCAN_Q:
                return found
            columns = replace(
                columns, thresholds=np.where(taken, columns.thresholds.max(), columns.thresholds)
            )


def leading(proposals: list[Proposal], duration: float, songs_at_least: int) -> list[Proposal]:
    """Those that are among the DEPTH best for some of their time."""
    covered, kept, songs = np.zeros(int(duration) + 2), list[Proposal](), set[str]()
    for proposal in sorted(proposals, key=lambda proposal: (-proposal.q, proposal.record.song)):
        seconds = covered[int(proposal.start) : int(proposal.end) + 1]
        is_wanted = len(songs) < songs_at_least and proposal.record.song not in songs
        is_open = np.mean(seconds < settings.DEPTH) >= settings.LEAST_OPEN_SHARE
        if (is_wanted or is_open) and not any(_repeats(proposal, better) for better in kept):
            seconds += 1
            kept.append(proposal)
            songs.add(proposal.record.song)
    return kept


def _repeats(proposal: Proposal, better: Proposal) -> bool:
    """Two regions of a song, such as two choruses, propose the same part of the mix."""
    shared = min(proposal.end, better.end) - max(proposal.start, better.start)
    return proposal.record == better.record and shared >= settings.REPEATED_SHARE * (
        proposal.end - proposal.start
    )
