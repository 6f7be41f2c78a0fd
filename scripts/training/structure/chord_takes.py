"""Record the passages that the chord network is fitted on. It needs the sampler's notes; a rerun resumes.

POP909's chords are those of POP909-CL. Lakh's are model-labelled from the notes, where those are clear.
"""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
from symusic import Score, Tempo

from medley.features import chroma_of
from medley.features.levels import Levels
from medley.features.midi.notes import parts_of, read_score
from medley.features.types import CHROMA_FPS
from medley.structure.chord_names import IS_MINOR, NO_CHORD, QUALITIES, ROOTS
from scripts.training.material import studio
from scripts.training.material.arranging import Band, passage, read_song, rearrange, select
from scripts.training.material.songs import benchmark_titles, is_benchmark_song, is_held_out, title_of
from scripts.training.structure import labels
from scripts.training.structure.band import arrange
from scripts.training.work import arguments, save_arrays

SECONDS = 24
FRAMES = SECONDS * CHROMA_FPS
TAKES_PER_SHARD, TAKES_PER_SONG = 120, 2
POP_SHARE, LIVE_SHARE, DRUMS_ALONE_SHARE = 0.35, 0.85, 0.03
LEAST_FIT = 0.72
"""At least this share of the norm of a chord's mean chroma must lie on its template's notes."""
FAINT_NOTE, CLEAR_NOTE = 0.2, 0.5
"""These levels are shares of the chord's strongest pitch class."""
SURROUNDING_EIGHTHS = 64
ANY = np.ones(NO_CHORD + 1, bool)
NONE = np.arange(NO_CHORD + 1) == NO_CHORD


class Labelled(NamedTuple):
    band: Band
    starts: np.ndarray
    """The chords' starts, in beats."""
    allowed: np.ndarray
    """A (starts, chords) mask of the names that count as right."""


def allowed_chords(root: int, intervals: Sequence[int], *, knows_seventh: bool = True) -> np.ndarray:
    """Return a mask of the chords on this root that agree with the intervals' third and seventh, if any."""
    shapes = list(QUALITIES.values())
    is_minor = 3 in intervals
    allowed = (root == ROOTS) & ((is_minor == IS_MINOR) | (not is_minor and 4 not in intervals))
    exact = allowed & np.tile([set(shape) == set(intervals) for shape in shapes], 12)
    return np.append(exact if knows_seventh and exact.any() else allowed, False)


def named(pitches: Sequence[int]) -> np.ndarray:
    """Return a mask of the right names for a chord of POP909-CL, which may be inverted."""
    shapes = [*labels.CHORD_SHAPES, (0, 2, 7), (0, 3, 6, 10), (0, 4, 8)]
    for root in (pitch % 12 for pitch in pitches):
        if (intervals := tuple(sorted({(pitch - root) % 12 for pitch in pitches}))) in shapes:
            return allowed_chords(root, intervals)
    return ANY


def pop_song(path: Path, originals: Path, rng: np.random.Generator) -> Labelled | None:
    score = Score(path)
    if len(score.tracks) != 2:
        return None
    played = arrange(score, Score(originals / path.stem / path.name), rng)
    played.tempos = [Tempo(0, 60.0)]
    tune, *backing = parts_of(played)
    starts, allowed = [0], [NONE]
    for start, end, pitches in labels.annotated_chords(score.tracks[1]):
        starts[-1] = min(starts[-1], start)
        starts += [start, end]
        allowed += [named(pitches), ANY]
    band = Band(tune, tuple(backing), 60 / rng.uniform(65, 150))
    return Labelled(band, np.array(starts) / score.tpq, np.array(allowed))


