"""Measure how many real 6 to 20 s windows are found in a large index, at a fixed rate of false claims.

`run` searches with the present models (see MEDLEY_MODELS) and saves each window's scores. `compare` gives the
difference between two runs, with an interval. The scores are Qs, so the verifier plays no part.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from medley.features import stored
from medley.features.embedding import ALIGN_FPS
from medley.features.types import CHROMA_FPS
from medley.search.context import open_search
from medley.search.options import FILE
from medley.search.retrieve import align_chunk
from medley.search.retrieve.chunks import chunk_runs
from medley.search.retrieve.shortlist import shortlist_for
from scripts.benchmarks.material.windows import KINDS, SECONDS, Take, Window, draw_windows, spliced, takes
from scripts.benchmarks.scoring import show
from scripts.corpus.datasets import Folders
from scripts.training.shelf import Shelf
from scripts.training.work import save_arrays

FALSE_CLAIMS = 0.05
RESAMPLINGS = 1000
SEARCH = FILE.changed(align={"margin": 6.0, "song_reach": 30.0}, shortlist={"from_hours": 10.0})
"""The edges are known, so an alignment need not go far beyond its candidate."""
Run = dict[str, np.ndarray]


def search(windows: list[Window], all_takes: list[Take], shelf: Shelf) -> np.ndarray:
    """Return each window's best Q of the right song, and of any other. The windows play as one mix."""
    mix = spliced([(all_takes[one.take].features, one.start, one.seconds) for one in windows])
    edges = np.cumsum([0, *(round(one.seconds * ALIGN_FPS) for one in windows)])
    works = [all_takes[one.take].work for one in windows]
    scores = np.zeros((len(windows), 2))
    with open_search(mix, shelf, SEARCH) as context:
        shortlist = shortlist_for(context)
        for chunk in chunk_runs(context)[0]:
            for alignment in align_chunk(context, chunk, shortlist):
                work = all_takes[int(alignment.record.song)].work
                for number in np.flatnonzero((edges[:-1] < alignment.stop) & (edges[1:] > alignment.first)):
                    cell = number, int(work != works[number])
                    scores[cell] = max(scores[cell], alignment.within(*edges[number:][:2]).best_part().q)
    return scores


def run(args: argparse.Namespace) -> None:
    all_takes = takes(args.corpus, Folders(lakh=args.lakh, mood=args.mood), args.fillers, args.work)
    with ProcessPoolExecutor() as pool:
        arrays = list(pool.map(stored.to_arrays, (take.features for take in all_takes), chunksize=20))
    drawn, rng = draw_windows(all_takes, args.windows, args.seed), np.random.default_rng(args.seed)
    windows, scores = [], []
    for role in dict.fromkeys(sought for _, sought in KINDS.values()):
        own = [drawn[at] for at in rng.permutation(len(drawn)) if KINDS[drawn[at].kind][1] == role]
        indexed = [number for number, take in enumerate(all_takes) if take.role in (role, "filler")]
        scores.append(search(own, all_takes, Shelf({f"{number:06}": arrays[number] for number in indexed})))
        windows += own
    result = {
        name: np.array([getattr(one, name) for one in windows]) for name in ("kind", "seconds", "start")
    }
    result["work"] = np.array([all_takes[one.take].work for one in windows])
    result["right"], result["wrong"] = np.concatenate(scores).T
    save_arrays(args.result, result)
    hours = sum(len(one[stored.CHROMA]) for one in arrays) / CHROMA_FPS / 3600
    print(f"{len(windows)} windows of {len(set(result['work']))} works; {hours:.0f} hours indexed in all")
    for label, rows in _groups(result).items():
        first = result["right"] > result["wrong"]
        show(label, {"found": is_found(result)[rows].mean(), "top1": first[rows].mean()})


def is_found(result: Run) -> np.ndarray:
    """Return whether the right song is first, with a Q that few wrong songs reach at that length."""
    found = result["right"] > result["wrong"]
    for seconds in SECONDS:
        rows = result["seconds"] == seconds
        found[rows] &= result["right"][rows] > np.quantile(result["wrong"][rows], 1 - FALSE_CLAIMS)
    return found


def difference(before: Run, after: Run, rows: np.ndarray) -> dict[str, float]:
    """Return the gain in the share found, and its 95% interval. A work's windows are drawn together."""
    by_work = [np.flatnonzero(before["work"] == work) for work in np.unique(before["work"])]
    rng, gains = np.random.default_rng(0), []

    def gain(drawn: np.ndarray) -> float:
        old, new = (is_found({name: run[name][drawn] for name in run}) for run in (before, after))
        return float(np.mean(new[rows[drawn]]) - np.mean(old[rows[drawn]]))

    for _ in range(RESAMPLINGS):
        gains.append(
            gain(np.concatenate([by_work[at] for at in rng.integers(len(by_work), size=len(by_work))]))
        )
    low, high = np.quantile(gains, [0.025, 0.975])
    return {"gain": gain(np.arange(len(rows))), "low": low, "high": high}


def compare(args: argparse.Namespace) -> None:
    before, after = (dict(np.load(path)) for path in (args.before, args.after))
    if not np.array_equal(before["start"], after["start"]):
        raise SystemExit(f"{args.before} and {args.after} are runs on different windows")
    for label, rows in _groups(before).items():
        show(label, difference(before, after, rows))


def _groups(result: Run) -> dict[str, np.ndarray]:
    return {
        "all": np.ones(len(result["kind"]), bool),
        **{kind: result["kind"] == kind for kind in KINDS},
        **{f"{seconds} s": result["seconds"] == seconds for seconds in SECONDS},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    for command, paths in ((run, "corpus work lakh mood result"), (compare, "before after")):
        options = commands.add_parser(command.__name__)
        options.set_defaults(command=command)
        for name in paths.split():
            options.add_argument(name, type=Path)
        if command is run:
            options.add_argument("--fillers", type=int, default=2000)
            options.add_argument("--windows", type=int, default=2500)
            options.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    args.command(args)


if __name__ == "__main__":
    main()
