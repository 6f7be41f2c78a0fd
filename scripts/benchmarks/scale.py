"""Measure `identify` as an index grows to 10,000 songs, and say at which stage the missed time is lost.

Each index holds a set's own songs and a crowd of others, which is kept in WORK as shards.
"""

import argparse
from collections import Counter
from pathlib import Path

from medley import Index
from medley.search.options import FILE
from scripts.benchmarks.losses import searched, shares
from scripts.benchmarks.material.crowd import SIZES, crowd, without_works
from scripts.benchmarks.material.sets import Sets, works_of
from scripts.benchmarks.scoring import add_save_option, report, show, show_calibration
from scripts.corpus.datasets import add_folder_options, given_folders

SETS = ("remade", "recut", "covers", "scores", "dj", "arranged", "restyled", "cuts")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("corpus", "work"):
        parser.add_argument(name, type=Path)
    add_folder_options(parser, "lakh", "mood", "emotify", "covers80", "pop909")
    parser.add_argument("--sizes", type=int, nargs="+", choices=(0, *SIZES), default=SIZES, help="0: alone")
    parser.add_argument("--sets", nargs="*", default=SETS)
    parser.add_argument("--exhaustive", action="store_true", help="also search without the shortlist: slow")
    parser.add_argument("--every", type=int, default=1, help="use only every so-many-th medley")
    parser.add_argument("--more", type=Path, nargs="*", default=[], help="further shards, from `speed`")
    add_save_option(parser)
    args = parser.parse_args()
    folders = given_folders(args)
    for size in args.sizes:
        everyone, found = [crowd(args.work, size, folders)] if size else [], []
        for name in args.sets:
            rivals = [without_works(one, works_of(name), folders, args.work) for one in everyone]
            searches = Sets(args.corpus, args.work, folders).searches(name)[:: args.every]
            for exhaustive in (False, True)[: 1 + args.exhaustive]:
                options = FILE.as_asked(exhaustive=exhaustive)
                timelines, seconds = zip(
                    *(searched(mix, Index(own, *rivals, *args.more), options) for mix, own in searches),
                    strict=True,
                )
                label = f"{size or 'alone'}, {name}{', exhaustive' * exhaustive}"
                report(label, list(timelines), args.save)
                show(label, shares(sum(seconds, Counter())))
                found += [] if exhaustive else timelines
        show_calibration(str(size or "alone"), found)


if __name__ == "__main__":
    main()
