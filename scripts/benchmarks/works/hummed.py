"""Index tunes that are only sung, and seek them in medleys that a band plays, as MIDI and as audio.

Synthetic singers sing POP909 tunes. Real ones come from the Sight-Singing Vocal Dataset, where the band plays
the written pitches in another singer's rhythm. One-line MIDI files of the tunes show what can be reached.
"""

import argparse
import json
import shutil
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

import medley
from medley.demo import write_wav
from medley.features.midi.notes import read_parts
from medley.features.spectrum import SAMPLE_RATE
from scripts.benchmarks.scoring import report
from scripts.benchmarks.singing import exercises, write_tune
from scripts.corpus.datasets import Folders, add_folder_options, given_folders
from scripts.corpus.medleys import MEDLEY_FONT
from scripts.corpus.restyling import LEADS
from scripts.corpus.sequences import RATE, sequence_of
from scripts.corpus.works import references
from scripts.training.material.arranging import Band, new_backing, passage, read_song, rephrase, retime
from scripts.training.material.faults import wander
from scripts.training.material.singer import sing

TUNE_SECONDS = 40
MEDLEYS, CUTS, CUT_SECONDS = 12, 5, (12, 22)
UNINDEXED = 4
SINGERS = {"steady": (0.1, 0.15), "loose": (0.3, 0.7)}
"""Each has the spread of its notes' errors and of its key's drift, in semitones."""


def pop_tunes(folders: Folders, folder: Path, rng: np.random.Generator) -> dict[str, Band]:
    """Write each tune as every singer sings it. Return the bands that play them, with times in seconds."""
    bands = {}
    for name, file in references("restyled").items():
        if song := read_song(str(folders.find(file))):
            bands[name] = passage(song, song.tune.starts[0] - 1, song.beat, TUNE_SECONDS, 0)
    for name, band in list(bands.items())[UNINDEXED:]:
        sequence_of([band.tune], TUNE_SECONDS).dump_midi(_made(folder / "written") / f"{name}.mid")
        for singer, (error, drift) in SINGERS.items():
            tune = rephrase(band, rng).tune if singer == "loose" else band.tune
            errors = rng.normal(0, error, len(tune.starts)) + drift * wander(rng, len(tune.starts), 12)
            tune = replace(tune, pitches=tune.pitches + errors)
            voice = sing(tune, TUNE_SECONDS * SAMPLE_RATE, rng, rng.uniform(-6, 6), spoken=False)
            write_wav(_made(folder / singer) / f"{name}.wav", 0.5 * voice / np.abs(voice).max(), SAMPLE_RATE)
    return bands


def sung_exercises(singing: Path, folder: Path, rng: np.random.Generator) -> dict[str, Band]:
    bands = {}
    for first, second, *_ in (takes for takes in exercises(singing) if len(takes) > 1):
        write_tune(first, played := _made(folder / "played") / f"{first.name}.mid")
        [tune] = read_parts(played)
        bands[first.name] = new_backing(
            Band(tune, (), np.median(np.diff(tune.starts))), rng, same_chords=True
        )
        if len(bands) > UNINDEXED:
            write_tune(second, _made(folder / "written") / played.name)
            shutil.copy(second / f"{second.name}.mp3", _made(folder / "real") / f"{first.name}.mp3")
    return bands


def write_medleys(bands: Mapping[str, Band], folder: Path, font: Path, rng: np.random.Generator) -> None:
    for number in range(MEDLEYS):
        parts, truth, now = [[] for _ in range(3)], [], 0.0
        for name in map(str, rng.choice(list(bands), CUTS, replace=False)):
            band, speed = bands[name], np.exp(rng.normal(0, 0.12))
            seconds = min(rng.uniform(*CUT_SECONDS), band.length / speed)
            cut = passage(
                band, rng.uniform(0, band.length - seconds * speed), 1 / speed, seconds, rng.integers(-5, 7)
            )
            for own, part in zip(
                parts, (cut.tune, *(one for one in cut.backing if not one.is_drum)), strict=False
            ):
                own.append(retime(part, np.array([0, seconds]), now + np.array([0, seconds])))
            is_indexed = name in list(bands)[UNINDEXED:]
            truth.append({"song": name if is_indexed else None, "start": now, "end": (now := now + seconds)})
        fields = ("starts", "ends", "pitches", "loudness", "pedalled_ends")
        tune, *backing = (
            replace(
                own[0], **{field: np.concatenate([getattr(one, field) for one in own]) for field in fields}
            )
            for own in parts
            if own
        )
        sequence = sequence_of([replace(tune, program=rng.choice(LEADS)), *backing], now)
        sequence.dump_midi(path := _made(folder) / f"{number:02}.mid")
        write_wav(path.with_suffix(".wav"), sequence.play(font), RATE)
        path.with_suffix(".truth.json").write_text(json.dumps({"duration": now, "fragments": truth}))


def _made(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    parser.add_argument("--singing", type=Path, required=True, help="the data set's `dataset` folder")
    parser.add_argument("--seed", type=int, default=0)
    add_folder_options(parser, "pop909", "fonts")
    args = parser.parse_args()
    folders, rng = given_folders(args), np.random.default_rng(args.seed)
    for source, make, data in (("pop", pop_tunes, folders), ("exercises", sung_exercises, args.singing)):
        if not (folder := args.work / f"hummed-{source}-{args.seed}").is_dir():
            write_medleys(make(data, folder, rng), folder / "medleys", folders.find(MEDLEY_FONT), rng)
        for singer in (one for one in ("written", *SINGERS, "real") if (folder / one).is_dir()):
            shutil.rmtree(index := folder / f"index-{singer}", ignore_errors=True)
            medley.Index(index).add(folder / singer)
            for kind in ("mid", "wav"):
                mixes = sorted(folder.glob(f"medleys/*.{kind}"))
                report(f"{source}, {singer}, in {kind}", [medley.identify(mix, index) for mix in mixes], None)


if __name__ == "__main__":
    main()
