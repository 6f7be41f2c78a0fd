"""Check `identify --beats` and `split --on-bars` on the DJ mixes, against the analysis of each whole song.

The songs' tempos, keys and bar lines are medley's own, so this measures agreement and not accuracy.
"""

import argparse
import json
from functools import cache
from pathlib import Path

import numpy as np

import medley
from medley import structure
from medley.structure.chord_names import key_name
from medley.structure.mixes import on_bars
from scripts.benchmarks.analysis import scoring
from scripts.benchmarks.analysis.bars import TOLERANCE
from scripts.benchmarks.analysis.scoring import Document

KEYS = [key_name(key) for key in range(24)]
IN_TUNE = 0.25
"""A cut has a key only if it is transposed by whole semitones, give or take this much."""


@cache
def whole_song(songs: Path, song: str) -> tuple[structure.Bars, int]:
    (path,) = songs.glob(f"{song}.*")
    return structure.bars(path), KEYS.index(structure.chords(path).key or "")


def lines_in_the_mix(songs: Path, cut: Document) -> np.ndarray:
    return (
        cut["start"]
        + (np.array(whole_song(songs, cut["song"])[0].bars) - cut["song_start"]) / cut["tempo_ratio"]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="the folder that holds the set `dj`")
    parser.add_argument("work", type=Path)
    args = parser.parse_args()
    (index := medley.Index(args.work / "dj")).add(songs := args.corpus / "dj/songs")
    marks: dict[str, list[bool]] = {"tempo": [], "key": [], "edge on a bar line": [], "the same, unmoved": []}
    for mix in sorted((args.corpus / "dj/medleys").glob("*.wav")):
        cuts = [
            cut for cut in json.loads(mix.with_suffix(".truth.json").read_text())["fragments"] if cut["song"]
        ]
        timeline = medley.identify(mix, index, beats=True)
        for row in timeline.fragments:
            for cut in (
                one
                for one in cuts
                if one["song"] == row.song and one["start"] < (row.start + row.end) / 2 < one["end"]
            ):
                bars, key = whole_song(songs, row.song)
                marks["tempo"].append(
                    abs((row.bpm or 0) / cut["tempo_ratio"] / bars.bpm - 1) <= scoring.BAR_TOLERANCE
                )
                if abs(cut["transpose"] - (shift := round(cut["transpose"]))) <= IN_TUNE:
                    marks["key"].append(row.key == KEYS[key // 12 * 12 + (key + shift) % 12])
        for name, rows in (
            ("edge on a bar line", on_bars(timeline, mix)[0]),
            ("the same, unmoved", timeline),
        ):
            for before, after in zip(rows.fragments, rows.fragments[1:], strict=False):
                near = [
                    cut
                    for cut in cuts
                    if cut["song"] in (before.song, after.song)
                    and cut["start"] - 5 < after.start < cut["end"] + 5
                ]
                if before.end == after.start and near:
                    lines = np.concatenate([lines_in_the_mix(songs, cut) for cut in near])
                    marks[name].append(np.abs(lines - after.start).min() <= TOLERANCE)
    for name, own in marks.items():
        print(f"{name}: {sum(own)} of {len(own)}")


if __name__ == "__main__":
    main()
