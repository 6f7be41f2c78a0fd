"""Fit the edge model, on the right segments of the drawn medleys."""

from collections.abc import Iterable

import numpy as np

from medley.features.embedding import ALIGN_FPS
from medley.search.decode.verification import overlap_winners
from medley.search.score import edges
from medley.search.segment import in_order
from scripts.training import perceptron
from scripts.training.material.searches import Search, searches_from_arguments
from scripts.training.work import save_model

LEAST_RIGHT_SHARE = 0.25
TOLERANCE = 0.35
"""An edge within this many seconds of the truth is right."""
KEPT_SHARE = 0.12
"""This share of the wrong places is kept."""


def examples(searches: Iterable[Search]) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Return the inputs and labels. Searches take turns to describe segments alone and among neighbours."""
    inputs, labels, rng = [], [], np.random.default_rng(0)
    for number, search in enumerate(one for one in searches if not one.context.options.is_excerpt):
        rivals = search.rivals()
        winners = overlap_winners(rivals, [one for one in rivals.alignments if not one.scores])
        right = (one for one in winners if search.right_share(one) > LEAST_RIGHT_SHARE)
        segments = in_order({one.record: one for one in sorted(right, key=lambda one: one.core.q)}.values())
        for group in [segments] if number % 2 else [[segment] for segment in segments]:
            for segment, pair in zip(group, edges.describe_edges(search.context, group), strict=True):
                span = next(times for title, *times in search.truth if title == segment.record.song)
                for edge, time in zip(pair, span, strict=True):
                    is_true = np.abs(edge.frames / ALIGN_FPS - time) <= TOLERANCE
                    kept = is_true | (rng.random(len(is_true)) < KEPT_SHARE)
                    inputs.append({name: values[kept] for name, values in edge.inputs.items()})
                    labels.append(is_true[kept])
    return perceptron.joined(inputs), np.concatenate(labels)


def main() -> None:
    work, searches = searches_from_arguments(__doc__)
    inputs, labels = examples(searches.medleys())
    save_model(work, edges.MODEL, perceptron.fit(inputs, labels, width=24, penalty=2e-4, members=2))
    print(f"edges: {len(labels)} places")


if __name__ == "__main__":
    main()
