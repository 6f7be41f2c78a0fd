"""Print the accuracy figures of docs/accuracy.md from a corpus folder. Indexes are kept in WORK."""

import argparse
import json
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

import medley
from medley import Index, Timeline
from medley.features.lead import lead_weights
from medley.features.notes import read_parts
from medley.features.spectrum import SAMPLE_RATE
from scripts.benchmarks.recut import recut_medleys
from scripts.benchmarks.scoring import claimed_share, figures, is_right, rank_figures, show, truth_of

SETS = ("dj", "arranged", "restyled", "covers")
CONFIDENCE_BANDS = (0.3, 0.6, 0.9, 1.001)
THRESHOLDS = (0.3, 0.9)
SINGLE_SONGS = 3
SUNG_SECONDS = 20


class Benchmark:
    def __init__(self, corpus: Path, work: Path, plans: Path | None) -> None:
        self.corpus, self.work, self.plans = corpus, work, plans
        self.sets = [name for name in SETS if (corpus / name).is_dir()]

    def index(self, name: str, *, melodia: bool = False) -> Index:
        name = "covers" if name == "dj" and "covers" in self.sets else name  # the same recordings
        index = Index(self.work / name)
        index.add(self.corpus / name / "songs", melodia=melodia)
        return index

    def timelines(self, name: str, index: Index, **options: object) -> list[Timeline]:
        return [
            medley.identify(mix, index, **options)
            for mix in sorted((self.corpus / name).glob("medleys/*.wav"))
        ]

    def scores(self, name: str) -> dict[str, Path]:
        if self.plans is None:
            raise SystemExit("this part needs --plans")
        songs = json.loads((self.plans / f"{name}.json").read_text())["songs"]
        return {song: self.plans.parent / "sources" / entry["source"] for song, entry in songs.items()}

    def default(self) -> None:
        for name in self.sets:
            show(f"{name}, default", figures(self.timelines(name, self.index(name))))

    def paper(self) -> None:
        for name in self.sets:
            show(
                f"{name}, paper",
                figures(self.timelines(name, self.index(name, melodia=True), method="paper")),
            )

    def recut(self) -> None:
        drawn = recut_medleys(self.corpus / "covers", self.work / "recut")
        show("covers, recut", figures([medley.identify(mix, index) for mix, index in drawn]))

    def confidence(self) -> None:
        found = []
        for threshold in THRESHOLDS:
            for name in self.sets:
                timelines = self.timelines(name, self.index(name), min_confidence=threshold)
                show(f"{name}, --min-confidence {threshold}", figures(timelines))
                if threshold == THRESHOLDS[0]:
                    found += [
                        (f.confidence, is_right(f, truth_of(t)), name) for t in timelines for f in t.fragments
                    ]
        for label, sets in (("all sets", self.sets), ("covers alone", ["covers"])):
            for low, high in pairwise(CONFIDENCE_BANDS):
                right = [
                    right for confidence, right, name in found if low <= confidence < high and name in sets
                ]
                print(f"{label}, confidence {low:.1f} to {high:.1f}: {sum(right)} of {len(right)} right")

    def strangers(self) -> None:
        for name in (name for name in ("arranged", "covers") if name in self.sets):
            share = claimed_share(self.timelines(name, self.index("restyled")))
            show(f"{name} against the restyled songs", {"claimed": share})
            timelines = []
            for song in sorted((self.corpus / "restyled").glob("songs/*.flac"))[:SINGLE_SONGS]:
                index = Index(self.work / f"only-{song.stem}")
                index.add(song)
                timelines += self.timelines(name, index)
            show(f"{name} against one of them", {"claimed": claimed_share(timelines)})

    def midi(self) -> None:
        for name in ("arranged", "restyled"):
            (folder := self.work / f"{name}-midi").mkdir(parents=True, exist_ok=True)
            for song, path in self.scores(name).items():
                (folder / f"{song}.mid").write_bytes(path.read_bytes())
            Index(folder).add(folder)
            show(f"{name}, MIDI index", figures(self.timelines(name, Index(folder))))

    def match(self) -> None:
        index, versions = self.index("covers"), sorted((self.corpus / "covers").glob("versions/*"))
        ranked = {path.stem: [found.song for found in medley.match(path, index).matches] for path in versions}
        show("whole covers, match", rank_figures(ranked))

    def sung(self) -> None:
        from scripts.training.arranging import retime, select
        from scripts.training.singer import sing

        for name in ("restyled", "arranged"):
            index, rng, ranked = self.index(name), np.random.default_rng(0), {}
            for song, path in self.scores(name).items():
                parts = [part for part in read_parts(path) if not part.is_drum]
                tune = parts[lead_weights(parts).argmax()]
                span = tune.starts[len(tune.starts) // 3] + np.array(
                    [0, SUNG_SECONDS * rng.uniform(0.8, 1.25)]
                )
                tune = retime(
                    select(tune, (tune.starts >= span[0]) & (tune.starts < span[1])),
                    span,
                    np.array([0, SUNG_SECONDS]),
                )
                voice = sing(tune, SUNG_SECONDS * SAMPLE_RATE, rng, rng.uniform(-6, 6), spoken=False)
                ranked[song] = [found.song for found in medley.match(voice, index, rate=SAMPLE_RATE).matches]
            show(f"{name}, synthetic solo voice, match", rank_figures(ranked))

    def essentia(self) -> None:
        from scripts.benchmarks import peers

        chroma = {}
        with ProcessPoolExecutor() as pool:
            for group in ("songs", "versions"):
                paths = sorted((self.corpus / "covers" / group).iterdir())
                profiles = pool.map(partial(peers.hpcp, frames_per_second=2), paths)
                chroma[group] = dict(zip((path.stem for path in paths), profiles, strict=True))
            ranked = {}
            for song, query in chroma["versions"].items():
                distances = pool.map(partial(peers.distance, query), chroma["songs"].values())
                ranked[song] = [name for _, name in sorted(zip(distances, chroma["songs"], strict=True))]
        show("whole covers, essentia", rank_figures(ranked))


def main() -> None:
    parts = ["default", "paper", "recut", "confidence", "strangers", "match", "essentia", "midi", "sung"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts[:2])
    parser.add_argument(
        "--plans", type=Path, help="the corpus's plans, with `sources` beside them; for midi and sung"
    )
    args = parser.parse_args()
    benchmark = Benchmark(args.corpus, args.work, args.plans)
    for part in args.parts:
        getattr(benchmark, part)()


if __name__ == "__main__":
    main()
