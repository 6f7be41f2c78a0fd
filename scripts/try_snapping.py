"""Measure whether moving fragment edges to the mix's nearest bar line or chord change would improve them."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

import medley
from accuracy import Benchmark
from medley.audio import load
from scoring import figures, show

REACH_SECONDS = 1.0
RATE = 16000


def bar_lines(timeline: medley.Timeline) -> tuple[float, ...]:
    """Fragment by fragment, since each has its own tempo."""
    samples, lines = load(timeline.source, RATE), []
    for found in timeline.fragments:
        start = max(0, found.start - REACH_SECONDS)
        piece = samples[round(start * RATE) : round((found.end + REACH_SECONDS) * RATE)]
        lines += [start + line for line in medley.structure.bars(piece, rate=RATE).bars]
    return tuple(lines)


def snapped(timeline: medley.Timeline, marks: tuple[float, ...]) -> medley.Timeline:
    def move(time: float) -> float:
        nearest = marks[np.abs(np.array(marks) - time).argmin()] if marks else time
        return nearest if 0 < time < timeline.duration and abs(nearest - time) <= REACH_SECONDS else time

    fragments = (replace(found, start=move(found.start), end=move(found.end)) for found in timeline.fragments)
    return replace(timeline, fragments=tuple(fragments))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("work", type=Path)
    args = parser.parse_args()
    benchmark = Benchmark(args.corpus, args.work, None)
    for name in benchmark.sets:
        plain = benchmark.timelines(name, benchmark.index(name))
        variants = {
            "plain": plain,
            "bars": [snapped(one, bar_lines(one)) for one in plain],
            "chords": [snapped(one, medley.structure.chords(one.source).chord_changes) for one in plain],
        }
        show(
            f"{name}, edges_1s",
            {label: figures(timelines)["edges_1s"] for label, timelines in variants.items()},
        )


if __name__ == "__main__":
    main()
