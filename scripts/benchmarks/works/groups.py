"""How many of the works of `covers` grouping pairs, how many pairs are false, and how its cost grows."""

import argparse
import time
from itertools import combinations
from pathlib import Path

from medley import Index
from medley.comparison import find_groups
from scripts.benchmarks.material.crowd import SIZES
from scripts.benchmarks.scoring import show
from scripts.training.material.songs import title_of


def with_versions(corpus: Path, work: Path, name: str = "covers-with-versions") -> Index:
    (index := Index(work / name)).add(corpus / "covers/songs", corpus / "covers/versions")
    return index


def measure(label: str, index: Index, own: Index) -> None:
    """A file's name tells its work. The crowd's are often misnamed, so pairs of other titles are listed."""
    started = time.process_time()
    groups, seconds = find_groups(index, keep=False), time.process_time() - started
    paths, covers = {song.song: song.path for song in index.songs()}, {song.path for song in own.songs()}
    pairs = {
        (paths[one], paths[other]): group for group in groups for one, other in combinations(group.songs, 2)
    }
    unlike = {pair: group for pair, group in pairs.items() if len(set(map(title_of, pair))) > 1}
    figures = {
        "songs": len(paths),
        "works_paired": sum(covers >= {*pair} for pair in pairs.keys() - unlike) / (len(covers) / 2),
        "false_pairs_of_covers": sum(covers >= {*pair} for pair in unlike),
        "pairs": len(pairs),
        "pairs_of_other_titles": len(unlike),
        "core_seconds": seconds,
    }
    show(label, figures)
    for pair, group in unlike.items():
        print(
            f"  {group.kind} {group.confidence:.2f}:",
            *("/".join(Path(one).parts[-2:]) for one in pair),
            sep="  ",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument(
        "work", type=Path, help="the folder in which scripts.benchmarks.scale has left its crowd"
    )
    parser.add_argument("--sizes", type=int, nargs="*", default=SIZES, choices=SIZES)
    args = parser.parse_args()
    own = with_versions(args.corpus, args.work)
    measure("covers", own, own)
    for size in args.sizes:
        crowd = (args.work / f"filler-{songs}" for songs in SIZES if songs <= size)
        measure(f"among {size}", Index(own, *crowd), own)


if __name__ == "__main__":
    main()
