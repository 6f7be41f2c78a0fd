"""A song's form: its sections, which of them repeat each other, and which are the chorus."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, softmax

from medley.features.types import Floats
from medley.models.runtime import committee, load
from medley.structure.form_cues import form_cues
from medley.structure.lettering import compare_sections, group_sections
from medley.structure.networks import PART_KINDS, form_network
from medley.structure.song import Song

MODEL = "structure_form"
MOST_BARS = 64
USUAL_SECONDS, SECONDS_SPREAD = 18.0, 0.55
BOUNDARY_BIAS = 1.0
COUNT_WEIGHT, SECONDS_WEIGHT = 0.3, 0.6
GROUP_SHARE = 0.3
"""The share of a section's probabilities that comes from the mean over its group of repeats."""
UNREPEATED_FACTOR = 0.7
CHORUS_SHARE = 0.5
"""A section is a chorus if its probability is at least this share of the likeliest section's."""


@dataclass(frozen=True)
class Form:
    bounds: NDArray[np.int64]
    """Indices into the song's `edges`, one more than there are sections."""
    groups: NDArray[np.int64]
    keys: NDArray[np.int64]
    """Semitones, modulo 12, that each section lies above the first of its group."""
    is_chorus: NDArray[np.bool_]
    kinds: tuple[str, ...]
    """Each section is a "chorus", or one of PART_KINDS."""


def find_form(song: Song) -> Form:
    inputs = form_cues(song.features, song.activations, song.edges, song.recurrence)
    logits = np.mean([form_network(member, *inputs) for member in committee(MODEL)], axis=0)
    return decode(song, logits, load(MODEL)["bar_counts"])


def decode(song: Song, logits: Floats, bar_counts: Floats) -> Form:
    """Turn the network's logits into a form.

    `bar_counts[n]` is the log of how much commoner sections of `n` bars are than those of similar lengths.
    """
    bounds = best_bounds(logits[:, 0], song.edges, bar_counts)
    likeness, keys = compare_sections(song.recurrence.overall, song.recurrence.keys, bounds)
    groups = group_sections(likeness)
    by_bar = np.column_stack([expit(logits[:, 1]), softmax(logits[:, 2:], axis=1)])
    sums, lengths = np.add.reduceat(by_bar, bounds[:-1]), np.diff(bounds)[:, None]
    is_repeat = groups[:, None] == groups
    chances = (1 - GROUP_SHARE) * sums / lengths + GROUP_SHARE * (is_repeat @ sums) / (is_repeat @ lengths)
    of_chorus = chances[:, 0] * np.where(is_repeat.sum(axis=1) > 1, 1, UNREPEATED_FACTOR)
    is_chorus = of_chorus >= CHORUS_SHARE * of_chorus.max()
    kinds = np.where(is_chorus, "chorus", np.take(PART_KINDS, chances[:, 1:].argmax(axis=1)))
    # Where the verses repeat each other, a later one that is like none of them is a bridge.
    is_alone, is_verse = is_repeat.sum(axis=1) == 1, kinds == "verse"
    kinds[is_verse & is_alone & (np.cumsum(is_verse & ~is_alone) > 1)] = "bridge"
    return Form(bounds, groups, keys[groups, np.arange(len(groups))], is_chorus, tuple(kinds.tolist()))


def best_bounds(logits: Floats, edges: NDArray[np.float64], bar_counts: Floats) -> NDArray[np.int64]:
    """Return the boundaries that best combine the network's logits with a prior on section lengths."""
    count = len(logits)
    totals, previous = np.zeros(count + 1), np.zeros(count + 1, np.int64)
    for end in range(1, count + 1):
        starts = np.arange(max(0, end - MOST_BARS), end)
        oddness = np.log((edges[end] - edges[starts]) / USUAL_SECONDS) / SECONDS_SPREAD
        # Introductions and endings may be short.
        oddness = np.where((starts == 0) | (end == count), np.maximum(oddness, oddness / 2), oddness)
        options = totals[starts] + COUNT_WEIGHT * bar_counts[end - starts] - SECONDS_WEIGHT * oddness**2 / 2
        previous[end] = starts[options.argmax()]
        totals[end] = options.max() + (logits[end] + BOUNDARY_BIAS if end < count else 0)
    bounds = [count]
    while bounds[-1]:
        bounds.append(int(previous[bounds[-1]]))
    return np.array(bounds[::-1])
