"""The benchmark's figures, from timelines and the truth beside each medley. docs/accuracy.md defines them."""

import argparse
import json
import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from medley import Fragment, Timeline
from medley.evaluation.measure import STEP, count_steps
from medley.results import SHORTEST_SECONDS
from scripts.benchmarks.material.reissues import REISSUE

LEAST_CHANCE = 0.0005
"""A confidence is rounded to three places."""
CONFIDENCE_BANDS = (0.3, 0.6, 0.9, 1.001)
SUMMARY = ("song_f", "precision", "unknown_claimed")
"""The figures by which two runs are compared."""
Truth = list[dict[str, Any]]


def truth_of(timeline: Timeline) -> Truth:
    return json.loads(Path(timeline.source).with_suffix(".truth.json").read_text())["fragments"]


def has_pauses(mix: Path) -> bool:
    """In the truth of a concert, every other row from the first is a pause."""
    return mix.parent.parent.name == "gig"


def _songs_sounding(rows: list[Fragment], duration: float) -> np.ndarray:
    """Return how many songs play in each step."""
    songs = sorted({row.song for row in rows})
    plays = np.zeros((len(songs), round(duration / STEP)), bool)
    for row in rows:
        plays[songs.index(row.song), round(row.start / STEP) : round(row.end / STEP)] = True
    return plays.sum(axis=0)


def overlap(fragment: Fragment, true: dict[str, Any]) -> float:
    if fragment.song != true["song"]:
        return 0.0
    return max(0.0, min(fragment.end, true["end"]) - max(fragment.start, true["start"]))


def is_right(fragment: Fragment, truth: Truth) -> bool:
    """Return whether the fragment's song plays for most of its time."""
    return sum(overlap(fragment, true) for true in truth) > (fragment.end - fragment.start) / 2


def placing(fragment: Fragment, true: dict[str, Any]) -> tuple[bool, bool, bool]:
    """Return whether the fragment has the right place in the song, the right key and the right tempo."""
    place = true["song_start"] + (fragment.start - true["start"]) * true["tempo_ratio"]
    key = (fragment.transpose - true["transpose"] + 6) % 12 - 6
    tempo = fragment.tempo_ratio / true["tempo_ratio"] - 1
    return abs(fragment.song_start - place) <= 1, abs(key) <= 0.5, abs(tempo) <= 0.03


def claimed_share(timelines: list[Timeline]) -> float:
    claimed = sum(found.end - found.start for timeline in timelines for found in timeline.fragments)
    return claimed / sum(timeline.duration for timeline in timelines)


class Tally(NamedTuple):
    """What one medley adds to the figures of its set."""

    song_f: float
    totals: Counter[str]
    edge_errors: list[float]
    placed: list[tuple[bool, bool, bool]]
    """It says whether each found fragment has the right place in the song, key and tempo."""


def tally(timeline: Timeline) -> Tally:
    truth = truth_of(timeline)
    rows = [replace(row, song=row.song.removesuffix(REISSUE)) for row in timeline.fragments + timeline.layers]
    counts = count_steps(
        [(row["song"], row["start"], row["end"]) for row in truth if row["song"]],
        [(row.song, row.start, row.end) for row in rows],
        timeline.duration,
    )
    sounding, totals, edge_errors, placed = _songs_sounding(rows, timeline.duration), Counter[str](), [], []
    totals.update(counts.total._asdict(), steps=len(sounding))
    totals.update(unknown=counts.unknown, unknown_claimed=counts.unknown_claimed)
    totals.update(rows=len(rows), fragments=sum(bool(row["song"]) for row in truth))
    totals.update(layered=np.sum(sounding > 1), copies=sum(bool(row.same_recording) for row in rows))
    totals.update(slivers=sum(STEP < gap.end - gap.start < SHORTEST_SECONDS for gap in timeline.unidentified))
    chances = (row.confidence if is_right(row, truth) else 1 - row.confidence for row in rows)
    totals.update(log_loss=-sum(np.log(max(chance, LEAST_CHANCE)) for chance in chances))
    totals.update(_gap_seconds(timeline, truth[::2] if has_pauses(Path(timeline.source)) else []))
    spare = set(map(id, rows))
    for row in (row for row in truth if row["song"]):
        best = max(rows, key=lambda fragment: overlap(fragment, row), default=None)
        if best is None or not overlap(best, row):
            edge_errors += [np.inf, np.inf]
            continue
        spare.discard(id(best))
        edge_errors += [abs(best.start - row["start"]), abs(best.end - row["end"])]
        if "song_start" in row:
            placed.append(placing(best, row))
    totals.update(spare_rows=len(spare))
    return Tally(np.nan if counts.song_f is None else counts.song_f, totals, edge_errors, placed)


