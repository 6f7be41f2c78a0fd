"""Measure `match` on real solo singing, against one-line MIDI tunes.

SINGING is the `dataset` folder of the Sight-Singing Vocal Dataset, which gives each sung note's time and its
written pitch. One singer's take of each exercise lends it a rhythm, and the other singers' are the queries.
"""

import argparse
from collections.abc import Iterator
from difflib import SequenceMatcher
from pathlib import Path

import numpy as np
import symusic

import medley
from medley.audio import load
from scripts.benchmarks.scoring import show

RATE = 8000
CLIP_SECONDS = 8
CLIPS = 3
SAME_TUNE = 0.8
"""Two takes of one exercise have this share of their intervals in common."""
DRIFT = 2.0
"""A drifting singer may wander this many semitones either way. The tempo drifts too."""
NOISE_DB = 15


def written_notes(take: Path) -> tuple[np.ndarray, np.ndarray]:
    """Return when each note of the score is first sung, and its pitch."""
    rows = np.loadtxt(take / f"{take.name}_label.txt")
    rows = rows[rows[:, 3] > 0]
    rows = rows[np.sort(np.unique(rows[:, 2], return_index=True)[1])]
    return rows[:, 0], rows[:, 3].astype(int)


def exercises(folder: Path) -> list[list[Path]]:
    """Return the takes, grouped by what they sing."""
    groups: list[tuple[list[int], list[Path]]] = []
    for take in sorted(folder.iterdir()):
        steps = np.diff(written_notes(take)[1]).tolist()
        same = (takes for known, takes in groups if SequenceMatcher(None, known, steps).ratio() > SAME_TUNE)
        if (takes := next(same, None)) is None:
            groups.append((steps, takes := []))
        takes.append(take)
    return [takes for _, takes in groups]


def write_tune(take: Path, path: Path) -> None:
    starts, pitches = written_notes(take)
    gaps = np.diff(starts)
    tick = np.median(gaps) / 2
    lengths = np.append(np.rint(gaps / tick).clip(1, 8), 4) * tick
    track = symusic.Track("melody", ttype="second")
    for end, length, pitch in zip(lengths.cumsum(), lengths, pitches, strict=True):
        track.notes.append(symusic.Note(end - length, 0.95 * length, pitch, 90, ttype="second"))
    score = symusic.Score(480, ttype="second")
    score.tracks.append(track)
    score.dump_midi(path)


def clips(take: Path, rng: np.random.Generator, *, drifting: bool) -> Iterator[np.ndarray]:
    samples, starts = load(take / f"{take.name}.mp3", RATE), written_notes(take)[0]
    for start in np.linspace(starts[0], max(starts[0], starts[-1] - CLIP_SECONDS), CLIPS):
        turns = rng.uniform(-DRIFT, DRIFT, 2) * drifting
        speed = 2 ** (np.linspace(*turns, CLIP_SECONDS * RATE) / 12)
        clip = np.interp(start * RATE + speed.cumsum(), np.arange(len(samples)), samples, right=0)
        yield clip + drifting * rng.standard_normal(len(clip)) * clip.std() * 10 ** (-NOISE_DB / 20)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("singing", type=Path)
    parser.add_argument("work", type=Path)
    args = parser.parse_args()
    groups, tunes = exercises(args.singing), args.work / "tunes"
    tunes.mkdir(parents=True, exist_ok=True)
    for takes in groups:
        write_tune(takes[0], tunes / f"{takes[0].name}.mid")
    index, rng = medley.Index(tunes), np.random.default_rng(0)
    index.add(tunes)
    for drifting in (False, True):
        right, confidence = [], []
        for tune, *others in groups:
            for clip in (clip for take in others for clip in clips(take, rng, drifting=drifting)):
                best = medley.match(clip, index, rate=RATE, top=1).matches
                right.append(bool(best) and best[0].song == tune.name)
                confidence.append(best[0].confidence if best else 0)
        sure = np.array(confidence) >= 0.6
        figures = {"top1": np.mean(right), "sure": sure.mean(), "right_if_sure": np.array(right)[sure].mean()}
        show(f"{len(right)} clips, {len(groups)} tunes{', drifting' * drifting}", figures)


if __name__ == "__main__":
    main()
