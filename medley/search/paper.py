"""The published method: Sato, Takegawa and Hirata, "Detection Method of Musical Segments based on Cross
Recurrence Quantification for Cover Song Identification".

Each song gets one key and one candidate, and at each instant the highest Qmax wins. The paper has no
confidence. Here it is the share of its path that Qmax accounts for, less the one embedding's length that a
single chance likeness scores: 0 for a short match, near 1 for a long unbroken one. It is not a probability.
"""

import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from medley.align.qmax import BestPath, best_path
from medley.audio import Source, source_name
from medley.errors import InputError, LibraryError, MedleyWarning
from medley.features import melodia
from medley.library import IndexSnapshot, Record
from medley.library.reports import named_alternative
from medley.results import Fragment, Timeline
from medley.similarity.crp import EMBEDDING_FRAMES, cross_recurrence, embed
from medley.similarity.keys import transposition_index, wrapped
from medley.threads import usable_cores

MAX_ALTERNATIVES = 3
# One embedded vector, and the two rows in which Q is 0.
SHORTEST_SECONDS = (EMBEDDING_FRAMES + 2) * melodia.FRAME_SECONDS


@dataclass(frozen=True)
class Candidate:
    record: Record
    shift: int
    path: BestPath

    @property
    def rows(self) -> range:
        return range(self.path.start[0], self.path.end[0] + 1)

    @property
    def columns(self) -> range:
        return range(self.path.start[1], self.path.end[1] + 1)

    @property
    def confidence(self) -> float:
        return round(max(0.0, self.path.qmax - EMBEDDING_FRAMES) / min(len(self.rows), len(self.columns)), 3)


def identify_paper(source: Source, snapshot: IndexSnapshot, *, rate: float | None = None) -> Timeline:
    name = source_name(source)
    records = _records_with_melodia(snapshot)
    mix, duration = melodia.read_melodia(source, rate=rate)
    if duration < SHORTEST_SECONDS:
        raise InputError(
            f"{name}: {duration:.1f} s is too short to match; give at least {SHORTEST_SECONDS:.0f} s"
        )
    mix_vectors = embed(mix)

    def align(record: Record) -> Candidate | None:
        song: NDArray[np.uint8] = snapshot.read(record, melodia.NAME)
        if not (mix.any() and song.any()):
            return None
        shift = transposition_index(mix, song)
        path = best_path(cross_recurrence(mix_vectors, embed(np.roll(song, shift, axis=1))))
        return None if path is None else Candidate(record, shift, path)

    with ThreadPoolExecutor(usable_cores()) as pool:
        candidates = [found for found in pool.map(align, records) if found is not None]
    return Timeline(name, duration, tuple(resolve_overlaps(candidates)))


def resolve_overlaps(candidates: list[Candidate]) -> list[Fragment]:
    """Give each instant to the candidate with the highest Qmax there."""
    ranked = sorted(candidates, key=lambda candidate: -candidate.path.qmax)
    owners = np.full(max((candidate.rows.stop for candidate in ranked), default=0), -1)
    for rank in reversed(range(len(ranked))):
        owners[ranked[rank].rows] = rank
    fragments, first = [], 0
    for rank, run in groupby(owners.tolist()):
        stop = first + len(list(run))
        if rank >= 0:
            rivals = [
                other for other in ranked[rank + 1 :] if other.rows.start < stop and first < other.rows.stop
            ]
            fragments.append(_fragment(ranked[rank], first, stop, rivals[:MAX_ALTERNATIVES]))
        first = stop
    return fragments


def _fragment(winner: Candidate, first: int, stop: int, rivals: list[Candidate]) -> Fragment:
    """The part of a candidate from row `first` up to `stop`. Its path is taken to be straight."""
    slope = len(winner.columns) / len(winner.rows)
    song_first, song_stop = (
        winner.columns.start + slope * (row - winner.rows.start) for row in (first, stop)
    )
    return Fragment(
        song=winner.record.song,
        title=winner.record.title,
        artist=winner.record.artist,
        start=_seconds(first),
        end=_seconds(stop),
        song_start=_seconds(song_first),
        song_end=_seconds(song_stop),
        transpose=float(wrapped(winner.shift)),
        tempo_ratio=round(slope, 3),
        qmax=winner.path.qmax,
        confidence=winner.confidence,
        alternatives=tuple(named_alternative(rival.record, rival.confidence) for rival in rivals),
        path=winner.record.path,
        tags=winner.record.tag_values(),
        offset=winner.record.offset,
        work=winner.record.work_id,
    )


def _seconds(row: float) -> float:
    """An embedded vector stands for the frame in its middle."""
    return round((row + (EMBEDDING_FRAMES - 1) / 2) * melodia.FRAME_SECONDS, 2)


def _records_with_melodia(snapshot: IndexSnapshot) -> list[Record]:
    records = [record for record in snapshot.songs if snapshot.has(record, melodia.NAME)]
    advice = "add recordings (MIDI files have none) with `medley index add --melodia`"
    if not records:
        raise LibraryError(f"the index has no Melodia chroma, which the published method needs; {advice}")
    if missing := len(snapshot.songs) - len(records):
        message = (
            f"{missing} of {len(snapshot.songs)} songs have no Melodia chroma and are left out; {advice}"
        )
        warnings.warn(message, MedleyWarning, stacklevel=2)
    return records
