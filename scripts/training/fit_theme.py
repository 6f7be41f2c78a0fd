"""Fit the weight of a theme, on medleys of one act's songs among the filler."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from medley import Index, Timeline
from medley.features import extract
from medley.search.context import open_search
from medley.search.decode.fragments import decode_fragments
from medley.search.decode.rows import as_fragment
from medley.search.decode.themed import themed_segments
from medley.search.pipeline import find_evidence
from medley.search.score.confidence import weight_of
from medley.search.score.rivals import Rivals
from medley.search.score.theme import THEME
from scripts.benchmarks.material.one_act import FITTING, medleys_of_acts
from scripts.benchmarks.scoring import is_right, truth_of
from scripts.corpus.build import FONTS
from scripts.corpus.datasets import Folders
from scripts.training.fit_confidence import Row, fitted, update
from scripts.training.material.faults import worn
from scripts.training.work import arguments

OTHER_SCORES = "others"


def rows_of(mix: Path, index: Index, rng: np.random.Generator) -> Iterator[Row]:
    """The chroma is worn, since few cuts of a clean sequence are in doubt."""
    features = extract(mix)
    truth = truth_of(Timeline(str(mix), features.duration, ()))
    with (
        index.snapshot() as songs,
        open_search(replace(features, chroma=worn(features.chroma, rng)), songs) as context,
    ):
        evidence = find_evidence(context)
        rivals = Rivals(context, evidence.alignments, evidence.fixed)
        for segment in themed_segments(rivals, decode_fragments(rivals, evidence.layers)):
            own = segment.scores[THEME]
            scores = {THEME: own / weight_of(THEME), OTHER_SCORES: segment.log_odds - own}
            yield scores, is_right(as_fragment(segment, features.duration), truth)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("filler", type=Path, nargs="+", help="indexes of about 10,000 songs of Lakh in all")
    parser.add_argument("--lakh", type=Path, required=True, help="the clean_midi folder")
    parser.add_argument("--medleys", type=int, default=30)
    args = arguments(parser)
    folders, rng = Folders(lakh=args.lakh, fonts=FONTS), np.random.default_rng(0)
    searches = medleys_of_acts(Index(*args.filler), folders, args.work / "acts", FITTING, args.medleys)
    rows = [row for mix, index in searches["one act"] for row in rows_of(mix, index, rng)]
    print(f"theme: {len(rows)} segments, {sum(right for _, right in rows)} of them right")
    update(args.work, fitted(rows, fixed=OTHER_SCORES))


if __name__ == "__main__":
    main()
