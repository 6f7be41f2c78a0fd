"""Measure what a review gains: aligning the song that a person chooses, and searching a span again.

Every true fragment is aligned with its own song and with a wrong one. Those that `identify` missed are also
searched again.
"""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np

from medley import Index, identify
from medley.features import extract
from medley.search import options, second_look
from medley.search.context import open_search
from medley.threads import one_blas_thread
from scripts.benchmarks.material.sets import Sets
from scripts.benchmarks.scoring import overlap, placing, truth_of

_MEASURES = ("with the right place", "with the right key", "with the right tempo")


def counts_for(mix: Path, index: Index, rng: np.random.Generator) -> Counter[str]:
    timeline, features, counts = identify(mix, index), extract(mix), Counter[str]()
    truth = truth_of(timeline)
    with index.snapshot() as songs, one_blas_thread():
        absent = [one for one in songs.songs if one.song not in {true["song"] for true in truth}]
        for true in truth:
            if not true["song"] or (record := songs.find(true["song"])) is None:
                continue
            is_missed = (
                2 * sum(overlap(row, true) for row in timeline.fragments) < true["end"] - true["start"]
            )
            kind = "missed" if is_missed else "found"
            with open_search(
                features.between(true["start"], true["end"]), songs, options.SECOND_LOOK
            ) as context:
                own = second_look.aligned(context, record)
                own = own and own.later_by(true["start"])
                wrong = second_look.aligned(context, absent[rng.integers(len(absent))])
                offered = [one.song for one in second_look.candidates(context)] if is_missed else []
            counts[kind] += 1
            counts[f"{kind}, aligned"] += own is not None
            if own and "song_start" in true:
                counts["with a known place"] += 1
                counts.update(
                    name for name, is_right in zip(_MEASURES, placing(own, true), strict=True) if is_right
                )
            counts["a wrong song aligned"] += wrong is not None
            counts["missed, offered first"] += offered[:1] == [record.song]
            counts["missed, offered"] += record.song in offered
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("corpus", "work"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--sets", nargs="+", default=["remade", "covers", "scores", "arranged", "dj"])
    args = parser.parse_args()
    for name in args.sets:
        rng, searches = np.random.default_rng(0), Sets(args.corpus, args.work).searches(name)
        counts = sum((counts_for(mix, index, rng) for mix, index in searches), Counter[str]())
        print(f"{name}: " + "; ".join(f"{what} {counts[what]}" for what in sorted(counts)), flush=True)


if __name__ == "__main__":
    main()
