"""Search medleys with set lists that are right, lack the unindexed songs, have mistakes, or give times."""

import json
from collections import defaultdict
from pathlib import Path

import numpy as np

from medley import Index, Timeline
from medley.features import extract
from medley.library.names.listed import Setlist
from medley.search import pipeline
from medley.search.context import SearchContext, open_search
from medley.search.evidence import Evidence
from medley.search.options import CONCERT, FILE
from medley.threads import one_blas_thread
from scripts.benchmarks.scoring import has_pauses

ANY_ORDER = "any order"
"""A kind of list that begins with these words is read without its order."""
UNINDEXED = "A Song That Is Not Indexed"
NOTE = "Happy birthday to the drummer"
"""This line names no music, but passes for a title."""


def timed_lists(songs: list[str], starts: np.ndarray, rng: np.random.Generator) -> dict[str, list[str]]:
    """Return times as a listener notes them, as a DJ program logs them, and times drawn at random."""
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


def lists_for(mix: Path, indexed: list[str], number: int) -> dict[str, list[str]]:
    """Return each kind of list for one medley."""
    rows, rng = (
        json.loads(mix.with_suffix(".truth.json").read_text())["fragments"],
        np.random.default_rng(number),
    )
    rows = rows[1::2] if has_pauses(mix) else rows
    whole = [row["song"] or UNINDEXED for row in rows]
    timed = timed_lists(whole, np.array([row["start"] for row in rows]), rng)
    stranger = rng.choice([song for song in indexed if song not in whole])
    place, faulty, swapped = rng.integers(len(whole)), list(whole), list(whole)
    # In turn an entry is added, replaced and left out.
    faulty[place : place + (number % 3 > 0)] = [stranger] * (number % 3 < 2)
    one, other = rng.choice(len(whole), 2, replace=False)
    swapped[one], swapped[other] = whole[other], whole[one]
    return {
        "whole": whole,
        "indexed": [song for song in whole if song != UNINDEXED],
        "faulty": faulty,
        "notes": [line for n, song in enumerate(whole) for line in [song, NOTE][: 1 + (n % 3 == 1)]],
        "swapped": swapped,
        "shuffled": rng.permutation(whole).tolist(),
        **timed,
        ANY_ORDER: rng.permutation(whole).tolist(),
        f"{ANY_ORDER}, indexed": sorted(set(whole) - {UNINDEXED}),
        f"{ANY_ORDER}, faulty": rng.permutation(faulty).tolist(),
    }


def decided(
    context: SearchContext, evidence: Evidence, mix: Path, kind: str, titles: list[str] | None
) -> Timeline:
    options = context.options.changed(order={"any_order": kind.startswith(ANY_ORDER)})
    entries = Setlist.of(titles).among(context.index.songs) if titles else None
    return pipeline.decide(context.with_options(options), evidence, str(mix), entries)


def listed_timelines(mixes: list[Path], index: Index) -> dict[str, list[Timeline]]:
    """Return the timelines by the kind of list. Each mix is searched once for all its lists."""
    timelines = defaultdict(list)
    with index.snapshot() as songs, one_blas_thread():
        for number, mix in enumerate(mixes):
            lists = lists_for(mix, [record.song for record in songs.songs], number)
            with open_search(extract(mix), songs, CONCERT if has_pauses(mix) else FILE) as context:
                evidence = pipeline.find_evidence(context)
                for kind, titles in lists.items():
                    timelines[kind].append(decided(context, evidence, mix, kind, titles))
    return timelines
