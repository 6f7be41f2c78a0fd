"""The verdicts of `compare` on real pairs of each kind."""

import argparse
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

import medley
from medley.audio import load
from medley.demo import write_wav
from scripts.benchmarks.scoring import truth_of
from scripts.corpus.datasets import Folders, add_folder_options, given_folders
from scripts.corpus.works import table

UNRELATED_EACH, MEDLEYS, SCORE_PAIRS = 2, 6, 90
EXCERPT_RATE, EXCERPT_SECONDS, NOISE_DB = 16_000, (40, 70), 20


def recorded_pairs(corpus: Path, work: Path, rng: np.random.Generator) -> Iterator[tuple[str, Path, Path]]:
    """Yield each pair's kind, and its two files."""
    songs = sorted(corpus.glob("covers/songs/*"))
    for song in songs:
        version = corpus / "covers/versions" / song.name
        yield "covers", version, song
        for other in rng.choice([one for one in songs if one != song], UNRELATED_EACH, replace=False):
            yield "unrelated", version, other
    work.mkdir(parents=True, exist_ok=True)
    for song in songs[::3]:
        excerpt = load(song, EXCERPT_RATE)[slice(*(EXCERPT_RATE * one for one in EXCERPT_SECONDS))]
        excerpt += rng.standard_normal(len(excerpt)) * excerpt.std() * 10 ** (-NOISE_DB / 20)
        yield "noisy excerpts", write_wav(work / "excerpt.wav", excerpt, EXCERPT_RATE), song
    for name in ("dj", "covers"):
        for mix in sorted(corpus.glob(f"{name}/medleys/*.wav"))[:MEDLEYS]:
            played = {row["song"] for row in truth_of(medley.Timeline(str(mix), 0, ()))}
            yield from ((f"`{name}` and its songs", mix, song) for song in songs if song.stem in played)


def tune_pairs(book: Path, work: Path, rng: np.random.Generator) -> Iterator[tuple[str, Path, Path]]:
    """Dance tunes of one kind share rhythms, chords and phrases, so they are the hardest strangers."""
    tunes = [f"X:{text.strip()}\n" for text in re.split(r"^X:", book.read_text(), flags=re.MULTILINE)[1:]]

    def written(name: str, *texts: str) -> Path:
        (path := work / f"{name}.abc").write_text("\n".join(texts))
        return path

    for number in range(SCORE_PAIRS):
        three = [tunes[place] for place in rng.choice(len(tunes), 3, replace=False)]
        yield "unrelated tunes", written("one", three[0]), written("other", three[1])
        if number % 3 == 0:
            yield "a set of three and its tune", written("one", *three), written("other", three[1])


def sequence_pairs(folders: Folders, rng: np.random.Generator) -> Iterator[tuple[str, Path, Path]]:
    works = [(one.reference, one.versions[0]) for one in table()["arranged"] if one.indexed and one.versions]
    for place, (one, other) in enumerate(works):
        stranger = works[(place + rng.integers(1, len(works))) % len(works)][0]
        yield "two sequences of a song", folders.find(one), folders.find(other)
        yield "unrelated sequences", folders.find(one), folders.find(stranger)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--book", type=Path, required=True, help="an ABC book, such as Nottingham's jigs")
    add_folder_options(parser, "lakh")
    args, verdicts, rng = parser.parse_args(), dict[str, Counter[str]](), np.random.default_rng(1)
    warnings.simplefilter("ignore", medley.MedleyWarning)
    for kind, one, other in chain(
        recorded_pairs(args.corpus, args.work, rng),
        sequence_pairs(given_folders(args), rng),
        tune_pairs(args.book, args.work, rng),
    ):
        verdicts.setdefault(kind, Counter())[medley.compare(one, other).verdict] += 1
    for kind, counts in verdicts.items():
        print(f"{kind:30}{counts.total()} pairs:", dict(counts.most_common()))


if __name__ == "__main__":
    main()
