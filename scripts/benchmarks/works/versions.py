"""What a search gains from a work's other versions: two recordings of each song, and a band's first night."""

import argparse
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np

import medley
from medley.demo import write_wav
from medley.export.rows import with_each_row
from scripts.benchmarks.scoring import add_save_option, report, truth_of
from scripts.benchmarks.works.groups import with_versions
from scripts.corpus.datasets import Folders, add_folder_options, given_folders
from scripts.corpus.medleys import MEDLEY_FONT
from scripts.corpus.sequences import RATE, read_sequence
from scripts.corpus.songs import SONG_FONT
from scripts.corpus.works import table

SONGS_A_SET, PLAYED_SECONDS = 5, 80.0
TEMPO_SPREAD, WIDEST_KEY_CHANGE = 0.05, 2


def searched(mixes: list[Path], index: medley.Index) -> list[medley.Timeline]:
    """Name each row by its work. A version that was not grouped has its work's name as the end of its id."""
    with index.frozen() as frozen:
        timelines = [medley.identify(mix, frozen) for mix in mixes]
    return [
        with_each_row(one, lambda row: replace(row, song=(row.work or row.song).rpartition("/")[2]))
        for one in timelines
    ]


def night(folder: Path, font: Path, folders: Folders, rng: np.random.Generator) -> list[Path]:
    """The band plays the opening of one sequence of each `remade` song, in a new order, key and tempo."""
    if not folder.is_dir():
        works = [work for work in table()["remade"] if work.indexed and work.versions]
        folder.mkdir(parents=True)
        for number, places in enumerate(
            np.array_split(rng.permutation(len(works)), len(works) // SONGS_A_SET)
        ):
            sounds, truth, now = [], [], 0.0
            for work in (works[place] for place in places):
                speed, key = (
                    np.exp(rng.normal(0, TEMPO_SPREAD)),
                    rng.integers(-WIDEST_KEY_CHANGE, WIDEST_KEY_CHANGE + 1),
                )
                sequence = read_sequence(folders.find(work.versions[0]))
                start = sequence.onsets()[0]
                sounds.append(sequence.excerpt(start, start + PLAYED_SECONDS, speed, key).play(font))
                truth.append({"song": work.song, "start": now, "end": (now := now + len(sounds[-1]) / RATE)})
            mix = write_wav(folder / f"{folder.name}-{number}.wav", np.concatenate(sounds), RATE)
            mix.with_suffix(".truth.json").write_text(json.dumps({"duration": now, "fragments": truth}))
    return sorted(folder.glob("*.wav"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("work", type=Path)
    add_folder_options(parser, "lakh", "fonts")
    add_save_option(parser)
    args, rng = parser.parse_args(), np.random.default_rng(0)
    folders, apart = given_folders(args), with_versions(args.corpus, args.work)

    def copy_of(index: medley.Index) -> medley.Index:
        shutil.rmtree(folder := args.work / "changed", ignore_errors=True)
        return medley.Index(shutil.copytree(index.paths[0], folder))

    (alone := medley.Index(args.work / "covers")).add(args.corpus / "covers/songs")
    medley.find_groups(grouped := copy_of(apart))
    indexed = {path.name for path in args.corpus.glob("remade/songs/*")}
    unindexed = [song.path for song in apart.songs() if Path(song.path).name not in indexed]
    medleys = sorted(args.corpus.glob("remade/medleys/*.wav"))
    for label, index in (("one version", alone), ("two versions", apart), ("two, grouped", grouped)):
        report(f"remade, {label}", searched(medleys, index.without(*unindexed)), args.save)
    first, second = (
        night(args.work / name, folders.find(font), folders, rng)
        for name, font in (("first-night", SONG_FONT), ("second-night", MEDLEY_FONT))
    )
    report("second night", searched(second, alone), args.save)
    taught = copy_of(alone)
    for mix in first:
        rows = [{**row, "title": row["song"]} for row in truth_of(medley.Timeline(str(mix), 0, ()))]
        taught.learn(mix, medley.load_timeline(json.dumps({"fragments": rows}).encode()))
    report("second night, first learned", searched(second, taught), args.save)


if __name__ == "__main__":
    main()
