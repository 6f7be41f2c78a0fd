"""Search the drawn medleys in indexes of many kinds, for fitting the verifier and the edge model.

The searches are kept in WORK/searches-*: delete that after changing how alignments are found.
"""

import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from medley import Index
from medley.features import Features, extract, stored
from medley.library.recipe import current_recipe
from medley.search.alignment import Alignment
from medley.search.context import open_search
from medley.search.pipeline import find_alignments
from medley.search.retrieve.shortlist import Shortlist, shortlist_for
from medley.search.score.rivals import Rivals
from medley.search.settings import LARGEST_FITTED_INDEX
from scripts.training.material.faults import worn
from scripts.training.material.medleys import heard
from scripts.training.material.songs import title_of
from scripts.training.shelf import Arrays, Shelf

SMALL_SIZES = {1: 0.12, 3: 0.1, 10: 0.15, 40: 0.43, 120: 0.2}
LARGE_SIZES = (700, 2500, LARGEST_FITTED_INDEX, LARGEST_FITTED_INDEX)
INDEXED_SHARES = (0.85, 0.85, 0.85, 0.0)
"""Of a medley's songs. The verifier must expect indexes that hold none of them."""
LARGE_EVERY = 2
LOOKALIKE_SHARE = 0.3
"""Of the large searches, whose strongest songs then join the small index, as in a collection of one style."""
MORE_DJ_ROUNDS = 3
"""Mixes of the recordings themselves are slow to render, so the few are used more often."""
SCORE_INDEX_SHARE = 0.15
WORN_SHARE = 0.5
Truth = list[tuple[str, float, float]]
Material = tuple[dict[str, Arrays], dict[str, Arrays], list[tuple[Features, str, Truth]]]


@dataclass(frozen=True)
class Search:
    rivals: Rivals
    truth: Truth
    scores: dict[str, Arrays]
    """Of the songs that may be played, indexed or not."""


def cached(path: Path, make: Callable[[], Any]) -> Any:
    if not path.exists():
        path.with_suffix(".part").write_bytes(pickle.dumps(make()))
        path.with_suffix(".part").replace(path)
    return pickle.loads(path.read_bytes())


def _folder(work: Path) -> Path:
    (folder := work / f"searches-{current_recipe()}").mkdir(exist_ok=True)
    return folder


def prepared(work: Path) -> Material:
    """Each song as a recording and as a score, and each medley's features, kind and truth."""
    return cached(_folder(work) / "features.pickle", partial(_prepare, work))


def _prepare(work: Path) -> Material:
    drawn = pickle.loads((work / "medleys.pickle").read_bytes())
    with ProcessPoolExecutor() as pool:
        recorded, scores = (
            dict(zip(songs, pool.map(stored.to_arrays, pool.map(listen, songs.values())), strict=True))
            for listen, songs in ((heard, drawn["songs"]), (extract, drawn["paths"]))
        )
        mixes = pool.map(heard, (row["levels"] for row in drawn["medleys"]))
        return (
            recorded,
            scores,
            [(mix, row["kind"], row["truth"]) for mix, row in zip(mixes, drawn["medleys"], strict=True)],
        )


def read_filler(folders: list[Path]) -> dict[str, Arrays]:
    names = (stored.CHROMA, *stored.DERIVED)
    with Index(*folders).snapshot() as index:
        return {
            f"{title_of(record.path)} {number}": {name: index.read(record, name) for name in names}
            for number, record in enumerate(index.songs)
        }


def searches(work: Path, filler_folders: list[Path]) -> Iterator[Search]:
    """Each medley in a small index, and some in a large one."""
    folder, (recorded, scores, medleys) = _folder(work), prepared(work)
    filler = {
        name: one for name, one in read_filler(filler_folders).items() if name.split()[0] not in recorded
    }
    rng, kept = np.random.default_rng(0), (folder / f"{number}.pickle" for number in range(10**6))

    def search(mix: Features, truth: Truth, shelf: Any, shortlist: Shortlist | None = None) -> Search:
        with open_search(mix, shelf) as context:
            shortlist = shortlist or shortlist_for(context, exhaustive=False)
            alignments = cached(next(kept), partial(find_alignments, context, shortlist))
        return Search(Rivals(context, alignments), truth, scores)

    def as_played(mix: Features, kind: str) -> Features:
        return (
            replace(mix, chroma=worn(mix.chroma, rng))
            if kind != "same" and rng.random() < WORN_SHARE
            else mix
        )

    for turn, size in enumerate(LARGE_SIZES):
        own = medleys[turn :: len(LARGE_SIZES)]
        # The first medleys' songs are left out, so that some medleys have no indexed song at all.
        absent = {title for _, _, truth in own[: len(own) // 12] for title, _, _ in truth}
        songs = {title: one for title, one in recorded.items() if title not in absent}
        songs |= {str(name): filler[name] for name in rng.permutation(list(filler))[: size - len(songs)]}
        large: Any = Shelf(songs)
        with open_search(own[0][0], large) as lasting:
            shortlist = shortlist_for(lasting, exhaustive=False)
            for number, (mix, kind, truth) in enumerate(own):
                rivals = []
                if number % LARGE_EVERY == 0:
                    yield (found := search(as_played(mix, kind), truth, large, shortlist))
                    rivals = _strongest(found.rivals.alignments) if rng.random() < LOOKALIKE_SHARE else []
                for _ in range(1 + MORE_DJ_ROUNDS * (kind == "same")):
                    source = scores if rng.random() < SCORE_INDEX_SHARE else recorded
                    titles = _small_index(list(source), rivals, truth, rng)
                    shelf = Shelf({title: source.get(title) or songs[title] for title in titles})
                    yield search(as_played(mix, kind), truth, shelf)


def _strongest(alignments: list[Alignment]) -> list[str]:
    return [one.record.song for one in sorted(alignments, key=lambda one: -one.best_part().q)]


def _small_index(titles: list[str], rivals: list[str], truth: Truth, rng: np.random.Generator) -> list[str]:
    size = rng.choice(list(SMALL_SIZES), p=list(SMALL_SIZES.values()))
    played, share = [title for title, _, _ in truth if title], rng.choice(INDEXED_SHARES)
    chosen = [title for title in rng.permutation(played) if rng.random() < share]
    others = [
        title
        for title in dict.fromkeys([*rivals[: size // 2], *rng.permutation(titles)])
        if title not in played
    ]
    return list(map(str, [*chosen, *others][:size]))