def lakh_song(path: Path) -> Labelled | None:
    if (band := read_song(str(path))) is None or not labels.follows_its_bars(score := read_score(path)):
        return None
    chords, chroma = labels.estimated_chords(score)
    starts, allowed, last = [], [], 0
    for chord, run in groupby(chords.tolist()):
        first, last = last, last + len(list(run))
        around = chroma[max(0, first - SURROUNDING_EIGHTHS) : last + SURROUNDING_EIGHTHS]
        own, around = (np.roll(some.mean(axis=0), -(chord % 12)) for some in (chroma[first:last], around))
        starts.append(first / 2)
        allowed.append(_as_heard(chord % 12, labels.CHORD_SHAPES[chord // 12], own, around))
    return Labelled(band, np.array(starts), np.array(allowed))


def _as_heard(root: int, shape: tuple[int, ...], own: np.ndarray, around: np.ndarray) -> np.ndarray:
    """Return a mask of the right names for an estimated chord. Both chromas start at the root.

    A chord without a third takes the third that is played around it.
    """
    if not own.any():
        return NONE
    if np.linalg.norm(own[list(shape)]) < LEAST_FIT * np.linalg.norm(own):
        return ANY
    own = own / own.max()
    if own[[3, 4]].max() < FAINT_NOTE or 5 in shape:
        thirds = [third for third in (3, 4) if around[third] > 2 * around[7 - third]]
        return allowed_chords(root, [0, *thirds, 7], knows_seventh=False)
    seventh = own[[10, 11]].max()
    return allowed_chords(
        root, shape, knows_seventh=seventh >= CLEAR_NOTE if shape[3:] else seventh < CLEAR_NOTE
    )


def take(work: Path, song: Labelled, rng: np.random.Generator) -> tuple[np.ndarray, ...] | None:
    """Return a random passage's heard chroma, its notes' chroma and its right names, frame for frame."""
    beat, key = song.band.beat * rng.uniform(0.9, 1.1), int(rng.integers(-3, 4))
    first = rng.uniform(0, max(0, song.band.length - SECONDS / beat))
    band = passage(song.band, first, beat, SECONDS, key)
    band = rearrange(band, rng.choice(["plain", "reorchestrated"]), rng) if len(band.tune.starts) else band
    allowed = song.allowed[
        song.starts.searchsorted(first + np.arange(FRAMES) / CHROMA_FPS / beat, "right") - 1
    ]
    allowed[:, :NO_CHORD] = np.roll(allowed[:, :NO_CHORD], key * len(QUALITIES), axis=1)
    if all(part.is_drum for part in band.backing):
        return None
    if rng.random() < DRUMS_ALONE_SHARE and (drums := tuple(part for part in band.backing if part.is_drum)):
        band = replace(band, tune=select(band.tune, np.arange(0)), backing=drums)
        allowed = np.tile(NONE, (FRAMES, 1))
    samples, notes = studio.record(work, band, FRAMES, rng, live=rng.random() < LIVE_SHARE)
    levels = Levels.measure([samples])
    if np.abs(levels.tuning).max() > 0.5:
        return None
    return chroma_of(levels)[:FRAMES].astype("f2"), notes.astype("f2"), allowed


def shards(work: Path) -> list[Path]:
    return sorted((work / "chords").glob("????.npz"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lakh", type=Path, required=True, help="Lakh's clean_midi folder")
    parser.add_argument("--pop909", type=Path, required=True, help="POP909's POP909 folder")
    parser.add_argument("--pop909-cl", type=Path, required=True, help="POP909-CL's POP909_processed folder")
    parser.add_argument("--shards", type=int, default=36)
    args = arguments(parser)
    used = benchmark_titles()
    pop, lakh = (
        [path for path in sorted(paths) if not is_benchmark_song(path, used)]
        for paths in (args.pop909_cl.glob("[0-9][0-9][0-9].mid"), args.lakh.glob("*/*.mid"))
    )
    for number in sorted(set(range(args.shards)) - {int(path.stem) for path in shards(args.work)}):
        rng, rows = np.random.default_rng(number), []
        while len(rows) < TAKES_PER_SHARD:
            is_pop = rng.random() < POP_SHARE
            path = (paths := pop if is_pop else lakh)[rng.integers(len(paths))]
            song = pop_song(path, args.pop909, rng) if is_pop else lakh_song(path)
            takes = (take(args.work, song, rng) for _ in range(TAKES_PER_SONG if song else 0))
            rows += [(*one, is_pop, is_held_out(title_of(path.name))) for one in takes if one]
        names = ("heard", "notes", "allowed", "is_pop", "is_held_out")
        save_arrays(
            args.work / "chords" / f"{number:04}.npz", dict(zip(names, zip(*rows, strict=True), strict=True))
        )


if __name__ == "__main__":
    main()
