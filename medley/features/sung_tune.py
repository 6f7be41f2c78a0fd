"""A song that is one voice alone becomes the chroma of the tune that the singer means.

The network rounds notes to a fixed grid, from which a singer drifts, and it hears chords that are not there.
"""

from dataclasses import replace

import numpy as np

from medley.features.levels import Levels
from medley.features.types import CHROMA_FPS, MELODY, Features, Floats
from medley.features.voice import solo_pitch
from medley.loops import best_sequence

_LONGEST_TUNE = 600.0
"""A longer file is no tune that someone has hummed."""
_BARE_SHARE = 0.9
"""A song that is wrongly taken for a solo loses its chords for good, so it must have more than a query."""
_STEPS = 6
"""The singer's key is tracked in this many steps a semitone."""
_KEYS = np.arange(-4 * _STEPS, 16 * _STEPS) / _STEPS
"""They reach beyond an octave, so that a key near its ends can drift too."""
_OFF_SCALE = 0.05
_SCALE = np.where(np.isin(np.arange(12), (0, 2, 4, 5, 7, 9, 11)), 1.0, _OFF_SCALE)
"""A tune keeps mostly to one scale. That tells a drift of more than half a semitone from a new note."""
_SPREAD, _STRAY = 0.5, 0.05
"""A sung note is off by about this many semitones, and this share of frames may be anything."""
_DRIFT_COST, _JUMP_COST = 2.0, 30.0
_HELD_FRAMES = round(0.2 * CHROMA_FPS)
"""A note lasts through this much of a consonant or a breath."""


def as_tune_if_sung(features: Features, levels: Levels) -> Features:
    pitch = solo_pitch(levels, len(levels.peaks), _BARE_SHARE) if features.duration <= _LONGEST_TUNE else None
    return features if pitch is None else _as_tune(features, pitch)


def _as_tune(features: Features, pitch: Floats) -> Features:
    """`pitch` has the voice's MIDI pitch in each frame, and NaN in rests."""
    frames, voiced = np.arange(len(pitch)), np.flatnonzero(~np.isnan(pitch))
    pitch_classes = np.rint(pitch[voiced] * _STEPS * 2).astype(np.int64)
    grid = np.arange(24 * _STEPS) / (2 * _STEPS)
    odds = np.log(_STRAY + _note_odds(grid).sum(axis=1))
    fits = odds[(pitch_classes[:, None] - np.rint(_KEYS * 2 * _STEPS).astype(np.int64)) % len(grid)]
    keys = _KEYS[best_sequence(fits, np.full(len(fits), _JUMP_COST), _DRIFT_COST)]
    tonic, notes = round(float(np.median(keys))), _note_odds(pitch[voiced] - keys)
    notes = np.roll(notes / notes.sum(axis=1, keepdims=True), tonic, axis=1)
    latest = (voiced.searchsorted(frames, "right") - 1).clip(0)
    is_held = (frames >= voiced[0]) & (frames - voiced[latest] <= _HELD_FRAMES)
    chroma = np.zeros_like(features.chroma)
    chroma[is_held, MELODY] = notes[latest[is_held]]
    return replace(features, chroma=chroma, tuning=(keys[latest] - tonic).clip(-1, 1).astype(np.float32))


def _note_odds(pitches: np.ndarray) -> np.ndarray:
    """Return how well each of the 12 notes above the tonic explains each pitch."""
    errors = (pitches[:, None] - np.arange(12) + 6) % 12 - 6
    return _SCALE * np.exp(-0.5 * np.square(errors / _SPREAD))
