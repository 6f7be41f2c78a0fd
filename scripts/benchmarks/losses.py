"""Divide the time that `identify` misses among its stages, to show which one is worth work."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from medley import Index, Timeline
from medley.features import extract
from medley.results import Span
from medley.search.alignment import Alignment
from medley.search.context import open_search
from medley.search.frame_decoder import ENTRY_COST
from medley.search.options import Options
from medley.search.pipeline import decide, find_evidence
from medley.search.spans import frames_of
from medley.threads import one_blas_thread
from scripts.benchmarks.scoring import overlap, truth_of

FOUND, EDGES, NOT_CLAIMED, OUTRANKED, NEVER_PROPOSED = FATES = (
    "found",
    "edges",
    "not_claimed",
    "outranked",
    "never_proposed",
)


@one_blas_thread()
def searched(mix: Path, index: Index, options: Options) -> tuple[Timeline, Counter[str]]:
    """Return the timeline, and the seconds of the indexed songs that met each of FATES."""
    features = extract(mix)
    with (
        index.snapshot() as songs,
        open_search(replace(features, duration=round(features.duration, 3)), songs, options) as context,
    ):
        evidence = find_evidence(context)
        timeline = decide(context, evidence, str(mix))
    return timeline, fates(timeline, evidence.alignments)


def fates(timeline: Timeline, alignments: Sequence[Alignment]) -> Counter[str]:
    """A song is proposed if it has the Q that a segment costs. It is outranked if another song has more."""
    seconds = Counter[str]()
    for true in (row for row in truth_of(timeline) if row["song"]):
        start, end, qs = true["start"], true["end"], Counter[bool]()
        found = sum(overlap(row, true) for row in (*timeline.fragments, *timeline.layers))
        for alignment in alignments:
            if len((part := alignment.within(*frames_of(Span(start, end)))).steps):
                is_right = alignment.record.song == true["song"]
                qs[is_right] = max(qs[is_right], part.best_part().q)
        lost = NEVER_PROPOSED if qs[True] < ENTRY_COST else OUTRANKED if qs[True] < qs[False] else NOT_CLAIMED
        seconds.update({FOUND: found, EDGES if found else lost: end - start - found})
    return seconds


def shares(seconds: Counter[str]) -> dict[str, float]:
    return {fate: seconds[fate] / seconds.total() for fate in FATES}
