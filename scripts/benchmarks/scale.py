"""Measure `identify` as an index grows to 10,000 songs: a set's own songs, and Lakh MIDI files as filler.

The filler is one file for each artist and title, less the benchmark's titles. It is kept in WORK as shards.
"""

import argparse
import re
import zlib
from pathlib import Path

import medley
from medley import Index
from scripts.benchmarks.material.sets import Sets
from scripts.benchmarks.scoring import add_save_option, report, show_calibration
from scripts.training.material.songs import benchmark_titles, is_benchmark_song, title_of

SETS = ("remade", "recut", "covers", "dj", "arranged", "restyled", "cuts")
SIZES = (100, 1000, 10000)
OWN_SONGS = 60
"""The largest set has this many. The other sets' indexes are smaller by the difference."""


def filler(lakh: Path) -> list[Path]:
    """Return a file of every title, then other artists' songs of the same name, then second versions."""
    excluded, seen, ranked = benchmark_titles(), {}, []
    for path in sorted(lakh.glob("*/*.mid"), key=lambda path: zlib.crc32(bytes(path.relative_to(lakh)))):
        if not is_benchmark_song(path, excluded):
            artists = seen.setdefault(title_of(path.name), [])
            artist = frozenset(re.findall(r"\w+", path.parent.name.lower()))
            ranked.append((bool(artists) + (artist in artists), len(ranked), path))
            artists.append(artist)
    return [path for _, _, path in sorted(ranked)]


def grow(shard: Path, files: list[Path], songs: int) -> None:
    """Add from the front of `files`, and take them off it, until the shard holds `songs`."""
    added = 0
    while added < songs and files:
        batch, files[:] = files[: songs - added], files[songs - added :]
        report = Index(shard).add(*batch)
        added += report.added + report.unchanged


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("corpus", "work", "lakh"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--sizes", type=int, nargs="+", default=SIZES)
    parser.add_argument("--sets", nargs="*", default=SETS)
    parser.add_argument("--exhaustive", action="store_true", help="also search without the shortlist: slow")
    parser.add_argument("--every", type=int, default=1, help="use only every so-many-th medley")
    parser.add_argument("--more", type=Path, nargs="*", default=[], help="further shards, from `speed`")
    add_save_option(parser)
    args = parser.parse_args()
    files, shards, held = filler(args.lakh), [], OWN_SONGS
    for size in SIZES[: SIZES.index(max(args.sizes)) + 1]:
        shards.append(args.work / f"filler-{size}")
        grow(shards[-1], files, size - held)
        held = size
        if size not in args.sizes:
            continue
        found = []
        for name in args.sets:
            searches = [
                (mix, Index(*own.paths, *shards, *args.more))
                for mix, own in Sets(args.corpus, args.work).searches(name)
            ]
            for exhaustive in (False, True)[: 1 + args.exhaustive]:
                timelines = [
                    medley.identify(*search, exhaustive=exhaustive) for search in searches[:: args.every]
                ]
                report(
                    f"{len(searches[0][1].songs())}, {name}{', exhaustive' * exhaustive}",
                    timelines,
                    args.save,
                )
                found += [] if exhaustive else timelines
        show_calibration(str(size), found)


if __name__ == "__main__":
    main()
