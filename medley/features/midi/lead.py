"""Tell which part of a score carries the tune."""

import re

import numpy as np
from numpy.typing import NDArray

from medley.features.midi.notes import Part
from medley.models.perceptron import classify

MODEL = "lead"
LEAD_NAME = re.compile(r"melod|vocal|\bvoice\b|\bvoc\b|\bvox\b|canto|gesang|lead ?vo", re.IGNORECASE)
BACKING_NAME = re.compile(r"back|harm|choir|chor|bkg|bg|counter|contr|echo|2|3|sub|synth", re.IGNORECASE)
NAME_BONUS = 3.0
CHORD_SPREAD = 0.04
"""Notes that start within this many seconds count as struck together."""


def is_named_lead(part: Part) -> bool:
    return bool(LEAD_NAME.search(part.name)) and not BACKING_NAME.search(part.name)


def top_notes(part: Part) -> NDArray[np.int64]:
    """Return the index of the highest note of each chord or single note."""
    chord = np.cumsum(np.diff(part.starts, prepend=-1) > CHORD_SPREAD)
    order = np.lexsort((part.pitches, chord))
    return order[np.append(np.diff(chord[order]) > 0, True)]


def lead_weights(parts: list[Part]) -> NDArray[np.float64]:
    """Return each pitched part's probability of being the tune, scaled so that the highest is 1."""
    logits = classify(MODEL, describe_parts(parts))
    logits += NAME_BONUS * np.array([is_named_lead(part) for part in parts])
    chances = 1 / (1 + np.exp(-logits))
    return chances / chances.max()


def describe_parts(parts: list[Part]) -> dict[str, np.ndarray]:
    """Return each part's features: its traits, their offsets from the score's mean, and its family."""
    duration = max(1.0, *(part.ends.max() for part in parts))
    rows = [_traits(part, duration) for part in parts]
    traits = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    relative = {f"relative_{name}": values - values.mean() for name, values in traits.items()}
    families = np.array([min(part.program // 8, 15) for part in parts])
    return traits | relative | {f"family_{family}": families == family for family in range(16)}


def _traits(part: Part, duration: float) -> dict[str, float | np.floating]:
    top = top_notes(part)
    starts, pitches = part.starts[top], part.pitches[top]
    lengths = part.ends[top] - starts
    gaps = np.diff(starts, append=starts[-1] + lengths[-1]) + 1e-3
    leaps = np.abs(np.diff(pitches, prepend=pitches[0]))
    shares = np.bincount(pitches % 12) / len(pitches)
    figures = np.convolve(pitches, [1, 128, 128**2, 128**3])
    return {
        "log_note_rate": np.log(len(top) / duration),
        "single_note_share": len(top) / len(part.starts),
        "active_share": len(np.unique(starts // 4)) * 4 / duration,
        "sounding_share": np.minimum(lengths, gaps).sum() / duration,
        "mean_pitch": pitches.mean(),
        "distance_from_voice": abs(pitches.mean() - 68),
        "log_pitch_spread": np.log1p(pitches.std()),
        "repeat_share": np.mean(leaps == 0),
        "step_share": np.mean((leaps > 0) & (leaps <= 2)),
        "skip_share": np.mean((leaps > 2) & (leaps <= 5)),
        "leap_share": np.mean(leaps > 7),
        "log_usual_gap": np.log(np.median(gaps)),
        "gap_spread": np.log(np.minimum(gaps, 4)).std(),
        "overlap_share": np.mean(lengths > 1.3 * gaps),
        "rest_share": np.mean(gaps - lengths > 0.4),
        "mean_log_length": np.log(lengths + 0.02).mean(),
        "length_spread": np.log(lengths + 0.02).std(),
        "loudness": part.loudness[top].mean(),
        "pitch_class_entropy": -np.sum(shares * np.log(shares + 1e-9)),
        "figure_variety": len(np.unique(figures)) / len(figures),
        "log_entry_time": np.log1p(starts[0]),
    }
