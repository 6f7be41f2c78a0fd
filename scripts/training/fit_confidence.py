"""Fit the weight of each named score, on the rows that the product makes of searches of every kind.

The weights of fragments come first, because whole songs and set lists are made of fragments.
"""

from collections.abc import Iterable, Iterator, Mapping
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
    "none": 0.35,
    "indexed only": 0.2,
    "added": 0.08,
    "replaced": 0.08,
    "missing": 0.09,
    "swapped": 0.1,
    "shuffled": 0.1,
}
"""The confidence of a listed song assumes that lists have these faults this often."""
LISTED_EVERY = 2
SMALLEST_LISTED_INDEX = 10
ALWAYS_SUREST = 100.0


def fitted(rows: list[Row], priors: Mapping[str, float] = {}) -> dict[str, float]:
    """Return the weights of a logistic regression. A name that `priors` lacks has the prior 0."""
    names = sorted({name for scores, _ in rows for name, score in scores.items() if score})
    table = np.array([[scores.get(name, 0.0) for name in names] for scores, _ in rows], np.float64)
    signs, prior = (
        np.array([2 * is_right - 1 for _, is_right in rows]),
        np.array([priors.get(name, 0.0) for name in names]),
    )

    def loss(weights: np.ndarray) -> float:
        return np.logaddexp(0, -signs * (table @ weights)).sum() + PENALTY * np.square(weights - prior).sum()

    return dict(zip(names, minimize(loss, prior).x.tolist(), strict=True))


def fragment_weights(examples: list[fit_verifier.Example]) -> dict[str, float]:
    """No index here is larger than the verifier has seen, so that weight carries on the verifier's own slope."""
    judged = [one for one in examples if one.inputs]
    inputs = perceptron.joined([one.inputs for one in judged])
    notes = classify(verifier.MODEL, inputs)
    rows = [
        ({**one.scores, Versions.name: odds}, one.is_right) for one, odds in zip(judged, notes, strict=True)
    ]
    rows += [(one.scores, one.is_right) for one in examples if not one.inputs]
    weights = fitted(rows, {source.name: 1.0 for source in fit_verifier.SOURCES})
    sizes = inputs["log_index_size"]
    is_near_limit = (sizes >= np.log(confidence.LARGEST_FITTED_INDEX) - 0.1) & (np.abs(notes) < 3)
    smaller = classify(verifier.MODEL, inputs | {"log_index_size": sizes - 1})
    return weights | {"large index": min(0.0, float((notes - smaller)[is_near_limit].mean()))}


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
        rivals, entries = search.rivals(), drawn_list(search, np.random.default_rng(number))
        fragments = decode_fragments(rivals, search.evidence.layers)
        sure = [one for one in fragments.segments if one.confidence >= search.context.options.timeline.sure]
        # With this bias every entry's row shows the list's scores, and not those of its surest part.
        with patch.dict(load(confidence.MODEL), {LISTED: ALWAYS_SUREST}):
            for segment in ListDecoder(rivals, entries, fragments, fragments).decode().segments:
                is_new = not any(one.shared_frames(segment.first, segment.stop) for one in sure)
                if LISTED in segment.scores and is_new and (is_right := search.is_right(segment)) is not None:
                    yield _unweighed(segment.scores), is_right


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
    update(work, fitted(list(whole_song_rows(searches.concerts()))))
    update(work, fitted(list(listed_rows(searches.medleys()))))


if __name__ == "__main__":
    main()
