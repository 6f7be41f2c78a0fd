"""The pitch of one voice or instrument alone, finer than the semitone that chroma rounds it to."""

import numpy as np

from medley.features.levels import Levels
from medley.features.spectrum import BINS, BINS_PER_NOTE, LOWEST_NOTE
from medley.features.types import CHROMA_FPS, Floats

PITCH_RANGE = (38, 90)
"""The lowest and highest MIDI notes tracked, from a bass voice to a whistle's lowest octave."""
_PARTIALS = np.rint(12 * BINS_PER_NOTE * np.log2(np.arange(1, 9))).astype(np.int64)
_BETWEEN = np.rint(12 * BINS_PER_NOTE * np.log2(np.arange(1, 9) - 0.5)).astype(np.int64)
_FALL_OFF = 0.84
_COMPRESSION = 0.6
_QUIETEST = 0.06
"""A frame is skipped if its peak is below this share of the loud frames' peak."""
_VOICED_SHARE = 0.5
SOLO_SHARE = 0.8
"""A solo has at least this share of its power in one harmonic series, in the median frame.

A band has about 0.35, and a loud voice over a soft backing up to this much.
"""
FOLLOWED_FRAMES = 60 * CHROMA_FPS
_LEAST_VOICED = 2 * CHROMA_FPS


def solo_pitch(
    levels: Levels, frames: int = FOLLOWED_FRAMES, least_share: float = SOLO_SHARE
) -> Floats | None:
    """Return the MIDI pitch for the first `frames` of sound, NaN where unvoiced, or None if it is no solo."""
    if len(levels.peaks) < _LEAST_VOICED:
        return None
    is_loud = levels.peaks > _QUIETEST * np.percentile(levels.peaks, 90)
    loud = np.flatnonzero(is_loud)
    if len(loud) < _LEAST_VOICED:
        return None
    _, share = _pitches(levels, loud[:: len(loud) // FOLLOWED_FRAMES + 1])
    if np.median(share) < least_share:
        return None
    followed, voice = loud[loud < loud[0] + frames], np.full(len(is_loud), np.nan, np.float32)
    pitch, share = _pitches(levels, followed)
    voice[followed] = np.where(share > _VOICED_SHARE, pitch, np.nan)
    return voice if np.isfinite(voice).sum() >= _LEAST_VOICED else None


def _pitches(levels: Levels, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each frame's strongest pitch, and its partials' share of the power."""
    magnitudes = levels.untuned(frames, window=1)
    lowest, highest = ((note - LOWEST_NOTE) * BINS_PER_NOTE for note in PITCH_RANGE)
    places, weights = np.arange(lowest, highest), _FALL_OFF ** np.arange(len(_PARTIALS))
    padded = np.pad(magnitudes, ((0, 0), (0, BINS)))
    soft = padded**_COMPRESSION
    salience = sum(
        weight * (soft[:, places + partial] - soft[:, places + between] / 2)
        for weight, partial, between in zip(weights, _PARTIALS, _BETWEEN, strict=True)
    )
    best = np.clip(np.argmax(salience, axis=1), 1, len(places) - 2)
    left, peak, right = np.take_along_axis(salience, best[:, None] + np.arange(-1, 2), axis=1).T
    offset = np.clip((right - left) / (2 * (2 * peak - left - right) + 1e-20), -0.5, 0.5)
    pitch = LOWEST_NOTE + (places[best] + offset - 1) / BINS_PER_NOTE
    return pitch, _harmonic_share(magnitudes, pitch)


def _harmonic_share(magnitudes: Floats, pitch: np.ndarray) -> np.ndarray:
    """Return how much of the power is at multiples of each frame's pitch: 1 if all of it, 0 for noise."""
    notes = LOWEST_NOTE + (np.arange(BINS) - 1) / BINS_PER_NOTE
    multiples = 2 ** ((notes - pitch[:, None]) / 12)
    comb = np.where(multiples > 0.5, np.cos(2 * np.pi * multiples), 0)
    power = np.square(magnitudes)
    return (power * comb).sum(axis=1) / (power.sum(axis=1) + 1e-30)
