"""The form network's inputs for each bar: contrast, repetition, loudness and place in the song."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from medley.features.types import HARMONY, MELODY, Features, Floats
from medley.similarity.detrending import running_mean
from medley.similarity.resampling import by_step
from medley.similarity.selfsim import Matrix, along_diagonals, novelty, unit_rows, vector_novelty
from medley.structure.recurrence import STEPS_PER_BAR, Recurrence
from medley.structure.rhythm import CHANGE, relative_levels

CONTRAST_SIZES = (2, 4, 8, 16)
PASSAGE_BARS = (2, 4, 8)
LEVEL_REACHES = (1, 4, 8)
NEAR_BARS = 6
"""A repeat that is fewer bars away than this is a loop within a section."""
LOOP_LAGS = (2, 4, 8)
ATTENTION_BARS, ATTENTION_SHARPNESS = 4, 12.0
MOST_DEVIATIONS = 4.0


def form_cues(
    features: Features, activations: Floats, edges: NDArray[np.float64], recurrence: Recurrence
) -> tuple[Floats, Floats, Floats]:
    """Return the inputs of `form_network`.

    Most cues are relative to the song, so its sound matters little.
    """
    bands = by_step(features.bands, edges, 1)[:, 0]
    bands = np.maximum(bands, np.percentile(bands, 5, axis=0))
    chroma = by_step(features.chroma, edges, 1)[:, 0]
    tune = features.chroma[:, MELODY]
    tune_onsets = np.diff(tune, axis=0, prepend=tune[:1]).clip(0).sum(axis=1)
    activity = np.column_stack([tune.max(axis=1), tune_onsets, activations[:, CHANGE]])
    halves = by_step(activity, edges, 2)
    registers = [part.mean(axis=1) for part in np.array_split(bands, 4, axis=1)]
    levels = _z_scores(np.column_stack([*registers, halves.mean(axis=1), chroma[:, HARMONY].sum(axis=1)]))
    groove = by_step(relative_levels(features), edges, STEPS_PER_BAR).reshape(len(bands), -1)

    textures = [_z_scores(bands), unit_rows(groove), unit_rows(chroma[:, MELODY], 0.1), chroma[:, HARMONY]]
    overall = recurrence.overall
    contrasts = [np.sqrt(vector_novelty(texture, size)) for texture in textures for size in CONTRAST_SIZES]
    contrasts += [novelty(overall, size) for size in CONTRAST_SIZES[1:]]
    rises = [_rise(levels, reach) for reach in LEVEL_REACHES]
    repeats = [cue for matrix in (overall, recurrence.streams[MELODY]) for cue in _repeat_cues(matrix)]
    relative = _z_scores(np.column_stack([*contrasts, *repeats, halves[:, 1, 0] - halves[:, 0, 0]]))
    cues = np.column_stack([relative, levels, *rises, *_place_cues(overall, edges)])

    def attention(first: int) -> Floats:
        alike = along_diagonals(overall, first, first + ATTENTION_BARS)
        np.fill_diagonal(alike, -1)
        np.fill_diagonal(alike, np.maximum(alike.max(axis=1), np.median(alike.max(axis=1)) - 0.1))
        return softmax(ATTENTION_SHARPNESS * alike, axis=1)

    return cues.astype(np.float32), attention(0), attention(-ATTENTION_BARS)


def _z_scores(columns: Matrix) -> Matrix:
    scores = (columns - columns.mean(axis=0)) / (columns.std(axis=0) + 1e-3)
    return scores.clip(-MOST_DEVIATIONS, MOST_DEVIATIONS)


def _rise(columns: Matrix, reach: int) -> Matrix:
    """Return the mean of the `reach` bars from each bar on, minus the mean of the `reach` bars before."""
    sums = np.cumsum(np.pad(columns, ((reach + 1, reach), (0, 0)), mode="edge"), axis=0)
    return (sums[2 * reach : -1] - 2 * sums[reach : -reach - 1] + sums[: -2 * reach - 1]) / reach


def _repeat_cues(similarity: Matrix) -> list[Matrix]:
    """Return cues for whether repeats start or end at each bar, and for how many there are."""
    far = np.abs(np.subtract(*np.indices(similarity.shape))) >= NEAR_BARS
    strong = np.square(similarity.clip(0)) * far
    cues = []
    for bars in PASSAGE_BARS:
        after, before = along_diagonals(strong, 0, bars), along_diagonals(strong, -bars, 0)
        for change in (after - before, before - after):
            cues += [change.max(axis=1), np.sqrt(np.square(change.clip(0)).sum(axis=1))]
        cues += [after.max(axis=1), before.max(axis=1), np.sqrt(np.square(after).sum(axis=1))]
    return cues


def _place_cues(similarity: Matrix, edges: NDArray[np.float64]) -> list[Matrix]:
    """Return cues for where in the song each bar and its repeats lie, and for whether it loops."""
    count = len(similarity)
    place = (np.arange(count) + 0.5) / count
    around = along_diagonals(similarity, -1, 3).clip(0)
    weights = around**4 / (np.sum(around**4, axis=1, keepdims=True) + 1e-6)
    cues = [
        2 * place - 1,
        4 * (weights @ place - 0.5),
        np.exp(-edges[:-1] / 15),
        np.exp((edges[1:] - edges[-1]) / 15),
    ]
    cues += [np.tril(around, -NEAR_BARS).max(axis=1), np.triu(around, NEAR_BARS).max(axis=1)]
    for part in np.array_split(around, 6, axis=1):
        cues.append(2 * part.max(axis=1, initial=0) - 1)
    for lag in LOOP_LAGS:
        loop = np.zeros(count)
        loop[: max(0, count - lag)] = np.diagonal(along_diagonals(similarity, 0, lag), lag)
        cues += [2 * loop, 2 * np.roll(loop, lag), 2 * np.roll(loop, 2 * lag)]
    lengths = np.diff(edges)
    return [
        *cues,
        np.log(running_mean(lengths, 9, mirrored=True) / 2),
        4 * np.abs(np.log(lengths / np.median(lengths))).clip(0, 0.5),
    ]
