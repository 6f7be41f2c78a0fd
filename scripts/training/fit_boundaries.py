"""Fit the model of where one song gives way to another, on the drawn medleys."""

import numpy as np

from medley.features.embedding import ALIGN_FPS
from medley.search.changes import SoundChanges
from medley.search.score import boundaries
from scripts.training import perceptron
from scripts.training.material.searches import prepared
from scripts.training.work import arguments, save_model

TOLERANCE = 0.35


def main() -> None:
    work, inputs, labels = arguments(__doc__).work, [], []
    for mix, _, truth in prepared(work)[2]:
        changes = SoundChanges(mix)
        inputs.append(boundaries.describe_boundaries(changes))
        apart = np.arange(changes.frames)[:, None] / ALIGN_FPS - [start for _, start, _ in truth[1:]]
        labels.append(np.abs(apart).min(axis=1) <= TOLERANCE)
    fitted = perceptron.fit(
        perceptron.joined(inputs), np.concatenate(labels), width=12, penalty=1e-4, members=2
    )
    save_model(work, boundaries.MODEL, fitted)
    print(f"boundaries: {sum(map(len, labels))} frames")


if __name__ == "__main__":
    main()
