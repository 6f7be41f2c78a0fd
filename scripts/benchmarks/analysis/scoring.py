"""The figures of the four structure commands, each from one song's truth and JSON result."""

from typing import Any

import numpy as np
from mir_eval.util import match_events
from sklearn.metrics import adjusted_rand_score

Document = dict[str, Any]
CHORUS_STEP = 0.05
RIGHT_CHORUS_F = 0.75
SECTION_STEP = 0.5
BAR_TOLERANCE = 0.03
CHORD_TOLERANCE = 0.278
DRAWS = 2000


def matched_f(true_times: Any, found_times: Any, tolerance: float) -> float:
    pairs = match_events(np.array(true_times), np.array(found_times), tolerance)
    return 2 * len(pairs) / (len(true_times) + len(found_times) or 1)


def chorus(truth: Document, result: Document) -> dict[str, float]:
    steps = round(truth["sections"][-1]["end"] / CHORUS_STEP)

    def covered(spans: list[Document]) -> set[int]:
        ends = ((round(span["start"] / CHORUS_STEP), round(span["end"] / CHORUS_STEP)) for span in spans)
        return {step for start, end in ends for step in range(start, min(end, steps))}

    wanted = covered([part for part in truth["sections"] if part["chorus"]])
    groups = map(covered, [result["choruses"], *result.get("repeats", ())])
    f, *others = (2 * len(wanted & found) / (len(wanted) + len(found) or 1) for found in groups)
    return {
        "mean_f": f,
        "songs_right": f >= RIGHT_CHORUS_F,
        "any_group_right": max([f, *others]) >= RIGHT_CHORUS_F,
    }


def sections(truth: Document, result: Document) -> dict[str, float]:
    last = truth["sections"][-1]["end"]
    wanted, found = (
        [part["start"] for part in document["sections"] if 1 < part["start"] < last - 1]
        for document in (truth, result)
    )
    frames = np.arange(0, last, SECTION_STEP)[:, None]
    ari = adjusted_rand_score((frames > wanted).sum(axis=1), (frames > found).sum(axis=1))
    return {"ari": ari, **{f"boundary_f_{window}s": matched_f(wanted, found, window) for window in (0.5, 3)}}


def bars(truth: Document, result: Document) -> dict[str, float]:
    ratio = (result["bar_length"] or 0) / truth["bar_length"]
    half, exact, double = (abs(ratio * factor - 1) <= BAR_TOLERANCE for factor in (2, 1, 0.5))
    return {"exact": exact, "double": double, "half_or_double_allowed": half or exact or double}


def chords(truth: Document, result: Document) -> dict[str, float]:
    return {"f": matched_f(truth["chord_changes"], result["chord_changes"], CHORD_TOLERANCE)}


def averages(rows: list[dict[str, float]]) -> str:
    return "  ".join(f"{name} {np.mean([row[name] for row in rows]):.3f}" for name in rows[0])


def intervals(rows: list[tuple[str, dict[str, float]]]) -> str:
    """Return each figure's mean over the works that the rows name, with a 95% bootstrap interval."""
    works = dict.fromkeys(work for work, _ in rows)
    means = np.array(
        [np.mean([list(row.values()) for name, row in rows if name == work], 0) for work in works]
    )
    draws = means[np.random.default_rng(0).integers(len(works), size=(DRAWS, len(works)))].mean(axis=1)
    columns = zip(rows[0][1], means.mean(axis=0), *np.percentile(draws, [2.5, 97.5], axis=0), strict=True)
    return "  ".join(f"{name} {mean:.3f} ({low:.3f} to {high:.3f})" for name, mean, low, high in columns)
