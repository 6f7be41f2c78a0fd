"""The benchmark's figures, from timelines and the truth beside each medley. docs/accuracy.md defines them."""

import json
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from medley import Fragment, Timeline

STEP = 0.05
CONFIDENCE_BANDS = (0.3, 0.6, 0.9, 1.001)
Truth = list[dict[str, Any]]


def truth_of(timeline: Timeline) -> Truth:
    return json.loads(Path(timeline.source).with_suffix(".truth.json").read_text())["fragments"]


def _labels(spans: Iterable[tuple[str | None, float, float]], duration: float) -> np.ndarray:
    labels = np.full(round(duration / STEP), "", object)
    for song, start, end in spans:
        labels[round(start / STEP) : round(end / STEP)] = song or ""
    return labels


def _overlap(fragment: Fragment, true: dict[str, Any]) -> float:
    if fragment.song != true["song"]:
        return 0.0
    return max(0.0, min(fragment.end, true["end"]) - max(fragment.start, true["start"]))


def is_right(fragment: Fragment, truth: Truth) -> bool:
    """Whether its song plays for most of it."""
    return sum(_overlap(fragment, true) for true in truth) > (fragment.end - fragment.start) / 2


def claimed_share(timelines: list[Timeline]) -> float:
    claimed = sum(found.end - found.start for timeline in timelines for found in timeline.fragments)
    return claimed / sum(timeline.duration for timeline in timelines)


def figures(timelines: list[Timeline]) -> dict[str, float]:
    song_f, all_true, all_found, misses, placed = [], [], [], [], []
    for timeline in timelines:
        truth = truth_of(timeline)
        true = _labels(((row["song"], row["start"], row["end"]) for row in truth), timeline.duration)
        found = _labels(((row.song, row.start, row.end) for row in timeline.fragments), timeline.duration)
        pairs = [(true == song, found == song) for song in set(true) - {""}]
        song_f.append(np.mean([2 * np.sum(a & b) / (a.sum() + b.sum()) for a, b in pairs]))
        all_true.append(true)
        all_found.append(found)
        for row in (row for row in truth if row["song"]):
            best = max(timeline.fragments, key=lambda fragment: _overlap(fragment, row), default=None)
            if best is None or not _overlap(best, row):
                misses += [np.inf, np.inf]
                continue
            misses += [abs(best.start - row["start"]), abs(best.end - row["end"])]
            if "song_start" in row:
                place = row["song_start"] + (best.start - row["start"]) * row["tempo_ratio"]
                key = (best.transpose - row["transpose"] + 6) % 12 - 6
                tempo = best.tempo_ratio / row["tempo_ratio"] - 1
                placed.append((abs(best.song_start - place) <= 1, abs(key) <= 0.5, abs(tempo) <= 0.03))
    true, found = np.concatenate(all_true), np.concatenate(all_found)
    right = np.sum((true == found) & (found != ""))
    result = {
        "song_f": np.mean(song_f),
        "precision": right / max(1, np.sum(found != "")),
        "recall": right / np.sum(true != ""),
        "unknown_claimed": np.mean(found[true == ""] != ""),
        "edges_1s": np.mean(np.array(misses) <= 1),
        "edges_3s": np.mean(np.array(misses) <= 3),
    }
    if placed:
        result |= zip(("position_1s", "key", "tempo"), np.mean(placed, axis=0), strict=True)
    return {name: float(value) for name, value in result.items()}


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
