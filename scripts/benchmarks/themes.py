"""Measure what a theme gains on medleys of one act, and loses on mixed ones, in the filler of `scale`."""

import argparse
from pathlib import Path
from unittest.mock import patch

from medley import Index
from medley.features import extract
from medley.search import pipeline
from medley.search.context import open_search
from medley.threads import one_blas_thread
from scripts.benchmarks.golden import show_change
from scripts.benchmarks.material.one_act import MEASURING, medleys_of_acts
from scripts.benchmarks.scoring import figures, show
from scripts.corpus.build import FONTS
from scripts.corpus.datasets import Folders


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("work", "lakh"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--medleys", type=int, default=24)
    args = parser.parse_args()
    filler, folders = Index(*sorted(args.work.glob("filler-*"))), Folders(lakh=args.lakh, fonts=FONTS)
    for kind, searches in medleys_of_acts(
        filler, folders, args.work / "acts", MEASURING, args.medleys
    ).items():
        before, after = [], []
        for mix, index in searches:
            with index.snapshot() as songs, one_blas_thread(), open_search(extract(mix), songs) as context:
                evidence = pipeline.find_evidence(context)
                after.append(pipeline.decide(context, evidence, str(mix)))
                with patch.object(pipeline, "with_theme", lambda rivals, fragments: fragments):
                    before.append(pipeline.decide(context, evidence, str(mix)))
        show(f"{kind}, without themes", figures(before))
        show_change(f"{kind}, with them", before, after)


if __name__ == "__main__":
    main()
