"""Run the first two stages over a whole mix, on all cores."""

from __future__ import annotations

import threading
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache, partial
from typing import TYPE_CHECKING

from medley.features import stored
from medley.features.types import Features
from medley.results import Progress, Span
from medley.search import settings
from medley.search.mix import RATE, Chunk, chunk_count, chunks
from medley.search.proposals import Proposal, Scanner, leading
from medley.search.shortlist import Region, RegionFinder
from medley.search.tracks import Track, follow
from medley.threads import usable_cores

if TYPE_CHECKING:
    from medley.library.catalogue import Catalogue

_ARRAYS_KEPT = 128
_ALIGNED_AT_ONCE = 4
"""Each alignment holds its whole plot, so many cores would multiply the memory."""


def is_large(catalogue: Catalogue) -> bool:
    return sum(record.duration for record in catalogue.songs) > settings.SHORTLIST_FROM_HOURS * 3600


def gather(
    mix: Features,
    catalogue: Catalogue,
    *,
    exhaustive: bool,
    progress: Progress | None = None,
    songs_at_least: int = 0,
) -> list[Track]:
    """Every alignment worth weighing, and the best of each of the `songs_at_least` best songs."""
    finder = RegionFinder(catalogue) if is_large(catalogue) and not exhaustive else None
    read = lru_cache(_ARRAYS_KEPT)(catalogue.read)
    whole_songs = [Region(record, slice(0, None)) for record in catalogue.songs]

    def propose(scanner: Scanner, region: Region) -> list[Proposal]:
        return scanner.propose(
            region.record,
            stored.vectors_from(read(region.record, stored.EMBEDDING)[region.rows]),
            region.rows.start,
        )

    aligning = threading.Semaphore(_ALIGNED_AT_ONCE)

    def align(chunk: Chunk, proposal: Proposal) -> Track:
        with aligning:
            return follow(chunk, proposal, partial(read, proposal.record))

    def search(chunk: Chunk, done: float) -> list[Track]:
        regions, proposals = finder.regions(chunk, pool) if finder else whole_songs, []
        for count, found in enumerate(pool.map(partial(propose, Scanner(chunk)), regions), 1):
            proposals += found
            if progress:
                progress("searching", done + count / len(regions) / 2, chunk_count(mix.duration))
        return list(pool.map(partial(align, chunk), leading(proposals, mix.duration, songs_at_least)))

    tracks: list[Track] = []
    pool = ThreadPoolExecutor(usable_cores())
    try:
        for number, chunk in enumerate(chunks(mix)):
            found = search(chunk, number)
            if spans := _unsettled(chunk.spans[0], found):
                found += search(Chunk(mix, spans, tune_only=True), number + 0.5)
            tracks += found
            if progress:
                progress("searching", number + 1, chunk_count(mix.duration))
    finally:
        pool.shutdown(cancel_futures=True)
    return tracks


def _unsettled(whole: Span, tracks: list[Track]) -> list[Span]:
    """The parts of `whole` that no track explains beyond doubt."""
    cores = [track.best_part() for track in tracks]
    settled = sorted(
        (core.first / RATE, core.last / RATE)
        for core in cores
        if core.q >= settings.SURE_Q and core.steps["similarity"].mean() >= settings.SURE_SIMILARITY
    )
    spans, reached = [], whole.start
    for start, end in [*settled, (whole.end, whole.end)]:
        if min(start, whole.end) - reached >= settings.SHORTEST_FRAGMENT:
            spans.append(
                Span(
                    max(whole.start, reached - settings.SPAN_BORDER),
                    min(whole.end, start + settings.SPAN_BORDER),
                )
            )
        reached = max(reached, end)
    return spans
