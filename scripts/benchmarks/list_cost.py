"""Time what a set list adds to a search, as the mix and its list grow together.

Each time is the processor's, and is given as a share of the same search without a list.
"""

import argparse
import time
from pathlib import Path

from medley import Index
from medley.features import extract
from medley.library.names.listed import Setlist
from medley.search import pipeline
from medley.search.context import open_search
from medley.search.options import FILE
from medley.threads import one_blas_thread
from scripts.benchmarks.material.sets import Sets
from scripts.benchmarks.search import long_mix

MINUTES = (3, 30)
LISTS = {"as it is": FILE, "if no match is sure": FILE.changed(timeline={"sure": 2.0})}


def measure(mix: Path, titles: list[str], index: Index) -> None:
    features = extract(mix)
    with index.snapshot() as songs, one_blas_thread():
        entries, began = Setlist.of(titles).among(songs.songs), time.process_time()
        with open_search(features, songs) as context:
            evidence = pipeline.find_evidence(context)
            searched = time.process_time()
            pipeline.decide(context, evidence, str(mix))
        plain, deciding = time.process_time() - began, time.process_time() - searched
        for name, options in LISTS.items():
            began = time.process_time()
            with open_search(features, songs, options) as context:
                pipeline.decide(context, evidence, str(mix), entries)
            added = time.process_time() - began - deciding
            print(
                f"{len(titles)} entries, {name}: {added / plain:.2f} of the search's {plain:.1f} s",
                flush=True,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--minutes", type=float, nargs="+", default=MINUTES)
    args = parser.parse_args()
    sets, mix = Sets(args.corpus, args.work), args.work / "long-listed.wav"
    # The first round loads the kernels, so the shortest mix is measured twice.
    for minutes in (args.minutes[0], *args.minutes):
        truth = long_mix(sets.medleys("remade"), minutes, mix)
        measure(mix, [row["song"] for row in truth], sets.index("remade"))


if __name__ == "__main__":
    main()
