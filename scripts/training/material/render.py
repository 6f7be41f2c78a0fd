"""Render pairs of performances of the same passage, frame for frame, with their true chroma."""

import argparse
import json
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from medley.features.levels import Levels
from medley.features.midi.score import note_chroma
from medley.features.types import CHROMA_FPS, MELODY
from medley.similarity.chroma import agreement, note_changes
from scripts.training.material import studio
from scripts.training.material.arranging import Band, passage, read_song, rearrange, rephrase
from scripts.training.material.pairs import PASSAGE_SECONDS
from scripts.training.material.songs import is_held_out, versions_by_title
from scripts.training.work import arguments, save_arrays

FRAMES = PASSAGE_SECONDS * CHROMA_FPS
PAIRS_PER_SHARD = 100
OTHER_VERSION_SHARE = 0.6
STYLES = ("plain", "reorchestrated", "strummed", "restyled", "solo")
STYLE_SHARES = {True: (0.4, 0.5, 0.1, 0, 0), False: (0, 0.15, 0.3, 0.4, 0.15)}
"""The key says whether the second performance starts from another sequencer's version."""
LIVE_SHARE = 0.65
SAME_TUNE, LENT_TUNE_SHARE = 0.4, 0.75
"""Many sequences leave the tune out, and few real covers do. So one version may lend the other its tune."""
FULL_TUNE_NOTES = 35


@cache
def material(work: Path, held_out: bool) -> tuple[dict[str, list[str]], dict[str, list[dict]]]:
    tables = versions_by_title(work), json.loads((work / "pairs.json").read_text())
    titles, pairs = ({t: rows for t, rows in table.items() if is_held_out(t) == held_out} for table in tables)
    return titles, pairs


def draw_pair(work: Path, rng: np.random.Generator) -> tuple[str, Band, Band, str]:
    """Return a title, two bands that play a passage of it in one key and tempo, and the second's style."""
    titles, pairs = material(work, False)
    while True:
        other_version = rng.random() < OTHER_VERSION_SHARE
        names = list(pairs if other_version else titles)
        title = names[rng.integers(len(names))]
        row = pairs[title][rng.integers(len(pairs[title]))] if other_version else None
        song = read_song(row["first"] if row else rng.choice(titles[title]))
        if song is None:
            continue
        beat, key = song.beat * rng.uniform(1, 1.15), int(rng.integers(-3, 4))
        start = (
            row["first_beat"]
            if row
            else 4 * rng.integers(max(1, song.length - PASSAGE_SECONDS / beat) // 4 + 1)
        )
        first = second = passage(song, start, beat, PASSAGE_SECONDS, key)
        if row and (other := read_song(row["second"])):
            shift = (key - row["shift"] + 6) % 12 - 6
            second = passage(other, row["second_beat"], beat / row["ratio"], PASSAGE_SECONDS, shift)
            if rng.random() < 0.5:
                first, second = second, first
            if not _share_tune(first, second) and rng.random() < LENT_TUNE_SHARE:
                first, second = _with_one_tune(first, second, rng)
        style = rng.choice(STYLES, p=STYLE_SHARES[other_version])
        if len(first.tune.starts) >= (FULL_TUNE_NOTES if style in ("restyled", "solo") else 8):
            first = rearrange(first, rng.choice(STYLES[:2], p=(0.7, 0.3)), rng)
            return title, first, rearrange(second, style, rng), style


def _share_tune(first: Band, second: Band) -> bool:
    ours, theirs = (
        note_changes(note_chroma([band.tune], np.ones(1), FRAMES)[::2]) if len(band.tune.starts) else None
        for band in (first, second)
    )
    return ours is not None and theirs is not None and agreement(ours, theirs)[MELODY] >= SAME_TUNE


def _with_one_tune(first: Band, second: Band, rng: np.random.Generator) -> tuple[Band, Band]:
    if len(first.tune.starts) < FULL_TUNE_NOTES:
        first, second = second, first
    if len(first.tune.starts) < FULL_TUNE_NOTES:
        return first, second
    own = (second.tune,) if len(second.tune.starts) else ()
    return first, replace(second, tune=rephrase(first, rng).tune, backing=(*second.backing, *own))


def render_shard(work: Path, number: int) -> None:
    rng = np.random.default_rng(number)
    rows: dict[str, list] = {
        name: [] for name in ("codes", "peaks", "tuning", "chroma", "live", "style", "title")
    }
    for _ in range(PAIRS_PER_SHARD):
        title, *bands, style = draw_pair(work, rng)
        for band in bands:
            live, tuning = rng.random() < LIVE_SHARE, rng.uniform(-0.3, 0.3) * rng.integers(2)
            samples, chroma = studio.record(work, band, FRAMES, rng, live=live, tuning=tuning)
            levels = Levels.measure([samples])
            # Where the tracker chose the neighbouring semitone, the truth moves with it.
            slips = np.rint(tuning - levels.tuning).astype(int)
            chroma = np.take_along_axis(chroma, (np.arange(12) - slips[:, None, None]) % 12, axis=2)
            values = levels.codes, levels.peaks, levels.tuning, chroma.astype("f2"), live, style, title
            for column, value in zip(rows.values(), values, strict=True):
                column.append(value)
    save_arrays(work / "shards" / f"{number:04}.npz", rows)


def shards(work: Path) -> list[Path]:
    return sorted((work / "shards").glob("????.npz"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shards", type=int, default=100)
    args = arguments(parser)
    missing = sorted(set(range(args.shards)) - {int(path.stem) for path in shards(args.work)})
    with ProcessPoolExecutor() as pool:
        list(pool.map(partial(render_shard, args.work), missing))


if __name__ == "__main__":
    main()
