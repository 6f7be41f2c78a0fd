"""Measure how often a MIDI file's written bars are trusted, and how often listening agrees with them.

Each file is also tried with its notes stretched against its grid, as if played in without a click.

    python -m scripts.benchmarks.notation.metre FOLDER [--sample N]
"""

import argparse
import random
import warnings
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from medley.errors import InputError
from medley.features import extract
from medley.features.midi.bars import written_beats
from medley.features.midi.notes import read_score
from medley.structure.song import Song

STRETCHES = (0.7, 1.4)
SAME_LENGTH = 0.03


def without_click(path: Path, stretch: float, target: Path) -> Path:
    score = read_score(path)
    for track in score.tracks:
        for note in track.notes:
            note.time = round(note.time * stretch)
    score.dump_midi(target)
    return target


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sample", type=int, default=200)
    arguments, chance, counts = parser.parse_args(), random.Random(0), Counter[str]()
    files = sorted(arguments.folder.rglob("*.mid"))
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        for path in chance.sample(files, min(len(files), arguments.sample)):
            try:
                beats, features = written_beats(path), extract(path)
            except InputError:
                continue
            counts["files"] += 1
            if beats is not None:
                ratio = Song(features).metre.bar_length / np.median(np.diff(beats.lines))
                free = without_click(path, chance.uniform(*STRETCHES), Path(folder, "free.mid"))
                counts["trusted"] += 1
                counts["of those, listening finds the written length"] += bool(abs(ratio - 1) < SAME_LENGTH)
                counts["of those, still trusted without a click"] += written_beats(free) is not None
    for name, count in counts.items():
        print(f"{name}: {count}")


if __name__ == "__main__":
    main()