def _gap_seconds(timeline: Timeline, pauses: Truth) -> Counter[str]:
    """Return how much of the true pauses, and of the music in the gaps, was called a pause."""
    seconds = Counter(pause=sum(row["end"] - row["start"] for row in pauses))
    for gap in timeline.unidentified:
        pause = sum(max(0.0, min(gap.end, row["end"]) - max(gap.start, row["start"])) for row in pauses)
        music, is_other = gap.end - gap.start - pause, gap.kind == "other"
        seconds.update(pause_found=pause * is_other, gap_music=music, music_as_pause=music * is_other)
    return seconds


def summary(tallies: list[Tally]) -> dict[str, float]:
    totals, edge_errors = Counter[str](), np.concatenate([one.edge_errors for one in tallies])
    for one in tallies:
        totals.update(one.totals)
    result = {
        "song_f": np.mean([one.song_f for one in tallies]),
        "precision": totals["right"] / max(1, totals["claimed"]),
        "recall": totals["right"] / totals["true"],
        "unknown_claimed": totals["unknown_claimed"] / max(1, totals["unknown"]),
        "rows_per_fragment": totals["rows"] / totals["fragments"],
        "spare_rows": totals["spare_rows"] / totals["fragments"],
        "slivers": totals["slivers"] / totals["fragments"],
        "layered": totals["layered"] / totals["steps"],
        "copies": totals["copies"] / max(1, totals["rows"]),
        "log_loss": totals["log_loss"] / max(1, totals["rows"]),
        "edges_1s": np.mean(edge_errors <= 1),
        "edges_3s": np.mean(edge_errors <= 3),
        "music_as_pause": totals["music_as_pause"] / max(1, totals["gap_music"]),
    }
    if totals["pause"]:
        result["pause_found"] = totals["pause_found"] / totals["pause"]
    if placed := [row for one in tallies for row in one.placed]:
        result |= zip(("position_1s", "key", "tempo"), np.mean(placed, axis=0), strict=True)
    return {name: float(value) for name, value in result.items()}


def figures(timelines: list[Timeline]) -> dict[str, float]:
    return summary(list(map(tally, timelines)))


def add_save_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--save", type=Path, metavar="FOLDER", help="keep the timelines here, for `golden`")


def report(label: str, timelines: list[Timeline], folder: Path | None) -> None:
    """Print a set's figures, and save its timelines if a folder is given."""
    show(label, figures(timelines))
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
        document = {"label": label, "timelines": [timeline.to_dict() for timeline in timelines]}
        (folder / (re.sub(r"\W+", "-", label) + ".json")).write_text(json.dumps(document))


def rank_figures(ranked: dict[str, list[str]]) -> dict[str, float]:
    """`ranked` maps the right song to the songs proposed for it."""
    ranks = np.array([songs.index(song) + 1 if song in songs else np.inf for song, songs in ranked.items()])
    return {"top1": float(np.mean(ranks == 1)), "mrr": float(np.mean(1 / ranks))}


def show(label: str, values: dict[str, float]) -> None:
    print(f"{label:38}", "  ".join(f"{name} {value:.3f}" for name, value in values.items()), flush=True)


def show_calibration(label: str, timelines: list[Timeline]) -> None:
    found = [(one.confidence, is_right(one, truth_of(t))) for t in timelines for one in t.fragments]
    for low, high in pairwise(CONFIDENCE_BANDS):
        if right := [right for confidence, right in found if low <= confidence < high]:
            print(
                f"{label}, confidence {low:.1f} to {high:.1f}: {sum(right)} of {len(right)} right", flush=True
            )
