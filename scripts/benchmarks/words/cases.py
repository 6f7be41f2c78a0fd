"""The medleys and the index of each row of the table. Indexes are kept in WORK."""

import argparse
from pathlib import Path

from medley import Index
from scripts.benchmarks.material.crowd import kept_crowd
from scripts.benchmarks.material.sets import Sets, works_of
from scripts.benchmarks.words.rivals import free_sheets, made_up_sheets, without_played_works

CASES = ("scores", "scores-large", "sheets", "covers", "covers-large", "remade", "dj", "gig", "sheets-huge")
HUGE = 100_000


class Cases(Sets):
    def __init__(self, corpus: Path, work: Path, mood: Path, model: str | None) -> None:
        super().__init__(corpus, work)
        self.mood, self.model = mood, model

    def case(self, name: str) -> tuple[list[Path], Index]:
        kind, _, size = name.partition("-")
        medleys, own = self.medleys(kind), self.index_with_words(kind, self.model)
        rivals = [kept_crowd(self.work, works_of(kind))] if size == "large" else []
        if name in ("scores-large", "sheets", "sheets-huge"):
            rivals.append(self.sheets("free-sheets", *free_sheets(self.mood)))
            own = Index(own, without_played_works(self.mood, rivals))
            rivals = []
        if size == "huge":
            folder = made_up_sheets(free_sheets(self.mood), self.work / "made-up", HUGE)
            rivals = [self.sheets("made-up-sheets", folder)]
        return medleys, Index(own, *rivals)


def parse(parser: argparse.ArgumentParser, cases: tuple[str, ...]) -> tuple[argparse.Namespace, Cases]:
    for name in ("corpus", "work", "mood"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--cases", nargs="*", choices=CASES, default=cases)
    parser.add_argument("--words-model")
    args = parser.parse_args()
    return args, Cases(args.corpus, args.work.absolute(), args.mood, args.words_model)
