"""Fit the weight of each named score, on the rows that the product makes of searches of every kind.

The weights of fragments come first, because whole songs and set lists are made of fragments.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy.optimize import minimize

from medley.library.names.listed import Listed
from medley.models.perceptron import classify
from medley.models.runtime import load
from medley.search.decode.fragments import decode_fragments
from medley.search.decode.order.entries import LISTED, ListDecoder
from medley.search.decode.order.whole_songs import WHOLE_SONG, whole_songs
from medley.search.evidence import SOURCES
from medley.search.evidence.versions import Versions
from medley.search.score import confidence, verifier
from scripts.training import fit_verifier, perceptron
from scripts.training.material.searches import Search, searches_from_arguments
from scripts.training.work import save_model

Row = tuple[Mapping[str, float], bool]
"""A row has its scores before their weights, and says whether its song is right."""

PENALTY = 0.1
"""Each weight pays this times its squared distance from its prior."""
FAULTS = {
    "none": 0.6,
    "indexed only": 0.2,
    "added": 0.05,
    "replaced": 0.05,
    "missing": 0.05,
    "swapped": 0.04,
    "shuffled": 0.01,
}
"""The confidence of a listed song assumes that lists have these faults this often."""
MOST_UNHEARD = 1
LISTED_EVERY = 2
SMALLEST_LISTED_INDEX = 10
ALWAYS_SUREST = 1e6
SET_ON_REAL_MUSIC = {"excerpt": -0.4, "MIDI mix": -0.5, "large index": -0.5, "habit": 0.6}
"""These weights replace the fitted ones.

Rendered music gives the first two positive weights, with which real streams and real MIDI mixes name too many
unindexed songs. No index here is large enough to fit the third, and no band here has habits.
"""


def fitted(rows: list[Row], priors: Mapping[str, float] = {}, fixed: str = "") -> dict[str, float]:
    """Return the weights of a logistic regression. A name that `priors` lacks has the prior 0.

    The score named `fixed` counts as it is.
    """
    names = sorted({name for scores, _ in rows for name, score in scores.items() if score} - {fixed})
    offsets = np.array([scores.get(fixed, 0.0) for scores, _ in rows])
    table = np.array([[scores.get(name, 0.0) for name in names] for scores, _ in rows], np.float64)
    signs, prior = (
        np.array([2 * is_right - 1 for _, is_right in rows]),
        np.array([priors.get(name, 0.0) for name in names]),
    )

    def loss(weights: np.ndarray) -> float:
        odds = table @ weights + offsets
        return np.logaddexp(0, -signs * odds).sum() + PENALTY * np.square(weights - prior).sum()

    return dict(zip(names, minimize(loss, prior).x.tolist(), strict=True))


def fragment_weights(examples: list[fit_verifier.Example]) -> dict[str, float]:
    judged = [one for one in examples if one.inputs]
    inputs = perceptron.joined([one.inputs for one in judged])
    notes = classify(verifier.MODEL, inputs)
    rows = [
        ({**one.scores, Versions.name: odds}, one.is_right) for one, odds in zip(judged, notes, strict=True)
    ]
    rows += [(one.scores, one.is_right) for one in examples if not one.inputs]
    return fitted(rows, {source.name: 1.0 for source in SOURCES})


def whole_song_rows(searches: Iterable[Search]) -> Iterator[Row]:
    for search in searches:
        rivals = search.rivals()
        for segment in whole_songs(rivals, decode_fragments(rivals, search.evidence.layers)).segments:
            if WHOLE_SONG in segment.scores and (is_right := search.is_right(segment)) is not None:
                yield _unweighed(segment.scores), is_right


def listed_rows(searches: Iterable[Search]) -> Iterator[Row]:
    """Yield the entries that were not sure without the list."""
    usable = (
        one
        for one in searches
        if len(one.context.index.songs) >= SMALLEST_LISTED_INDEX and not one.context.options.is_excerpt
    )
    for number, search in enumerate(usable):
        if number % LISTED_EVERY:
            continue
        search = with_unheard_songs(search, rng := np.random.default_rng(number))
        rivals, entries = search.rivals(), drawn_list(search, rng)
        fragments = decode_fragments(rivals, search.evidence.layers)
        sure = [one for one in fragments.segments if one.confidence >= search.context.options.timeline.sure]
        # With this weight every entry's row shows the list's scores, and not those of its surest part.
        with patch.dict(load(confidence.MODEL), {LISTED: ALWAYS_SUREST}):
            for segment in ListDecoder(rivals, entries, fragments, fragments).decode().segments:
                is_new = not any(one.shared_frames(segment.first, segment.stop) for one in sure)
                if LISTED in segment.scores and is_new and (is_right := search.is_right(segment)) is not None:
                    yield _unweighed(segment.scores), is_right


def with_unheard_songs(search: Search, rng: np.random.Generator) -> Search:
    """Count some unindexed parts as indexed songs of which nothing can be heard.

    Many real cuts are solos or too loose to share anything with their song, and few rendered cuts are.
    """
    index, played = search.context.index, {title for title, _, _ in search.truth}
    spare = [record.song for record in index.songs if record.song not in played]
    unknown = [number for number, (title, _, _) in enumerate(search.truth) if title and not index.find(title)]
    truth = list(search.truth)
    for number, title in zip(rng.permutation(unknown)[:MOST_UNHEARD], rng.permutation(spare), strict=False):
        truth[number] = (str(title), *truth[number][1:])
    return replace(search, truth=truth)


def drawn_list(search: Search, rng: np.random.Generator) -> list[Listed]:
    index, titles = search.context.index, [title for title, _, _ in search.truth if title]
    stranger = rng.choice([record.song for record in index.songs if record.song not in titles])
    fault, (one, other) = (
        rng.choice(list(FAULTS), p=list(FAULTS.values())),
        rng.choice(len(titles), 2, replace=False),
    )
    if fault == "indexed only":
        titles = [title for title in titles if index.find(title)]
    elif fault in ("added", "replaced", "missing"):
        titles[one : one + (fault != "added")] = [stranger] * (fault != "missing")
    elif fault == "swapped":
        titles[one], titles[other] = titles[other], titles[one]
    elif fault == "shuffled":
        titles = rng.permutation(titles).tolist()
    return [Listed(title, (record,) if (record := index.find(title)) else ()) for title in titles]


def _unweighed(scores: Mapping[str, float]) -> dict[str, float]:
    return {name: score / confidence.weight_of(name) for name, score in scores.items()}


def update(work: Path, weights: Mapping[str, float]) -> None:
    print(*(f"{weight:+.2f} {name}" for name, weight in weights.items()), sep="\n", flush=True)
    save_model(
        work,
        confidence.MODEL,
        {**load(confidence.MODEL), **{name: np.float32(one) for name, one in weights.items()}},
    )


def main() -> None:
    work, searches = searches_from_arguments(__doc__)
    update(work, fragment_weights(list(fit_verifier.examples(searches.every_kind()))))
    update(work, SET_ON_REAL_MUSIC)
    update(work, fitted(list(whole_song_rows(searches.concerts()))))
    update(work, fitted(list(listed_rows(searches.medleys()))))


if __name__ == "__main__":
    main()
