"""The verdicts of `compare` on real pairs of each kind."""

import argparse
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import medley
from medley.audio import load
from medley.demo import write_wav
from scripts.benchmarks.scoring import truth_of

UNRELATED_EACH, MEDLEYS = 2, 6
EXCERPT_RATE, EXCERPT_SECONDS, NOISE_DB = 16_000, (40, 70), 20


def pairs(corpus: Path, work: Path, rng: np.random.Generator) -> Iterator[tuple[str, Path, Path]]:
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("work", type=Path)
    args, verdicts = parser.parse_args(), dict[str, Counter[str]]()
    for kind, one, other in pairs(args.corpus, args.work, np.random.default_rng(1)):
        verdicts.setdefault(kind, Counter())[medley.compare(one, other).verdict] += 1
    for kind, counts in verdicts.items():
        print(f"{kind:24}{counts.total()} pairs:", dict(counts.most_common()))


if __name__ == "__main__":
    main()
