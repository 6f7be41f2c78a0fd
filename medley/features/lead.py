"""Tell which part of a score carries the tune."""

import re

import numpy as np
from numpy.typing import NDArray

from medley import models
from medley.features.notes import Part

LEAD_NAME = re.compile(r"melod|vocal|\bvoice\b|\bvoc\b|\bvox\b|canto|gesang|lead ?vo", re.IGNORECASE)
BACKING_NAME = re.compile(r"back|harm|choir|chor|bkg|bg|counter|contr|echo|2|3|sub|synth", re.IGNORECASE)
NAME_BONUS = 3.0
CHORD_SPREAD = 0.04
"""Seconds within which notes count as struck together."""


def is_named_lead(part: Part) -> bool:
    return bool(LEAD_NAME.search(part.name)) and not BACKING_NAME.search(part.name)


def top_notes(part: Part) -> NDArray[np.int64]:
    """Indices of the highest note of each chord or single note."""
    chord = np.cumsum(np.diff(part.starts, prepend=-1) > CHORD_SPREAD)
    order = np.lexsort((part.pitches, chord))
    return order[np.append(np.diff(chord[order]) > 0, True)]


def lead_weights(parts: list[Part]) -> NDArray[np.float64]:
    """For each pitched part, how likely it is to be the tune, the likeliest being 1."""
    logits = models.perceptron("lead", describe_parts(parts)).astype(np.float64)
    logits += NAME_BONUS * np.array([is_named_lead(part) for part in parts])
    chances = 1 / (1 + np.exp(-logits))
    return chances / chances.max()


def describe_parts(parts: list[Part]) -> NDArray[np.float64]:
    """One row a part: its own traits, and the same less their mean over the score."""
    duration = max(1.0, *(part.ends.max() for part in parts))
    traits = np.array([_traits(part, duration) for part in parts])
    families = np.eye(16)[[min(part.program // 8, 15) for part in parts]]
    return np.hstack([traits, traits - traits.mean(axis=0), families])


def _traits(part: Part, duration: float) -> list[float | np.floating]:
    top = top_notes(part)
    starts, pitches = part.starts[top], part.pitches[top]
    lengths = part.ends[top] - starts
    gaps = np.diff(starts, append=starts[-1] + lengths[-1]) + 1e-3
    leaps = np.abs(np.diff(pitches, prepend=pitches[0]))
    shares = np.bincount(pitches % 12) / len(pitches)
    figures = np.convolve(pitches, [1, 128, 128**2, 128**3])
    return [
        np.log(len(top) / duration),
        len(top) / len(part.starts),
        len(np.unique(starts // 4)) * 4 / duration,
        np.minimum(lengths, gaps).sum() / duration,
        pitches.mean(),
        abs(pitches.mean() - 68),
        np.log1p(pitches.std()),
        np.mean(leaps == 0),
        np.mean((leaps > 0) & (leaps <= 2)),
        np.mean((leaps > 2) & (leaps <= 5)),
        np.mean(leaps > 7),
        np.log(np.median(gaps)),
        np.log(np.minimum(gaps, 4)).std(),
        np.mean(lengths > 1.3 * gaps),
        np.mean(gaps - lengths > 0.4),
        np.log(lengths + 0.02).mean(),
        np.log(lengths + 0.02).std(),
        part.loudness[top].mean(),
        -np.sum(shares * np.log(shares + 1e-9)),
        len(np.unique(figures)) / len(figures),
        np.log1p(starts[0]),
    ]
