"""Collect what the search proposes for medleys of rendered passages: the comparer's training material.

One performance of each passage is indexed, and medleys are cut from the others. They are spliced as chroma,
which is far quicker than rendering them.
"""

import argparse
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from medley.features import stored
from medley.features.embedding import ALIGN_FPS
from medley.features.frames import resampled
from medley.features.types import BANDS, CHROMA_FPS, MELODY, Features
from medley.results import Span
from medley.search.alignment import Alignment
from medley.search.context import SearchContext, open_search
from medley.search.options import FILE
from medley.search.retrieve.align import align_candidates
from medley.search.retrieve.chunks import Chunk, tempo_of
from medley.search.retrieve.rescoring import sides
from medley.search.retrieve.scan import candidates_in
from medley.search.retrieve.shortlist import Region, Shortlist, shortlist_for
from scripts.training.material.faults import worn
from scripts.training.material.heard import Pairs, load_pairs
from scripts.training.material.render import FRAMES, shards
from scripts.training.shelf import Shelf
from scripts.training.work import arguments, save_arrays

CUTS = 12
CUT_SECONDS = (6, 16)
SCORE_SHARES = {"index": 0.3, "mix": 0.05}
WORN_SHARE = 0.5
TUNE_ONLY_SHARE = 0.25
MEDLEYS_PER_FILE = 25
UNSEARCHED_MEDLEYS = 3
"""For each medley that is searched, this many are only aligned with their own songs, which is quicker."""
EXAMPLE_FRAMES = 90
EASY_Q, EASY_SHARE = 22.0, 0.25
"""Only EASY_SHARE of the right songs above EASY_Q are kept.

A wrong song that strong is dropped, since it is likely the same song under another title.
"""
LEVELS = 64
"""A value of 1 is stored as this many steps of a byte."""
SEARCH = FILE.changed(
    shortlist={"tempo_steps": (-1, 0, 1), "from_hours": 0}, align={"margin": 9.0}, scan={"depth": 6}
)


class Cut(NamedTuple):
    pair: int
    span: Span


def performance(pairs: Pairs, pair: int, side: int, use: str, rng: np.random.Generator) -> np.ndarray:
    if rng.random() < SCORE_SHARES[use]:
        return pairs.true[pair, side].astype("f4")
    chroma = pairs.heard[pair, side].astype("f4")
    return worn(chroma, rng) if rng.random() < WORN_SHARE else chroma


def as_features(chroma: np.ndarray) -> Features:
    frames = len(chroma)
    return Features(chroma, np.zeros(frames, "f4"), np.zeros((frames, BANDS), "f4"), frames / CHROMA_FPS)


def draw_medley(
    pairs: Pairs, chosen: np.ndarray, side: int, tempo: float, rng: np.random.Generator
) -> tuple[Features, list[Cut]]:
    pieces, cuts, now = [], [], 0.0
    for pair in chosen:
        steps = np.arange(round(rng.uniform(*CUT_SECONDS) * CHROMA_FPS)) * tempo * rng.uniform(0.94, 1.06)
        whole = performance(pairs, pair, side, "mix", rng)
        pieces.append(
            np.roll(resampled(whole, rng.uniform(0, FRAMES - steps[-1]) + steps), rng.integers(12), 2)
        )
        cuts.append(Cut(pair, Span(now, now := now + len(steps) / CHROMA_FPS)))
    return as_features(np.concatenate(pieces)), cuts


def examples(
    context: SearchContext, chunk: Chunk, found: list[Alignment], cuts: list[Cut], titles: np.ndarray
) -> list[dict[str, Any]]:
    """Return each alignment around its best part, with the frames in which its song really plays."""
    rows = []
    for alignment in found:
        pair, core = int(alignment.record.song), alignment.best_part()
        first = (core.first + core.stop - EXAMPLE_FRAMES) // 2
        part = alignment.within(first, first + EXAMPLE_FRAMES)
        same = [cut for cut in cuts if titles[cut.pair] == titles[pair]]
        times, playing = np.arange(part.first, part.stop) / ALIGN_FPS, np.zeros(len(part.steps), bool)
        for cut in same:
            playing |= (times >= cut.span.start) & (times < cut.span.end)
        # Another passage of the right song may or may not be a repeat of this one.
        if playing.any() and (same[0].pair != pair or playing.sum() < 4 * ALIGN_FPS):
            continue
        if core.q > EASY_Q and (not playing.any() or hash((pair, first)) % 100 > 100 * EASY_SHARE):
            continue
        mix, song, path = sides(context, chunk, part)
        inside = np.abs(part.steps["song_time"] * CHROMA_FPS - FRAMES / 2) < FRAMES / 2 - 4
        row = {"path": path, "gain": part.steps["gain"], "playing": playing, "usable": inside}
        row["sides"] = np.rint(np.stack([mix, song], axis=1) * LEVELS).clip(-127, 127).astype(np.int8)
        missing = EXAMPLE_FRAMES - len(times)
        row = {name: np.pad(a, [(0, missing), *[(0, 0)] * (a.ndim - 1)]) for name, a in row.items()}
        rows.append(row | {"title": titles[pair]})
    return rows


def search_medley(
    pairs: Pairs, side: int, shelf: Any, shortlist: Shortlist | None, rng: np.random.Generator
) -> list[dict[str, Any]]:
    tune_only, step = rng.random() < TUNE_ONLY_SHARE, int(rng.integers(-1, 2))
    chosen = rng.choice(len(pairs.titles), 4 * CUTS, replace=False)
    if tune_only:
        chosen = chosen[pairs.true[chosen, side, :, MELODY].sum(axis=2).mean(axis=1) > 0.5]
    mix, cuts = draw_medley(pairs, chosen[:CUTS], side, tempo_of(step), rng)
    chunk = Chunk(mix, [Span(0, mix.duration)], tune_only=tune_only)
    with open_search(mix, shelf, SEARCH) as context:
        own = [Region(shelf.songs[cut.pair], slice(0, None), cut.span, (step,)) for cut in cuts]
        candidates = candidates_in(context, chunk, shortlist(chunk) if shortlist else own)
        return examples(context, chunk, align_candidates(context, chunk, candidates), cuts, pairs.titles)


def files(work: Path) -> list[Path]:
    return sorted((work / "proposals").glob("*.npz"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, choices=(0, 1), default=0, help="the performance to index")
    parser.add_argument("--files", type=int, default=8)
    args = arguments(parser)
    pairs, rng = load_pairs(shards(args.work)), np.random.default_rng(args.side)
    indexed = (performance(pairs, pair, args.side, "index", rng) for pair in range(len(pairs.titles)))
    shelf: Any = Shelf({f"{pair:06}": stored.to_arrays(as_features(one)) for pair, one in enumerate(indexed)})
    with open_search(as_features(pairs.heard[0, 0]), shelf, SEARCH) as context:
        shortlist = shortlist_for(context)
        for number in range(args.files):
            if not (path := args.work / "proposals" / f"{args.side}-{number:03}.npz").exists():
                rng, rows = np.random.default_rng([args.side, number]), []
                for used in [shortlist, *[None] * UNSEARCHED_MEDLEYS] * MEDLEYS_PER_FILE:
                    rows += search_medley(pairs, 1 - args.side, shelf, used, rng)
                save_arrays(path, {name: np.array([row[name] for row in rows]) for name in rows[0]})
                print(
                    f"{path.name}: {sum(row['playing'].any() for row in rows)} right of {len(rows)}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
