"""Estimate, at each step, how likely a beat is, its place in the bar, and the tempo."""

from typing import NamedTuple

import numpy as np

from medley.features.types import Features, Floats
from medley.models.runtime import Array, Network, fitted
from medley.similarity.detrending import running_mean
from medley.structure.networks import pulse_network
from medley.structure.pulse.spectrogram import PULSE_BANDS, PULSE_FPS, STEPS_PER_FRAME
from medley.structure.rhythm import rhythm_cues

MODEL = "structure_pulse"
METRES = (2, 3, 4)
PLACES = np.array([(beats, place) for beats in METRES for place in range(beats)])
"""Each kind of beat: the number of beats in its bar, and its place among them from 0."""
BEAT_LENGTHS = np.geomspace(0.25, 1.4, 45)
"""The seconds that a beat may last, which is 240 to 43 beats a minute."""
REGISTERS = 12
LEVEL_STEPS = 4 * PULSE_FPS + 1
QUIET_BAND, QUIET_STEP = 0.01, 0.25
"""A level counts as low below these shares of the mean of all bands, and of its own band's mean."""


class Logits(NamedTuple):
    beat: Array
    """(..., steps): the log odds of a beat."""
    place: Array
    """(..., steps / 2, PLACES): which kind of beat the nearest one is."""
    length: Array
    """(..., steps / 2, BEAT_LENGTHS): how long it lasts."""


def listen(features: Features, fine: Floats | None) -> Logits:
    """`fine` is the `spectrogram`. A score or an indexed song has none, and gets less exact beats."""
    return pulse_logits(fitted(MODEL), *pulse_inputs(features, fine))


def pulse_logits(network: Network, onsets: Array, cues: Array, chroma: Array) -> Logits:
    out = pulse_network(network, onsets, cues, chroma, 2 + len(PLACES) + len(BEAT_LENGTHS))
    beat = out[..., :2].reshape(*out.shape[:-2], -1)
    return Logits(beat, out[..., 2 : 2 + len(PLACES)], out[..., 2 + len(PLACES) :])


def pulse_inputs(features: Features, fine: Floats | None) -> tuple[Floats, Floats, Floats]:
    """Return the network's inputs. None depends on the key, the loudness or the recording's tone colour."""
    steps = STEPS_PER_FRAME * len(features.chroma)
    onsets = np.zeros((steps, 2 * PULSE_BANDS), np.float32)
    if fine is not None:
        usual = running_mean(magnitudes := fine.reshape(steps, -1), LEVEL_STEPS)
        usual += QUIET_BAND * usual.mean(axis=1, keepdims=True) + 1e-20
        levels = np.log((magnitudes / usual + QUIET_STEP) / (1 + QUIET_STEP))
        onsets = np.hstack([levels, 3 * np.diff(levels, axis=0, prepend=levels[:1]).clip(0)])
    by_register = (
        onsets.reshape(steps // 2, -1, PULSE_BANDS).swapaxes(1, 2).reshape(steps // 2, REGISTERS, -1)
    )
    return by_register, rhythm_cues(features), features.chroma.transpose(2, 0, 1)
