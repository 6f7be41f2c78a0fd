"""Fit the verifier and the edge model, on searches of the drawn medleys."""

import argparse
from functools import partial
from pathlib import Path

import numpy as np

from medley.align.scan import MAX_COLUMNS, Columns, scan
from medley.features import stored
from medley.features.embedding import ALIGN_FPS
from medley.search import settings
from medley.search.alignment import Alignment
from medley.search.decode.overlaps import later_winners, overlap_winners
from medley.search.score import edges, verifier
from medley.search.segment import Segment
from scripts.training import perceptron
from scripts.training.material.searches import Search, Truth, searches
from scripts.training.work import arguments, save_model

LEAST_RIGHT_SHARE = 0.25
EDGE_TOLERANCE = 0.35
SAME_SONG_Q = 70.0
"""Two files that match as wholes for this Q hold one song, whatever their titles say."""


def right_share(core: Alignment, truth: Truth) -> float:
    spans = [(start * ALIGN_FPS, end * ALIGN_FPS) for title, start, end in truth if title == core.record.song]
    return sum(max(0, min(end, core.stop) - max(start, core.first)) for start, end in spans) / len(core.steps)


def is_misnamed(search: Search, core: Alignment) -> bool:
    """Whether the song that plays is this one under another title, as happens in Lakh."""
    middle = (core.first + core.stop) / 2 / ALIGN_FPS
    title = next((title for title, start, end in search.truth if start <= middle < end), "")
    if title in ("", core.record.song) or core.q < settings.LEAST_VERSION_Q:
        return False
    played = stored.vectors_from(search.scores[title][stored.EMBEDDING][: MAX_COLUMNS // 2])
    columns = Columns.of([played], settings.SCAN_THRESHOLD)
    return bool(
        scan(columns, search.rivals.context.vectors(core.record), settings.SCAN_SKEW).q.max() > SAME_SONG_Q
    )


Examples = tuple[dict[str, np.ndarray], np.ndarray]


def edge_examples(found: list[Search]) -> Examples:
    """Right segments, both alone, as the verifier sees them, and among their neighbours."""
    inputs, labels, rng = [], [], np.random.default_rng(0)
    for number, search in enumerate(found):
        rivals, best = search.rivals, {}
        for segment in sorted(overlap_winners(rivals, rivals.alignments), key=lambda segment: segment.core.q):
            if right_share(segment.core, search.truth) > LEAST_RIGHT_SHARE:
                best[segment.alignment.record.song] = segment
        segments = sorted(best.values(), key=lambda segment: segment.first)
        for group in [segments] if number % 2 else [[segment] for segment in segments]:
            for segment, pair in zip(group, edges.describe_edges(rivals.context, group), strict=True):
                span = next(times for title, *times in search.truth if title == segment.alignment.record.song)
                for edge, time in zip(pair, span, strict=True):
                    is_true = np.abs(edge.frames / ALIGN_FPS - time) <= EDGE_TOLERANCE
                    kept = is_true | (rng.random(len(is_true)) < 0.12)
                    inputs.append({name: values[kept] for name, values in edge.inputs.items()})
                    labels.append(is_true[kept])
    return perceptron.joined(inputs), np.concatenate(labels)


def verifier_examples(found: list[Search]) -> Examples:
    """Every winner, and now and then its best rival, since runners-up get a confidence too."""
    inputs, labels = [], []
    for search in found:
        rivals = search.rivals
        winners = overlap_winners(rivals, rivals.alignments)
        describe = partial(verifier.describe_segment, rivals.context, rivals)
        rows = list(map(describe, winners))
        rows += map(describe, later_winners(rivals, winners, [trimmed for trimmed, _ in rows]))
        for rival in [next(rivals.of(trimmed.core), None) for trimmed, _ in rows[::5]]:
            if rival and len(rival.steps) >= settings.SHORTEST_FRAGMENT * ALIGN_FPS:
                rows.append(describe(Segment(rival, rival.first, rival.stop)))
        for trimmed, row in rows:
            if not is_misnamed(search, trimmed.core):
                inputs.append(row)
                labels.append(right_share(trimmed.core, search.truth) > 0.5)
    return perceptron.joined(inputs), np.array(labels)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("filler", type=Path, nargs="+", help="indexes of about 10,000 other songs in all")
    args = arguments(parser)
    found = list(searches(args.work, args.filler))
    inputs, labels = edge_examples(found)
    save_model(args.work, edges.MODEL, perceptron.fit(inputs, labels, width=24, penalty=2e-4, members=2))
    print(f"edges: {len(labels)} places", flush=True)
    inputs, labels = verifier_examples(found)
    save_model(args.work, verifier.MODEL, perceptron.fit(inputs, labels, width=12, penalty=1e-3, members=6))
    print(f"verifier: {len(labels)} segments, {labels.mean():.2f} of them right")


if __name__ == "__main__":
    main()
