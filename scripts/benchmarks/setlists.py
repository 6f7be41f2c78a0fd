"""Search medleys with set lists that are right, that lack the unindexed songs, and that have a mistake."""

import json
from collections import defaultdict
from pathlib import Path

import numpy as np

from medley import Index, Timeline
from medley.features import extract
from medley.library.setlist import Setlist
from medley.search import pipeline
from medley.search.context import open_search
from medley.search.settings import MIN_CONFIDENCE
from medley.threads import one_blas_thread

UNINDEXED = "A Song That Is Not Indexed"


def listed_timelines(mixes: list[Path], index: Index, *, has_pauses: bool) -> dict[str, list[Timeline]]:
    """By the kind of list. In the truth of a concert every other row is a pause."""
    timelines, rng = defaultdict(list), np.random.default_rng(0)
    with index.snapshot() as songs, one_blas_thread():
        for number, mix in enumerate(mixes):
            rows = json.loads(mix.with_suffix(".truth.json").read_text())["fragments"]
            whole = [row["song"] or UNINDEXED for row in (rows[1::2] if has_pauses else rows)]
            stranger = rng.choice([record.song for record in songs.songs if record.song not in whole])
            place, faulty = rng.integers(len(whole)), list(whole)
            # In turn an entry is added, replaced and left out.
            faulty[place : place + (number % 3 > 0)] = [stranger] * (number % 3 < 2)
            lists = {
                "whole": whole,
                "indexed": [song for song in whole if song != UNINDEXED],
                "faulty": faulty,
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
