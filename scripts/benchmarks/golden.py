"""Compare two folders of timelines that the benchmarks saved with --save.

A change that only moves code must leave every timeline as it was. For any other change this prints the
difference of each figure, with a 95% interval from drawing the medleys again.
"""

import argparse
import json
from pathlib import Path

import numpy as np

from medley import Timeline
from medley.export.read.document import as_timeline
from scripts.benchmarks.scoring import SUMMARY, Tally, summary, tally

DRAWS = 1000


def differences(before: list[Tally], after: list[Tally]) -> dict[str, tuple[float, float, float]]:
    """Return each figure's change, and the ends of its interval. Both lists hold the same medleys."""

    def change(chosen: np.ndarray) -> list[float]:
        old, new = (summary([side[number] for number in chosen]) for side in (before, after))
        return [new[name] - old[name] for name in SUMMARY]

    draws = np.random.default_rng(0).integers(len(before), size=(DRAWS, len(before)))
    low, high = np.percentile(list(map(change, draws)), [2.5, 97.5], axis=0)
    return dict(zip(SUMMARY, zip(change(np.arange(len(before))), low, high, strict=True), strict=True))


def show_change(label: str, before: list[Timeline], after: list[Timeline]) -> bool:
    """Print how one set's timelines differ, and return whether they do."""
    changed = sum(old != new for old, new in zip(before, after, strict=True))
    if not changed:
        print(f"{label:34} unchanged")
        return False
    old, new = (list(map(tally, side)) for side in (before, after))
    now = summary(new)
    figures = (
        f"{name} {now[name]:.3f} {change:+.3f} ({low:+.3f} to {high:+.3f})"
        for name, (change, low, high) in differences(old, new).items()
    )
    print(f"{label:34} {changed:2} of {len(before):2} changed ", *figures, sep=" ", flush=True)
    return True


def saved_sets(folder: Path) -> dict[str, list[Timeline]]:
    documents = (json.loads(path.read_text()) for path in sorted(folder.glob("*.json")))
    return {document["label"]: list(map(as_timeline, document["timelines"])) for document in documents}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("before", type=Path)
    parser.add_argument("after", type=Path)
    args = parser.parse_args()
    before, after = saved_sets(args.before), saved_sets(args.after)
    shared = [label for label in before if label in after]
    if not shared:
        parser.error(f"{args.before} and {args.after} have no set in common")
    changed = [show_change(label, before[label], after[label]) for label in shared]
    raise SystemExit(any(changed))


if __name__ == "__main__":
    main()
