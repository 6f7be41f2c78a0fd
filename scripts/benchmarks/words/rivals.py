"""The rivals of the benchmark of words. None of them is a work that the medleys play."""

import csv
import random
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from rapidfuzz import fuzz, process

from medley import Index
from medley.library.words import SOUNDS
from medley.lyrics.files import read_sheet
from medley.lyrics.matching import are_same_words
from medley.lyrics.sounds import spell
from scripts.benchmarks.material.crowd import free_files, played_clips
from scripts.corpus.works import table
from scripts.training.material.songs import is_benchmark_song, title_of

ALIKE_TITLES = 88
"""Lakh misspells titles, so those that are this alike in percent count as one."""
SHEET_WORDS = 260
"""A sheet of the mood set has about this many words and line breaks."""


def free_sheets(mood: Path) -> list[Path]:
    return free_files(mood, "Lyrics/*.txt")


def without_played_works(mood: Path, rivals: Sequence[Index]) -> Index:
    """Return these indexes, less each song that has the title or the words of a work of `scores`."""
    with (mood / "dataset info.csv").open(encoding="utf-16", newline="") as file:
        named = {Path(row["Filename"]).stem: row["Title"] for row in csv.DictReader(file, delimiter=";")}
    names = [*(work.song for work in table()["scores"]), *(named[clip] for clip in played_clips())]
    titles, sheets = (
        {title_of(name) for name in names},
        (mood / f"Lyrics/{one}.txt" for one in played_clips()),
    )
    words = [spell(read_sheet(str(path)).lyrics.text).letters for path in sheets if path.exists()]
    with (index := Index(*rivals)).snapshot() as songs:
        sounds = dict(zip(songs.with_words, songs.read_many(songs.with_words, SOUNDS), strict=True))
        played = [
            one.path
            for one in songs.songs_and_sheets
            if is_benchmark_song(Path(one.path), titles)
            or process.extractOne(title_of(one.path), titles, scorer=fuzz.ratio, score_cutoff=ALIKE_TITLES)
            or (one in sounds and any(are_same_words(sounds[one], own) for own in words))
        ]
    return index.without(*played)


def made_up_sheets(models: Sequence[Path], folder: Path, count: int) -> Path:
    """Write sheets in which each word follows the one before as it does somewhere in the `models`.

    They hold the models' stock phrases, so they fit by chance about as real sheets would.
    """
    texts = (read_sheet(str(path)).lyrics.text.replace("\n", " \n ").split(" ") for path in models)
    words, rng, followers = (
        [word for text in texts for word in text if word],
        random.Random(0),
        defaultdict(list),
    )
    for word, following in pairwise([*words, words[0]]):
        followers[word].append(following)
    for number in range(count):
        sheet = ["\n"]
        for _ in range(SHEET_WORDS):
            sheet.append(rng.choice(followers[sheet[-1]]))
        if not (path := folder / f"{number // 1000}" / f"{number}.txt").exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(" ".join(sheet), encoding="utf-8")
    return folder
