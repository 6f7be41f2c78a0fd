"""Fit the model that picks a score's tune, from files whose sequencer named the part."""

import numpy as np

from medley import models
from medley.errors import InputError
from medley.features.lead import describe_parts, is_named_lead
from medley.features.notes import read_parts
from training import perceptron
from training.songs import arguments, is_held_out, versions_by_title


def main() -> None:
    examples: dict[bool, list[tuple[np.ndarray, np.ndarray]]] = {False: [], True: []}
    for title, paths in versions_by_title(arguments(__doc__).parse_args().work).items():
        for path in paths[:2]:
            try:
                parts = [part for part in read_parts(path) if not part.is_drum]
            except InputError:
                continue
            named = np.array([is_named_lead(part) and len(part.starts) > 60 for part in parts])
            if 1 <= named.sum() <= 2 and not named.all():
                examples[is_held_out(title)].append((describe_parts(parts), named))
    rows, labels = map(np.concatenate, zip(*examples[False], strict=True))
    perceptron.fit("lead", rows, labels, hidden=16, decay=2e-4)
    right = [named[models.perceptron("lead", rows).argmax()] for rows, named in examples[True]]
    print(f"fitted on {len(examples[False])} files; right on {np.mean(right):.3f} of {len(right)} others")


if __name__ == "__main__":
    main()
