"""Find the chord that plays at each frame, and the song's key."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d
from scipy.special import softmax

from medley.features.frames import resampled
from medley.features.types import CHROMA_FPS, MELODY, Floats
from medley.loops import best_sequence
from medley.models.runtime import Array, fitted
from medley.similarity.detrending import detrended_streams, running_mean
from medley.similarity.selfsim import unit_rows
from medley.structure.chord_names import NO_CHORD, QUALITIES, TRIADS
from medley.structure.networks import chord_network
from medley.structure.recurrence import MEAN_FRAMES

MODEL = "structure_chords"
FRAMES_A_STEP = 2
CONTEXT_FRAMES = 16 * CHROMA_FPS + 1
"""The frames of context that the network gets. They tell whether a bare fifth is major or minor."""
REPEATS, REPEAT_WEIGHT, REPEAT_REACH = 5, 0.7, 15
"""How many repeats of a step count, the top weight of each, and the steps compared on either side."""
REPEAT_LIKENESS = (0.45, 0.65)
"""The similarity at which a repeat begins to count, and the similarity at which it counts in full."""
FAINT_CHANGE = 0.3
_STEPS_AT_ONCE = 500
SEVENTH_WEIGHT = 0.3
"""The weight of the full chord's log probability, with or without a seventh. The triad's has the rest."""
CHANGE_COST, UNHEARD_CHANGE_COST = 1.0, 2.0
"""The cost of any chord change, and the weight of the rhythm network's negative log probability for it."""
LEAST_CHANGE_CHANCE = 0.01

KEY_CHORDS = {
    "major": {0: 1.0, 5: 0.6, 7: 0.6, 12 + 9: 0.35, 12 + 2: 0.4, 12 + 4: 0.35, 10: 0.1, 2: -0.1, 12 + 5: 0.0},
    "minor": {12: 1.0, 12 + 5: 0.6, 7: 0.4, 12 + 7: 0.4, 8: 0.5, 10: 0.45, 3: 0.3, 5: 0.1},
}
"""The weight of each triad as evidence for a key on C. Triads are numbered as in `chord_names.TRIADS`."""
FOREIGN_CHORD = -0.3
KEY_NOTES = {
    "major": (6.35, 2.23, 3.48, 2.33, 4.38, 4.09, 2.52, 5.19, 2.39, 3.66, 2.29, 2.88),
    "minor": (6.33, 2.68, 3.52, 5.38, 2.60, 3.53, 2.54, 4.75, 3.98, 2.69, 3.34, 3.17),
}
"""Key profiles from Krumhansl and Kessler, 1982.

The paper is "Tracing the Dynamic Changes in Perceived Tonal Organization".
"""
TUNE_WEIGHT, OUTER_CHORD_WEIGHT = 0.25, 0.03
"""The weight of the tune's fit to those profiles, and the bonus if the first or last chord is the tonic."""

Chords = NDArray[np.int64]


def chord_cues(chroma: Floats) -> Floats:
    """Return each step's frames and the mean of its surroundings, as (steps, 12, cues)."""
    chroma = np.pad(chroma, ((0, -len(chroma) % FRAMES_A_STEP), (0, 0), (0, 0)))
    around = 2 * running_mean(chroma, CONTEXT_FRAMES)[::FRAMES_A_STEP]
    return np.concatenate([chroma.reshape(len(around), -1, 12), around], axis=1).swapaxes(1, 2)


def chord_logits(by_root: Array) -> tuple[Array, Array]:
    """Split the network's output into the logits of all chords and the logit of no chord."""
    return by_root[..., :-1].reshape(*by_root.shape[:-2], NO_CHORD), by_root[..., -1:].mean(-2)


def chord_chances(chroma: Floats) -> Floats:
    """Return (frames, chords) log probabilities. A repeated passage is averaged with its repeats."""
    cues = chord_cues(chroma)
    chances = softmax(np.hstack(chord_logits(chord_network(fitted(MODEL), cues, len(QUALITIES)))), axis=1)
    steps, likeness = nearest_repeats(chroma)
    weights = REPEAT_WEIGHT * np.interp(likeness, REPEAT_LIKENESS, (0, 1))
    chances = (chances + np.einsum("sr,src->sc", weights, chances[steps])) / (1 + weights.sum(axis=1))[
        :, None
    ]
    return resampled(np.log(chances + 1e-9), (np.arange(len(chroma)) + 0.5) / FRAMES_A_STEP - 0.5)


def nearest_repeats(chroma: Floats) -> tuple[NDArray[np.int64], Floats]:
    """Return the other steps with the most similar surroundings, and the similarity, as (steps, REPEATS)."""
    changes = detrended_streams(chroma, MEAN_FRAMES, mirrored=True).reshape(len(chroma), -1)
    own = unit_rows(running_mean(changes, 2 * FRAMES_A_STEP)[::FRAMES_A_STEP], FAINT_CHANGE)
    steps, offsets = np.arange(len(own)), np.arange(-REPEAT_REACH, REPEAT_REACH + 1, 2)
    around = own.take(steps[:, None] + offsets, axis=0, mode="clip").reshape(len(own), -1)
    nearest, likeness = [], []
    for some in np.array_split(steps, len(steps) // _STEPS_AT_ONCE + 1):
        alike = around[some] @ around.T / len(offsets)
        alike[
            (alike < maximum_filter1d(alike, REPEAT_REACH)) | (np.abs(some[:, None] - steps) < REPEAT_REACH)
        ] = -1
        nearest.append(np.argsort(-alike, axis=1)[:, :REPEATS])
        likeness.append(np.take_along_axis(alike, nearest[-1], axis=1))
    return np.concatenate(nearest), np.concatenate(likeness)


def find_chords(chroma: Floats, change_chances: Floats) -> Chords:
    """Return the likeliest chord of each frame."""
    own = chord_chances(chroma)
    is_alike = TRIADS[:, None] == TRIADS
    fits = (1 - SEVENTH_WEIGHT) * np.log(np.exp(own) @ is_alike + 1e-9) + SEVENTH_WEIGHT * own
    costs = CHANGE_COST - UNHEARD_CHANGE_COST * np.log(change_chances.clip(LEAST_CHANGE_CHANCE, 1))
    return best_sequence(fits, costs)


def find_key(chroma: Floats, chords: Chords) -> int | None:
    """Return the key that best suits the chords and the tune, numbered like a triad, or None if no chords."""
    triads = TRIADS[chords[chords != NO_CHORD]]
    if not len(triads):
        return None
    shares = (np.bincount(triads, minlength=24) / len(triads)).reshape(2, 12)
    tune = _centred_unit(chroma[:, MELODY].mean(axis=0))
    scores = np.zeros(24)
    for number, mode in enumerate(KEY_CHORDS):
        weights = np.array([KEY_CHORDS[mode].get(triad, FOREIGN_CHORD) for triad in range(24)]).reshape(2, 12)
        for tonic in range(12):
            notes = np.roll(_centred_unit(np.array(KEY_NOTES[mode])), tonic)
            scores[12 * number + tonic] = (
                np.vdot(shares, np.roll(weights, tonic, 1)) + TUNE_WEIGHT * tune @ notes
            )
    np.add.at(scores, triads[[0, -1]], OUTER_CHORD_WEIGHT)
    return int(scores.argmax())


def _centred_unit(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / (np.linalg.norm(values - values.mean()) + 1e-2)
