"""Search medleys with set lists that are right, lack the unindexed songs, have mistakes, or give times."""

import json
from collections import defaultdict
from pathlib import Path

import numpy as np

from medley import Index, Timeline
from medley.features import extract
from medley.library.names.listed import Setlist
from medley.search import pipeline
from medley.search.context import open_search
from medley.search.settings import MIN_CONFIDENCE
from medley.threads import one_blas_thread

UNINDEXED = "A Song That Is Not Indexed"
NOTE = "Happy birthday to the drummer"
"""It names no music, and no rule knows that."""


def timed_lists(songs: list[str], starts: np.ndarray, rng: np.random.Generator) -> dict[str, list[str]]:
    """Times as a listener notes them, as a DJ program logs them, and times drawn at random."""
    times = {
        "times": starts + rng.normal(0, 1, len(starts)),
        "late clock": starts + 40 + rng.normal(0, 3, len(starts)),
        "wrong times": np.sort(rng.uniform(0, starts[-1], len(starts))),
    }
    return {
        kind: [
            f"{at // 60}:{at % 60:02} {song}"
            for at, song in zip(own.clip(0).round().astype(int), songs, strict=True)
        ]
        for kind, own in times.items()
    }


def listed_timelines(mixes: list[Path], index: Index, *, has_pauses: bool) -> dict[str, list[Timeline]]:
    """By the kind of list. In the truth of a concert every other row is a pause."""
    timelines, rng = defaultdict(list), np.random.default_rng(0)
    with index.snapshot() as songs, one_blas_thread():
        for number, mix in enumerate(mixes):
            rows = json.loads(mix.with_suffix(".truth.json").read_text())["fragments"]
            rows = rows[1::2] if has_pauses else rows
            whole = [row["song"] or UNINDEXED for row in rows]
            stranger = rng.choice([record.song for record in songs.songs if record.song not in whole])
            place, faulty = rng.integers(len(whole)), list(whole)
            # In turn an entry is added, replaced and left out.
            faulty[place : place + (number % 3 > 0)] = [stranger] * (number % 3 < 2)
            lists = {
                "whole": whole,
                "indexed": [song for song in whole if song != UNINDEXED],
                "faulty": faulty,
                "notes": [line for n, song in enumerate(whole) for line in [song, NOTE][: 1 + (n % 3 == 1)]],
                **timed_lists(whole, np.array([row["start"] for row in rows]), np.random.default_rng(number)),
            }
            with open_search(extract(mix), songs) as context:
                evidence = pipeline.find_evidence(context, exhaustive=False)
                for kind, titles in lists.items():
                    entries = Setlist.of(titles).among(songs.songs)
                    found = pipeline.timeline_by_list(
                        context, evidence, entries, MIN_CONFIDENCE, are_whole=has_pauses
                    )
                    timelines[kind].append(Timeline(str(mix), context.mix.duration, *map(tuple, found)))
    return timelines
