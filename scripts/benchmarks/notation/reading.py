"""Count the scores below each folder that are read, refused with a one-line error, or crash the reader.

Each tune of an ABC book counts as a score.

    python -m scripts.benchmarks.notation.reading FOLDER... [--sample N]
"""

import argparse
import random
import time
import traceback
from collections import Counter
from pathlib import Path

from medley.errors import InputError
from medley.features.midi.bars import bar_table
from medley.features.midi.notes import is_score, read_parts
from medley.features.midi.words import midi_lyrics
from medley.notation.files import tunes_of

EXTENSIONS = (".abc", ".musicxml", ".mxl", ".xml")


def scores_in(folder: Path) -> list[str]:
    files = sorted(str(path) for path in folder.rglob("*") if path.suffix.lower() in EXTENSIONS)
    return [score for file in files for score in tunes_of(file) or [file]]


def outcome(score: str) -> str:
    if not is_score(score):
        print(f"not recognised: {score}")
        return "not recognised"
    try:
        read_parts(score), bar_table(score), midi_lyrics(score)
    except InputError as error:
        print(f"refused: {error}")
        return "refused"
    except Exception:
        print(f"crashed: {score}\n{traceback.format_exc()}")
        return "crashed"
    return "read"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--sample", type=int, help="read only this many scores of each folder")
    arguments = parser.parse_args()
    for folder in arguments.folders:
        scores = scores_in(folder)
        scores = random.Random(0).sample(scores, min(len(scores), arguments.sample or len(scores)))
        began = time.perf_counter()
        counts = Counter({"read": 0, "refused": 0, "crashed": 0})
        counts.update(map(outcome, scores))
        each = (time.perf_counter() - began) / max(1, len(scores))
        print(f"{folder}: {len(scores)} scores, {dict(counts)}, {each:.3f} s each", flush=True)


if __name__ == "__main__":
    main()
