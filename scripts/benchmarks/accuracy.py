"""Print the accuracy figures of docs/accuracy.md from a corpus folder. Indexes are kept in WORK."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import medley
from medley import Index, Timeline
from medley.features import extract, stored
from medley.search import pipeline
from medley.search.context import open_search
from scripts.benchmarks.material.sets import DOUBLED, FIELD_SETS, Sets
from scripts.benchmarks.scoring import (
    add_save_option,
    claimed_share,
    rank_figures,
    report,
    show,
    show_calibration,
    truth_of,
)
from scripts.benchmarks.setlists import listed_timelines
from scripts.corpus.datasets import DATA_SETS, Folders
from scripts.training.shelf import Shelf

SETS = ("remade", "covers", "dj", "arranged", "restyled", "scores")
THRESHOLDS = (0.3, 0.9)
SINGLE_SONGS = 3
SEARCHED = (stored.CHROMA, stored.TUNING, stored.BANDS, stored.PEAKS, *stored.DERIVED)


class Benchmark(Sets):
    def __init__(self, corpus: Path, work: Path, folders: Folders, saved: Path | None) -> None:
        super().__init__(corpus, work, folders)
        self.saved, self.sets = saved, [name for name in SETS if (corpus / name).is_dir()]

    def timelines(self, name: str, index: Index | None = None, **options: object) -> list[Timeline]:
        return [medley.identify(mix, index or own, **options) for mix, own in self.searches(name)]

    def default(self) -> None:
        for name in self.sets:
            report(f"{name}, default", self.timelines(name), self.saved)

    def field(self) -> None:
        for name in FIELD_SETS:
            report(f"{name}, default", self.timelines(name), self.saved)

    def doubled(self) -> None:
        for name in ("remade", "covers", "dj"):
            report(name + DOUBLED, self.timelines(name + DOUBLED), self.saved)

    def mashups(self) -> None:
        report("mashups", self.timelines("mashups"), self.saved)

    def midi_mixes(self) -> None:
        report("MIDI mixes", self.timelines("midi_mixes"), self.saved)

    def concerts(self) -> None:
        for name in ("gig", "segues", "recitals"):
            report(f"{name}, --whole-songs", self.timelines(name, whole_songs=True), self.saved)

    def setlists(self) -> None:
        for name in ("remade", "covers", "gig"):
            for kind, timelines in listed_timelines(self.medleys(name), self.index(name)).items():
                report(f"{name}, --setlist, {kind}", timelines, self.saved)

    def paper(self) -> None:
        for name in self.sets:
            report(
                f"{name}, paper",
                self.timelines(name, self.index(name, melodia=True), method="paper"),
                self.saved,
            )

    def recut(self) -> None:
        report("covers, recut", self.timelines("recut"), self.saved)

    def confidence(self) -> None:
        """A threshold only chooses rows, so one search at the lowest serves for all."""
        found = {name: self.timelines(name, min_confidence=min(THRESHOLDS)) for name in self.sets}
        for threshold in THRESHOLDS:
            for name, timelines in found.items():
                chosen = [_at_least(threshold, timeline) for timeline in timelines]
                report(f"{name}, --min-confidence {threshold}", chosen, self.saved)
        for label, sets in (("all sets", self.sets), ("remade and covers", ("remade", "covers"))):
            show_calibration(label, [timeline for name in sets for timeline in found.get(name, [])])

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

    def left_out(self) -> None:
        """Print how much of a song's time is claimed when it alone is missing from the index."""
        for name in (name for name in ("remade", "arranged") if name in self.sets):
            claimed, total = 0.0, 0.0
            with self.index(name).snapshot() as index:
                arrays = {one.song: {key: index.read(one, key) for key in SEARCHED} for one in index.songs}
            for timeline in self.timelines(name):
                mix = extract(timeline.source)
                for row in (row for row in truth_of(timeline) if row["song"]):
                    with open_search(
                        mix, Shelf({k: v for k, v in arrays.items() if k != row["song"]})
                    ) as context:
                        found = pipeline.identify(context, timeline.source)
                    claimed += sum(
                        max(0, min(f.end, row["end"]) - max(f.start, row["start"])) for f in found.fragments
                    )
                    total += row["end"] - row["start"]
            show(f"{name}, each song left out in turn", {"claimed": claimed / total})

    def midi(self) -> None:
        for name in ("arranged", "restyled"):
            (folder := self.work / f"{name}-midi").mkdir(parents=True, exist_ok=True)
            for song, path in self.scores(name).items():
                (folder / f"{song}.mid").write_bytes(path.read_bytes())
            Index(folder).add(folder)
            report(f"{name}, MIDI index", self.timelines(name, Index(folder)), self.saved)

    def match(self) -> None:
        index, versions = self.index("covers"), sorted((self.corpus / "covers").glob("versions/*"))
        ranked = {path.stem: [found.song for found in medley.match(path, index).matches] for path in versions}
        show("whole covers, match", rank_figures(ranked))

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


def _at_least(confidence: float, timeline: Timeline) -> Timeline:
    fragments, layers = (
        tuple(row for row in rows if row.confidence >= confidence)
        for rows in (timeline.fragments, timeline.layers)
    )
    return replace(timeline, fragments=fragments, layers=layers)


def main() -> None:
    parts = [
        "default",
        "paper",
        "field",
        "doubled",
        "mashups",
        "midi_mixes",
        "concerts",
        "setlists",
        "recut",
        "confidence",
        "strangers",
        "left_out",
        "match",
        "essentia",
        "midi",
    ]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts[:2])
    parser.add_argument("--lakh", type=Path, help=f"{DATA_SETS['lakh']}, for mashups, midi_mixes and midi")
    parser.add_argument("--pop909", type=Path, help=f"{DATA_SETS['pop909']}, for midi")
    add_save_option(parser)
    args = parser.parse_args()
    benchmark = Benchmark(args.corpus, args.work, Folders(lakh=args.lakh, pop909=args.pop909), args.save)
    for part in args.parts:
        getattr(benchmark, part)()


if __name__ == "__main__":
    main()
