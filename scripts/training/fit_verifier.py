"""Fit the verifier, on the segments that the product itself asks it about in the drawn medleys."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from medley.search.decode import verification
from medley.search.evidence import SOURCES, Source
from medley.search.score import verifier
from medley.search.score.confidence import circumstances
from medley.search.score.verifier import Hypothesis
from medley.search.segment import SHORTEST_FRAMES, Segment
from scripts.training import perceptron
from scripts.training.material.searches import Search, searches_from_arguments
from scripts.training.work import save_model

RUNNER_UP_EVERY = 5
"""Runners-up get a confidence too, so the best rival of one segment in this many is an example."""


class Example(NamedTuple):
    inputs: dict[str, float] | None
    """The verifier's inputs, or None for a segment that its source has scored, such as a copy."""
    scores: dict[str, float]
    """These are the segment's other scores, before their weights."""
    is_right: bool


class Recorder(Source):
    """This source scores nothing, and keeps each hypothesis that the product examines."""

    name = "recorder"

    def __init__(self) -> None:
        self.seen: list[Hypothesis] = []

    def score(self, hypothesis: Hypothesis) -> float:
        self.seen.append(hypothesis)
        return 0.0


def examples(searches: Iterable[Search]) -> Iterator[Example]:
    for search in searches:
        rivals, recorder = search.rivals(), Recorder()
        with patch.object(verification, "SOURCES", (*SOURCES, recorder)):
            for segment in verification.verified_segments(rivals)[::RUNNER_UP_EVERY]:
                if (rival := next(rivals.of(segment.core), None)) and len(rival.steps) >= SHORTEST_FRAMES:
                    verification.examine(rivals, Segment.of(rival))
        for hypothesis in recorder.seen:
            if (is_right := search.is_right(hypothesis.segment)) is not None:
                own = hypothesis.won.alignment.scores
                yield Example(
                    None if own else hypothesis.inputs, {**own, **circumstances(search.context)}, is_right
                )


def fitted(found: list[Example]) -> dict[str, np.ndarray]:
    judged = [example for example in found if example.inputs]
    labels = np.array([example.is_right for example in judged])
    print(f"verifier: {len(labels)} segments, {labels.mean():.2f} of them right", flush=True)
    return perceptron.fit(
        perceptron.joined([one.inputs for one in judged]), labels, width=12, penalty=1e-3, members=6
    )


def main() -> None:
    work, searches = searches_from_arguments(__doc__)
    files = (search for search in searches.medleys() if not search.context.options.is_excerpt)
    save_model(work, verifier.MODEL, fitted(list(examples(files))))


if __name__ == "__main__":
    main()
