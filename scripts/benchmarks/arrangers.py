"""Measure what arrangers do in Lakh's real medleys: which keys and tempos they keep, and what they quote.

The medleys have no labels, so the figures are those of the sure rows that a search of the filler gives.
"""

import argparse
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

import medley
from medley import Fragment, Index
from medley.api import with_section
from medley.library import IndexSnapshot
from medley.search.options import FILE
from medley.search.segment import logit
from scripts.benchmarks.scoring import show

MEDLEY_TITLE = re.compile(r"medley|mega ?mix|hit ?mix|potpourri", re.IGNORECASE)
OPENING_SECONDS = 30.0
SAME_TEMPO = 0.05
RANDOM_PLACES = 8


def sure_rows(mix: Path, index: Index) -> list[Fragment]:
    """Return each song's longest row, among those that the notes alone make sure."""
    rows = medley.identify(mix, index).fragments
    sure = (row for row in rows if row.scores.get("notes", 0) >= logit(FILE.timeline.sure))
    return list({row.song: row for row in sorted(sure, key=lambda row: row.end - row.start)}.values())


def quoted(rows: list[Fragment], songs: IndexSnapshot) -> dict[str, float]:
    sections = [with_section(row, songs).section or "" for row in rows]
    return {
        "chorus": float(np.mean([section.startswith("chorus") for section in sections])),
        "opening": float(np.mean([row.song_start < OPENING_SECONDS for row in rows])),
    }


def at_random(row: Fragment, songs: IndexSnapshot, rng: np.random.Generator) -> Fragment:
    """Return a cut of the same length from anywhere in the song."""
    length, record = (row.end - row.start) * row.tempo_ratio, songs.find(row.song)
    assert record is not None
    start = rng.uniform(0, max(0.0, record.duration - length))
    return replace(row, song_start=start, song_end=start + length, jumps=())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="the folder in which `scale` has left its filler")
    parser.add_argument("lakh", type=Path, help="the clean_midi folder")
    args = parser.parse_args()
    mixes = sorted(path for path in args.lakh.glob("*/*.mid") if MEDLEY_TITLE.search(path.name))
    index, rng = Index(*sorted(args.work.glob("filler-*"))).without(*mixes), np.random.default_rng(0)
    medleys = [rows for mix in mixes if len(rows := sure_rows(mix, index)) > 1]
    rows = [row for own in medleys for row in own]
    kept_keys = [[round(row.transpose) == 0 for row in own] for own in medleys]
    kept_tempos = [[abs(row.tempo_ratio - 1) <= SAME_TEMPO for row in own] for own in medleys]
    print(f"{len(rows)} sure songs in {len(medleys)} of {len(mixes)} medleys")
    for name, kept in (("key", kept_keys), ("tempo", kept_tempos)):
        shares = {
            "songs": np.concatenate(kept).mean(),
            "medleys_mostly": np.mean([np.mean(one) >= 0.5 for one in kept]),
        }
        show(f"the {name} is kept", shares)
    with index.snapshot() as songs:
        show("quoted", quoted(rows, songs))
        show("cut at random", quoted([at_random(row, songs, rng) for row in rows * RANDOM_PLACES], songs))


if __name__ == "__main__":
    main()
