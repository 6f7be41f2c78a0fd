"""Fit the verifier and the edge model, by searching the drawn medleys in indexes of many sizes.

The searches are kept in WORK/searches-*: delete that after changing how alignments are found.
"""

import argparse
import pickle
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from medley.errors import InputError
from medley.features import Features, extract, stored
from medley.library.recipe import current_recipe
from medley.search import edges, settings, verifier
from medley.search.alignment import Alignment
from medley.search.chunks import RATE
from medley.search.context import open_search
from medley.search.overlaps import overlap_winners
from medley.search.pipeline import find_alignments
from medley.search.rivals import Rivals
from medley.search.segment import Segment
from medley.search.viterbi import resolve
from scripts.training import perceptron
from scripts.training.medleys import Medley, features_of
from scripts.training.songs import versions_by_title
from scripts.training.work import arguments, save_model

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
    """What a search asks of an `IndexSnapshot`, in memory."""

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


def right_share(core: Alignment, medley: Medley) -> float:
    spans = [(start * RATE, end * RATE) for title, start, end in medley.truth if title == core.record.song]
    return sum(max(0, min(end, core.last) - max(start, core.first)) for start, end in spans) / len(core.steps)


Searches = list[tuple[Rivals, Medley]]
Examples = tuple[dict[str, np.ndarray], np.ndarray]


def edge_examples(searches: Searches) -> Examples:
    """Right segments, both alone, as the verifier sees them, and among their neighbours."""
    inputs, labels, rng = [], [], np.random.default_rng(0)
    for number, (rivals, medley) in enumerate(searches):
        best = {}
        for segment in sorted(resolve(rivals.alignments), key=lambda segment: segment.core.q):
            if right_share(segment.core, medley) > LEAST_RIGHT_SHARE:
                best[segment.alignment.record.song] = segment
        segments = sorted(best.values(), key=lambda segment: segment.first)
        for group in [segments] if number % 2 else [[segment] for segment in segments]:
            for segment, pair in zip(group, edges.describe_edges(rivals.context, group), strict=True):
                span = next(times for title, *times in medley.truth if title == segment.alignment.record.song)
                for edge, time in zip(pair, span, strict=True):
                    is_true = np.abs(edge.frames / RATE - time) <= EDGE_TOLERANCE
                    kept = is_true | (rng.random(len(is_true)) < 0.12)
                    inputs.append({name: values[kept] for name, values in edge.inputs.items()})
                    labels.append(is_true[kept])
    return perceptron.joined(inputs), np.concatenate(labels)


def verifier_examples(searches: Searches) -> Examples:
    """Every winner, and now and then its best rival, since runners-up get a confidence too."""
    inputs, labels = [], []
    for rivals, medley in searches:
        winners = overlap_winners(rivals, rivals.alignments)
        describe = partial(verifier.describe_segment, rivals.context, rivals)
        found = list(map(describe, winners))
        found += map(describe, verifier.later_winners(rivals, winners, [trimmed for trimmed, _ in found]))
        for rival in [next(rivals.of(trimmed.core), None) for trimmed, _ in found[::5]]:
            if rival and len(rival.steps) >= settings.SHORTEST_FRAGMENT * RATE:
                found.append(describe(Segment(rival, rival.first, rival.last)))
        inputs += [row for _, row in found]
        labels += [right_share(trimmed.core, medley) > 0.5 for trimmed, _ in found]
    return perceptron.joined(inputs), np.array(labels)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=2, help="indexes drawn for each medley")
    args = arguments(parser)
    folder = args.work / f"searches-{current_recipe()}"
    folder.mkdir(exist_ok=True)
    recorded, scores, medleys = cached(folder / "features.pickle", partial(prepare, args.work))
    mixes, rng = medleys * args.rounds, np.random.default_rng(0)
    mixes += [(mix, medley) for mix, medley in medleys if medley.kind == "same"] * MORE_DJ_ROUNDS
    shelves: list[Any] = [draw_index(recorded, scores, medley, rng) for _, medley in mixes]
    searches = []
    for number, ((mix, medley), shelf) in enumerate(zip(mixes, shelves, strict=True)):
        with open_search(mix, shelf) as context:
            alignments = cached(
                folder / f"{number}.pickle", partial(find_alignments, context, exhaustive=False)
            )
        searches.append((Rivals(context, alignments), medley))
    inputs, labels = edge_examples(searches)
    save_model(args.work, edges.MODEL, perceptron.fit(inputs, labels, width=24, penalty=2e-4, members=2))
    print(f"edges: {len(labels)} places", flush=True)
    inputs, labels = verifier_examples(searches)
    save_model(args.work, verifier.MODEL, perceptron.fit(inputs, labels, width=12, penalty=1e-3, members=6))
    print(f"verifier: {len(labels)} segments, {labels.mean():.2f} of them right")


if __name__ == "__main__":
    main()
