"""Scan: run the Q matrix over songs, for passages that may be in the mix."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import chain, product

import numpy as np

from medley.align.scan import Columns, scan
from medley.features import stored
from medley.features.embedding import SCAN_FPS
from medley.library import Record
from medley.library.shard import Shard
from medley.results import Span
from medley.search.context import SearchContext
from medley.search.options import ScanOptions
from medley.search.retrieve.chunks import Chunk, chunk_count, tempo_of
from medley.search.retrieve.shortlist import Region

SCAN_THRESHOLD, SCAN_SKEW = 0.27, 0.18
"""Each cell loses the threshold, and a step that holds or skips a frame loses the skew."""
_LEAST_Q = 1.5
_RESCAN_Q = 10.0
"""After a path this strong, Q stays high long enough to hide a reprise, so the song is scanned again."""
_CANDIDATES_PER_SONG = 5
_LEAST_OPEN_SHARE = 0.3
_REPEATED_SHARE = 0.8
_SONGS_AT_ONCE, _FEWEST_TASKS = 16, 16


@dataclass(frozen=True)
class Candidate:
    """A song that may play from `start` to `end` of the mix, `key` semitones higher and at about `tempo`."""

    record: Record
    q: float
    key: int
    tempo: float
    start: float
    end: float
    song_end: float


def candidates_in(context: SearchContext, chunk: Chunk, regions: list[Region]) -> list[Candidate]:
    """Return the candidates that are worth aligning."""
    candidates: list[Candidate] = []
    chunk.embed(context.pool, (step for region in regions for step in region.tempo_steps))
    is_remote = context.index.shards[0].is_remote
    results = (
        _scan_on_workers(context, chunk, regions)
        if is_remote
        else _scan(context.index.read_many, context.pool, chunk, regions)
    )
    for count, found in enumerate(results, 1):
        candidates += (one for one in found if not (context.options.scan.own_key and one.key))
        context.progress("searching", chunk.number + count / len(regions), chunk_count(context))
    leading = _leading(candidates, context.mix.duration, context.options.scan)
    context.index.expect(candidate.record for candidate in leading)
    return leading


def _scan(
    read: Callable[[list[Record], str], list[np.ndarray]], pool: Executor, chunk: Chunk, regions: list[Region]
) -> Iterator[list[Candidate]]:
    """Each song is read once, together with a few others."""
    scanner_for, by_song = cache(partial(_Scanner, chunk)), defaultdict[Record, list[Region]](list)
    for region in regions:
        by_song[region.record].append(region)
    songs = list(by_song)
    size = max(1, min(_SONGS_AT_ONCE, len(songs) // _FEWEST_TASKS))

    def scan_some(first: int) -> list[list[Candidate]]:
        some = songs[first : first + size]
        return [
            scanner_for(one.mix, one.tempo_steps).candidates(record, vectors[one.rows], one.rows.start)
            for record, vectors in zip(some, read(some, stored.EMBEDDING), strict=True)
            for one in by_song[record]
        ]

    return chain.from_iterable(pool.map(scan_some, range(0, len(songs), size)))


def _scan_on_workers(
    context: SearchContext, chunk: Chunk, regions: list[Region]
) -> Iterator[list[Candidate]]:
    homes = [context.index.shard_of(region.record) for region in regions]
    sent = chunk.portable({step for region in regions for step in region.tempo_steps})
    started = {
        shard: shard.start(
            _scan_shard,
            context.pool,
            sent,
            [one for one, home in zip(regions, homes, strict=True) if home is shard],
        )
        for shard in dict.fromkeys(homes)
    }
    return chain.from_iterable(wait() for wait in started.values())


def _scan_shard(shard: Shard, pool: Executor, chunk: Chunk, regions: list[Region]) -> list[list[Candidate]]:
    return list(_scan(shard.read, pool, chunk, regions))


class _Scanner:
    """Scans songs against a part of a chunk, read at some tempos. Threads may share it."""

    def __init__(self, chunk: Chunk, part: Span, tempo_steps: tuple[int, ...]) -> None:
        spans = [Span(max(span.start, part.start), min(span.end, part.end)) for span in chunk.spans]
        readings = list(
            product(map(tempo_of, tempo_steps), (span for span in spans if span.end > span.start))
        )
        tempos = [tempo for tempo, _ in readings]
        times = [chunk.times(tempo, SCAN_FPS, span.start, span.end) for tempo, span in readings]
        self._columns = Columns.of(list(map(chunk.vectors, tempos, times)), SCAN_THRESHOLD)
        width = len(self._columns.thresholds)
        self._times, self._tempos = np.zeros(width), np.ones(width)
        for first, tempo, run in zip(self._columns.firsts, tempos, times, strict=True):
            self._times[first : first + len(run)], self._tempos[first : first + len(run)] = run, tempo

    def candidates(self, record: Record, vectors: np.ndarray, first_row: int = 0) -> list[Candidate]:
        """Return the song's best paths that do not overlap in the mix. `vectors` begin at its `first_row`."""
        columns, found = self._columns, []
        while True:
            paths = scan(columns, vectors, SCAN_SKEW)
            # Slowing the mix down gives a path more frames to sum, which is no more evidence.
            q, starts, taken = (
                paths.q / np.sqrt(self._tempos),
                self._times[paths.starts],
                np.zeros(len(paths.q), bool),
            )
            picked: list[Candidate] = []
            while q[best := q.argmax()] >= _LEAST_Q:
                is_rescan_due = bool(picked) and picked[0].q >= _RESCAN_Q
                if q[best] < _RESCAN_Q and (is_rescan_due or len(picked) >= _CANDIDATES_PER_SONG):
                    break
                start, end, song_end = (
                    starts[best],
                    self._times[best],
                    (first_row + paths.end_rows[best]) / SCAN_FPS,
                )
                picked.append(
                    Candidate(
                        record, q[best], int(paths.keys[best]), self._tempos[best], start, end, song_end
                    )
                )
                shared = np.minimum(self._times, end) - np.maximum(starts, start)
                q[shared >= np.minimum(self._times - starts, end - start) / 2] = 0
                taken |= (self._times >= start) & (self._times <= end)
            found += picked
            if not picked or picked[0].q < _RESCAN_Q:
                return found
            columns = replace(
                columns, thresholds=np.where(taken, columns.thresholds.max(), columns.thresholds)
            )


def _leading(candidates: list[Candidate], duration: float, options: ScanOptions) -> list[Candidate]:
    """Return the candidates that are among the best few for some of their time."""
    covered, kept, by_song = [0] * (int(duration) + 2), [], dict[str, list[Candidate]]()
    for candidate in sorted(candidates, key=lambda candidate: (-candidate.q, candidate.record.song)):
        song, seconds = candidate.record.song, range(int(candidate.start), int(candidate.end) + 1)
        is_wanted = len(by_song) < options.songs_at_least and song not in by_song
        open_seconds = sum(covered[second] < options.depth for second in seconds)
        if (is_wanted or open_seconds >= _LEAST_OPEN_SHARE * len(seconds)) and not any(
            _repeats(candidate, better) for better in by_song.get(song, ())
        ):
            for second in seconds:
                covered[second] += 1
            kept.append(candidate)
            by_song.setdefault(song, []).append(candidate)
    return kept


def _repeats(candidate: Candidate, better: Candidate) -> bool:
    """Return whether both put their song in the same part of the mix, as two choruses of it would."""
    shared = min(candidate.end, better.end) - max(candidate.start, better.start)
    return shared >= _REPEATED_SHARE * (candidate.end - candidate.start)
