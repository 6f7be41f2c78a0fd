"""Fit the model that picks a score's tune, from files whose sequencer named the part."""

import numpy as np

from medley.errors import InputError
from medley.features.midi.lead import MODEL, describe_parts, is_named_lead
from medley.features.midi.notes import read_parts
from medley.models.perceptron import Inputs, classify
from scripts.training import perceptron
from scripts.training.material.songs import is_held_out, versions_by_title
from scripts.training.work import arguments, save_model


def main() -> None:
    work = arguments(__doc__).work
    examples: dict[bool, list[tuple[Inputs, np.ndarray]]] = {False: [], True: []}
    for title, paths in versions_by_title(work).items():
        for path in paths[:2]:
            try:
                parts = [part for part in read_parts(path) if not part.is_drum]
            except InputError:
                continue
            named = np.array([is_named_lead(part) and len(part.starts) > 60 for part in parts])
            if 1 <= named.sum() <= 2 and not named.all():
                examples[is_held_out(title)].append((describe_parts(parts), named))
    inputs, labels = zip(*examples[False], strict=True)
    save_model(
        work, MODEL, perceptron.fit(perceptron.joined(inputs), np.hstack(labels), width=16, penalty=2e-4)
    )
    right = [named[classify(MODEL, inputs).argmax()] for inputs, named in examples[True]]
    print(f"fitted on {len(examples[False])} files; right on {np.mean(right):.3f} of {len(right)} others")


if __name__ == "__main__":
    main()
