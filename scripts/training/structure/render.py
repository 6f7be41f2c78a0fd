"""Render the structure models' training audio and truth with fluidsynth. A rerun resumes.

Three sets are written below WORK: `marked` (whole Lakh songs with their sequencers' section markers),
`metre` (Lakh excerpts, a quarter of them in triple time) and `pop` (POP909 excerpts played by a band).
"""

import argparse
import json
import zlib
from collections.abc import Iterator
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np
from symusic import Score

from medley.demo import write_wav
from scripts.training.material.fluidsynth import render_score
from scripts.training.material.songs import benchmark_titles, title_of
from scripts.training.structure import labels
from scripts.training.structure.band import arrange
from scripts.training.work import arguments

RATE = 11025
EXCERPT_SECONDS = 50
SONG_SECONDS = (100, 330)
COUNTS = {"marked": 400, "metre": 400, "pop": 300}
TRIPLE_TIME_SHARE = 0.25
NOISE_DB = (-50, -18)
Piece = tuple[str, Score, dict[str, Any]]


def lakh_scores(folder: Path, used: set[str], *, needle: bytes = b"") -> Iterator[tuple[str, Score]]:
    """Yield the readable files that hold `needle` and whose title is not in `used`, in a fixed shuffle."""
    for path in sorted(folder.glob("*/*.mid"), key=lambda path: zlib.crc32(bytes(path.relative_to(folder)))):
        if title_of(path.name) in used or needle not in path.read_bytes():
            continue
        try:
            score = Score.from_midi(path.read_bytes())
            _ = [marker.text for marker in score.markers]
        except (RuntimeError, ValueError):
            continue
        if SONG_SECONDS[0] < labels.seconds(score, score.end()) < SONG_SECONDS[1]:
            yield title_of(path.name), score


def timing(score: Score, change_ticks: Any) -> dict[str, Any]:
    bars = labels.bar_ticks(score)
    beats = [tick for start, end in pairwise(bars) for tick in range(start, end, score.tpq)]
    ticks = {"bars": bars, "beats": beats, "chord_changes": change_ticks}
    return {name: labels.seconds(score, values).round(3).tolist() for name, values in ticks.items()}


def marked(lakh: Path, used: set[str]) -> Iterator[Piece]:
    for name, score in lakh_scores(lakh, used, needle=b"\xff\x06"):
        if sections := labels.marked_sections(score):
            used.add(name)
            truth = (
                timing(score, labels.estimated_change_ticks(score)) if labels.follows_its_bars(score) else {}
            )
            yield name, score, {"sections": sections, **truth}


def metre(lakh: Path, used: set[str]) -> Iterator[Piece]:
    triple = int(TRIPLE_TIME_SHARE * COUNTS["metre"])
    for needle, count in ((b"\xff\x58\x04\x03\x02", triple), (b"", COUNTS["metre"] - triple)):
        scores = lakh_scores(lakh, used, needle=needle)
        steady = (pair for pair in scores if len(pair[1].time_signatures) == 1)
        for name, score in islice((pair for pair in steady if labels.follows_its_bars(pair[1])), count):
            used.add(name)
            yield name, score, timing(score, labels.estimated_change_ticks(score))


def pop(originals: Path, corrected: Path, used: set[str]) -> Iterator[Piece]:
    for path in sorted(corrected.glob("[0-9][0-9][0-9].mid")):
        score = Score(path)
        if path.stem in used or len(score.tracks) != 2:
            continue
        rng = np.random.default_rng(int(path.stem))
        faster = max(1, rng.uniform(60, 170) / score.tempos[0].qpm) if rng.random() < 0.6 else 1
        for tempo in score.tempos:
            tempo.qpm *= faster
        chords = labels.annotated_chords(score.tracks[1])
        changes = [after[0] for before, after in pairwise(chords) if before[2] != after[2]]
        band = arrange(score, Score(originals / path.stem / path.name), rng)
        yield path.stem, band, timing(score, [chords[0][0], *changes])


def excerpt(score: Score, truth: dict[str, Any], rng: np.random.Generator) -> tuple[Score, dict[str, Any]]:
    score = score.to("second")
    start = rng.uniform(0, max(0, score.end() - EXCERPT_SECONDS - 10))
    end = start + EXCERPT_SECONDS
    for track in score.tracks:
        for event in (*track.controls, *track.pitch_bends):
            event.time = max(event.time, start)  # earlier settings still hold
    part = score.clip(start - 1e-3, end, clip_end=True).shift_time(1e-3 - start)
    kept = {name: [t - start for t in times if start <= t < end] for name, times in truth.items()}
    return part, kept


def synthesise(score: Score, font: Path, rng: np.random.Generator) -> np.ndarray:
    options = f"-R{rng.integers(2)}", "-g0.3", "-osynth.polyphony=64", "-z1024"
    audio = render_score(score, font, RATE, *options)[: int(score.to("second").end() * RATE)]
    audio += rng.standard_normal(len(audio), "f4") * audio.std() * 10 ** (rng.uniform(*NOISE_DB) / 20)
    return 0.9 * audio / (np.abs(audio).max() + 1e-9)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lakh", type=Path, required=True, help="Lakh's clean_midi folder")
    parser.add_argument("--pop909", type=Path, required=True, help="POP909's POP909 folder")
    parser.add_argument("--pop909-cl", type=Path, required=True, help="POP909-CL's POP909_processed folder")
    parser.add_argument("--fonts", type=Path, nargs="+", required=True, help="General MIDI sound fonts")
    args = arguments(parser)
    used = benchmark_titles()
    sets = {
        "pop": pop(args.pop909, args.pop909_cl, used),
        "marked": marked(args.lakh, used),
        "metre": metre(args.lakh, used),
    }
    for kind, pieces in sets.items():
        (args.work / kind).mkdir(parents=True, exist_ok=True)
        for name, score, truth in islice(pieces, COUNTS[kind]):
            path = args.work / kind / f"{name}.truth.json"
            rng = np.random.default_rng(zlib.crc32(name.encode()))
            if kind != "marked":
                score, truth = excerpt(score, truth, rng)
            score.dump_midi(path.with_name(f"{name}.mid"))
            if path.exists():
                continue
            audio = synthesise(score, args.fonts[rng.integers(len(args.fonts))], rng)
            write_wav(path.with_name(f"{name}.wav"), audio, RATE)
            path.write_text(json.dumps(truth))


if __name__ == "__main__":
    main()
