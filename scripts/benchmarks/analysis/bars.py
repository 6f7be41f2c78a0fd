"""Score `bars` on real recordings, beside librosa's beat tracker. The truth is model-labelled.

Each aligned passage is heard as a clip of 30 s, and scored where it has labels.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import librosa
import numpy as np

from medley import structure
from medley.audio import load
from scripts.benchmarks.analysis import scoring
from scripts.benchmarks.analysis.carried_bars import aligns_well, labelled
from scripts.benchmarks.analysis.scoring import Document
from scripts.corpus.datasets import Folders, add_folder_options, given_folders

RATE = 22050
CLIP_SECONDS, LEAST_BARS = 30, 4
CLIPS_PER_RECORDING = 3
JOINED_CLIPS, JOINED_SECONDS = 4, 15
TOLERANCE = 0.07


class Clip(NamedTuple):
    group: str
    work: str
    samples: np.ndarray
    beats: np.ndarray
    places: np.ndarray


def clips(folders: Folders, work: Path) -> Iterator[Clip]:
    """Yield clips that do not overlap. Where several sequences fit a passage, the best one labels it."""
    found: dict[tuple[str, str, Path], list[Document]] = {}
    for pair, passages in labelled(folders, work):
        found.setdefault((pair.group, pair.work, pair.recording), []).extend(filter(aligns_well, passages))
    for (group, name, recording), passages in found.items():
        samples, starts = load(recording, RATE) if passages else np.zeros(0), list[float]()
        for passage in sorted(passages, key=lambda one: -one["fit"]):
            beats, places = np.array(passage["beats"]), np.array(passage["places"])
            for wanted in np.arange(beats[0], beats[-1], CLIP_SECONDS + 0.3):
                start = max(0, min(wanted - 0.7, len(samples) / RATE - CLIP_SECONDS))
                inside = (beats > start) & (beats < start + CLIP_SECONDS)
                is_new = all(abs(start - other) >= CLIP_SECONDS for other in starts)
                if is_new and len(starts) < CLIPS_PER_RECORDING and np.sum(places[inside] == 0) > LEAST_BARS:
                    starts.append(start)
                    clip = samples[round(start * RATE) :][: CLIP_SECONDS * RATE]
                    yield Clip(group, name, clip, beats[inside] - start, places[inside])


def joined(parts: list[Clip]) -> Clip:
    """Return a medley of the first labelled seconds of each clip, with hard cuts in mid-bar."""
    samples, beats, places = [], [], []
    for number, part in enumerate(parts):
        start = part.beats[0] + 0.2
        inside = (part.beats > start) & (part.beats < start + JOINED_SECONDS)
        samples.append(part.samples[round(start * RATE) :][: JOINED_SECONDS * RATE])
        beats.append(part.beats[inside] - start + number * JOINED_SECONDS)
        places.append(part.places[inside])
    return Clip("joined", parts[0].work, *map(np.concatenate, (samples, beats, places)))


def medleys(every: list[Clip]) -> list[Clip]:
    long = list({clip.work: clip for clip in every if np.ptp(clip.beats) > JOINED_SECONDS + 1}.values())
    count = len(long) // JOINED_CLIPS
    return [joined(long[first::count][:JOINED_CLIPS]) for first in range(count)]


def by_librosa(samples: np.ndarray) -> Document:
    """librosa finds no bars. Here they get four beats, and start where the chroma changes most."""
    _, frames = librosa.beat.beat_track(y=samples, sr=RATE)
    chroma = librosa.util.sync(librosa.feature.chroma_stft(y=samples, sr=RATE, tuning=0), frames, pad=True)
    changes, beats = np.linalg.norm(np.diff(chroma), axis=0), librosa.frames_to_time(frames, sr=RATE)
    first = int(np.argmax([changes[place::4].mean() for place in range(4)]))
    return {
        "beats": beats,
        "bars": beats[first::4],
        "bar_length": np.median(beats[4:] - beats[:-4]),
        "beats_per_bar": 4,
    }


FINDERS: dict[str, Callable[[np.ndarray], Document]] = {
    "medley": lambda samples: structure.bars(samples, rate=RATE).to_dict(),
    "librosa": by_librosa,
}


def scores(clip: Clip, result: Document) -> dict[str, float]:
    lines = np.flatnonzero(clip.places == 0)

    def f(wanted: np.ndarray, name: str) -> float:
        found = np.array(result.get(name, ()))
        inside = (found > clip.beats[0] - TOLERANCE) & (found < clip.beats[-1] + TOLERANCE)
        return scoring.matched_f(wanted, found[inside], TOLERANCE)

    lengths = scoring.bars({"bar_length": np.median(np.diff(clip.beats[lines]))}, result)
    return {
        "exact": lengths["exact"],
        "half_or_double_allowed": lengths["half_or_double_allowed"],
        "bar_line_f": f(clip.beats[lines], "bars"),
        "beat_f": f(clip.beats, "beats"),
        "beats_per_bar": result.get("beats_per_bar") == np.median(np.diff(lines)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="the folder that keeps the labels")
    add_folder_options(parser, "covers80", "lakh", "mood", "fonts")
    args = parser.parse_args()
    every = list(clips(given_folders(args), args.work))
    for who, find in FINDERS.items():
        find(every[0].samples)
        began = time.process_time()
        rows = [scores(clip, find(clip.samples)) for clip in every]
        print(f"{who}: {(time.process_time() - began) / len(every):.3f} core-seconds a clip")
        for groups in (("scores", "remade"), ("named",)):
            own = [(clip.work, row) for clip, row in zip(every, rows, strict=True) if clip.group in groups]
            print(
                f"  {' and '.join(groups)}, {len(own)} clips of {len(dict(own))} works:",
                scoring.intervals(own),
            )
        lines = [
            (one.work, {"bar_line_f": scores(one, find(one.samples))["bar_line_f"]}) for one in medleys(every)
        ]
        print(f"  {len(lines)} medleys of them:", scoring.intervals(lines))


if __name__ == "__main__":
    main()
