"""Retrieval finds where songs may play: the shortlist, the scan, alignment and rescoring, chunk by chunk."""

from collections import deque
from collections.abc import Callable, Sequence
from copy import copy
from typing import TypeVar

from medley.results import Span
from medley.search.alignment import Alignment
from medley.search.context import SearchContext
from medley.search.retrieve.align import align_candidates
from medley.search.retrieve.chunks import Chunk, chunk_count, chunk_runs
from medley.search.retrieve.rescoring import rescore
from medley.search.retrieve.scan import candidates_in
from medley.search.retrieve.shortlist import Shortlist

Result = TypeVar("Result")


def align_chunk(context: SearchContext, chunk: Chunk, shortlist: Shortlist) -> list[Alignment]:
    candidates = candidates_in(context, chunk, shortlist(chunk))
    return rescore(context, chunk, align_candidates(context, chunk, candidates))


def in_runs(
    context: SearchContext,
    search: Callable[[SearchContext, deque[Chunk]], Result],
    spans: Sequence[Span],
    *,
    half: int,
) -> list[Result]:
    """Call `search` for each run of chunks within the spans. It counts as the first or second `half`."""
    runs, count, results = chunk_runs(context, spans), chunk_count(context), []
    ends, own = [run[-1].number + 1 for run in runs], copy(context)
    own.progress = lambda stage, done, total: context.progress(stage, (half * total + done) / 2, total)
    for end, result in zip(ends, own.side_by_side(search, runs), strict=True):
        results.append(result)
        own.progress("searching", end, count)
    own.progress("searching", count, count)
    return results
