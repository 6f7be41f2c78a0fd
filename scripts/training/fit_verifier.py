"""Fit the verifier and the edge model, by searching the drawn medleys in indexes of many sizes.

The searches are kept in WORK/searches-*: delete that after changing how tracks are found.
"""

import pickle
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from medley.errors import InputError
from medley.features import Features, extract, stored
from medley.recipe import current_recipe
from medley.search import settings
from medley.search.edges import describe_edges
from medley.search.gather import gather
from medley.search.judge import Judge
from medley.search.mix import RATE
from medley.search.overlaps import Passage, resolve
from medley.search.selection import cases
from medley.search.tracks import Track
from medley.search.verifier import examine
from training import perceptron
from training.medleys import Medley, features_of
from training.songs import arguments, versions_by_title

INDEX_SIZES = {1: 0.12, 3: 0.1, 10: 0.15, 40: 0.35, 120: 0.2, 400: 0.05, settings.LARGEST_FITTED_INDEX: 0.03}
INDEXED_SHARES = (0.85, 0.85, 0.85, 0.0)
"""Of a medley's songs. The verifier must expect indexes that hold none of them."""
MORE_DJ_ROUNDS = 7
"""Mixes of the recordings themselves are slow to render, so the few are used more often."""
SCORE_INDEX_SHARE = 0.15
LEAST_RIGHT_SHARE = 0.25
EDGE_TOLERANCE = 0.35


class Song(NamedTuple):
    song: str
    duration: float
    title: str = ""
    artist: str = ""
    path: str = ""


class Shelf:
    """A catalogue in memory."""

    def __init__(self, arrays: dict[str, dict[str, np.ndarray]]) -> None:
        self._arrays = arrays
        self.songs = [Song(name, len(arrays[name][stored.CHROMA]) / 10) for name in sorted(arrays)]

    def read(self, song: Song, name: str) -> np.ndarray:
        return self._arrays[song.song][name]

    def read_all(self, name: str) -> list[np.ndarray]:
        return [self.read(song, name) for song in self.songs]


def cached(path: Path, make: Callable[[], Any]) -> Any:
    if not path.exists():
        path.write_bytes(pickle.dumps(make()))
    return pickle.loads(path.read_bytes())


def prepare(work: Path) -> tuple[dict, dict, list[tuple[Features, Medley]]]:
    """Arrays of the recorded songs and of scores, and the medleys' features."""
    drawn = pickle.loads((work / "medleys.pickle").read_bytes())
    recorded = {title: stored.to_arrays(features_of(levels)) for title, levels in drawn["songs"].items()}
    others = {title: paths[0] for title, paths in versions_by_title(work).items() if title not in recorded}
    scores = {}
    for title, path in [
        *drawn["paths"].items(),
        *sorted(others.items(), key=lambda row: zlib.crc32(row[0].encode())),
    ]:
        try:
            if len(scores) < settings.LARGEST_FITTED_INDEX and (features := extract(path)).duration < 600:
                scores[title] = stored.to_arrays(features)
        except InputError:
            continue
    medleys = [
        (features_of(row["levels"]), Medley(row["kind"], None, row["truth"])) for row in drawn["medleys"]
    ]
    return recorded, scores, medleys


def draw_index(recorded: dict, scores: dict, medley: Medley, rng: np.random.Generator) -> Shelf:
    size = min(len(scores), rng.choice(list(INDEX_SIZES), p=list(INDEX_SIZES.values())))
    played, share = [title for title, _, _ in medley.truth if title], rng.choice(INDEXED_SHARES)
    titles = [title for title in rng.permutation(played) if rng.random() < share]
    titles += [
        title
        for title in [*rng.permutation(list(recorded)), *list(scores)[len(recorded) :]]
        if title not in played
    ]
    source = scores if rng.random() < SCORE_INDEX_SHARE else scores | recorded
    return Shelf({str(title): source[title] for title in titles[:size]})


def right_share(core: Track, medley: Medley) -> float:
    spans = [(start * RATE, end * RATE) for title, start, end in medley.truth if title == core.record.song]
    return sum(max(0, min(end, core.last) - max(start, core.first)) for start, end in spans) / len(core.steps)


def edge_examples(searches: list[tuple[Judge, Medley]]) -> tuple[np.ndarray, np.ndarray]:
    """Right passages, both alone, as the verifier sees them, and among their neighbours."""
    rows, labels, rng = [], [], np.random.default_rng(0)
    for number, (judge, medley) in enumerate(searches):
        best = {}
        for passage in sorted(resolve(judge.tracks), key=lambda passage: passage.core.q):
            if right_share(passage.core, medley) > LEAST_RIGHT_SHARE:
                best[passage.track.record.song] = passage
        passages = sorted(best.values(), key=lambda passage: passage.first)
        for group in [passages] if number % 2 else [[passage] for passage in passages]:
            for passage, edges in zip(group, describe_edges(judge, group), strict=True):
                span = next(times for title, *times in medley.truth if title == passage.track.record.song)
                for edge, time in zip(edges, span, strict=True):
                    is_true = np.abs(edge.frames / RATE - time) <= EDGE_TOLERANCE
                    kept = is_true | (rng.random(len(is_true)) < 0.12)
                    rows.append(edge.rows[kept])
                    labels.append(is_true[kept])
    return np.concatenate(rows), np.concatenate(labels)


def verifier_examples(searches: list[tuple[Judge, Medley]]) -> tuple[np.ndarray, np.ndarray]:
    """Every contender, and now and then its best rival, since runners-up get a confidence too."""
    rows, labels = [], []
    for judge, medley in searches:
        found = cases(judge)
        for rivals in [list(judge.rivals(case.passage.core)) for case in found[::5]]:
            if rivals and len(rivals[0].steps) >= settings.SHORTEST_FRAGMENT * RATE:
                found.append(examine(judge, Passage(rivals[0], rivals[0].first, rivals[0].last)))
        rows += [case.inputs for case in found]
        labels += [right_share(case.passage.core, medley) > 0.5 for case in found]
    return np.array(rows), np.array(labels)


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--rounds", type=int, default=2, help="indexes drawn for each medley")
    args = parser.parse_args()
    folder = args.work / f"searches-{current_recipe()}"
    folder.mkdir(exist_ok=True)
    recorded, scores, medleys = cached(folder / "features.pickle", partial(prepare, args.work))
    mixes, rng = medleys * args.rounds, np.random.default_rng(0)
    mixes += [(mix, medley) for mix, medley in medleys if medley.kind == "same"] * MORE_DJ_ROUNDS
    shelves: list[Any] = [draw_index(recorded, scores, medley, rng) for _, medley in mixes]
    searches = []
    for number, ((mix, medley), shelf) in enumerate(zip(mixes, shelves, strict=True)):
        tracks = cached(folder / f"{number}.pickle", partial(gather, mix, shelf, exhaustive=False))
        searches.append((Judge(mix, shelf, tracks), medley))
    rows, labels = edge_examples(searches)
    perceptron.fit("edges", rows, labels, hidden=24, decay=2e-4, members=2)
    print(f"edges: {len(rows)} places", flush=True)
    rows, labels = verifier_examples(searches)
    np.savez(args.work / "verifier-examples.npz", rows=rows, labels=labels)
    perceptron.fit("verifier", rows, labels, hidden=12, decay=1e-3, members=6)
    print(f"verifier: {len(rows)} passages, {labels.mean():.2f} of them right")


if __name__ == "__main__":
    main()
