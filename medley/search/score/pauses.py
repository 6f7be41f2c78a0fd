"""Pauses: where talk, applause or silence lies between songs.

Held chords tell music from most of that. But a song has its own drum breaks and fades, so the sound of this
recording's pauses is then learnt from the clear cases, and each moment is compared with it.
"""

import numpy as np

from medley.features.embedding import ALIGN_FPS
from medley.features.types import BASS, CHROMA_FPS, HARMONY, Features, Floats
from medley.search.context import SearchContext
from medley.similarity.chroma import centred
from medley.similarity.detrending import running_mean

_PAUSE_TONALITY = 0.2
"""Music holds its chords more than this, and talk and applause less."""
_PAUSE_DISTANCE = 2.5
"""A frame further than this from the sound of the mix's other pauses is music."""
_HELD_FRAMES = 4
_TONAL_FRAMES, _TIMBRE_FRAMES = 3 * CHROMA_FPS + 1, CHROMA_FPS + 1
_LEAST_CLEAR_FRAMES = 3 * CHROMA_FPS
_ROUNDS = 6
_LEAST_SPREAD = 0.012


def pause_odds(context: SearchContext) -> Floats:
    """Return a value for each frame, from -1 for music to 1 for a pause."""
    mix = context.mix
    silent = mix.chroma.max(axis=(1, 2)) == 0
    odds = np.log(_PAUSE_TONALITY / (running_mean(_tonality(mix), _TONAL_FRAMES) + 1e-4)).clip(-1, 1)
    if mix.peaks is None:  # a score has no talk or applause, and its tune may have no chords
        odds[:] = -1
    clear = (odds > 0) & ~silent
    if clear.sum() >= _LEAST_CLEAR_FRAMES:
        sound = running_mean(mix.bands, _TIMBRE_FRAMES)
        likeness = np.log(_PAUSE_DISTANCE / _distances(sound, sound[clear]))
        odds = np.minimum(odds + likeness.clip(0, 1), likeness.clip(-1, 1))
    return np.where(silent, 1, odds).astype(np.float32)[:: round(CHROMA_FPS / ALIGN_FPS)]


def _tonality(mix: Features) -> Floats:
    """Return how much of each frame's chords and bass still sounds a moment later."""
    notes = centred(mix.chroma[:, [HARMONY, BASS]])
    held = (notes[_HELD_FRAMES:] * notes[:-_HELD_FRAMES]).sum(axis=(1, 2)).clip(0)
    return np.pad(held, _HELD_FRAMES // 2, mode="edge")


def _distances(rows: Floats, examples: Floats) -> np.ndarray:
    """Return squared Mahalanobis distances, for each band, from the most alike half of the examples."""
    width = rows.shape[1]
    nearness = np.abs(examples - np.median(examples, axis=0)).sum(axis=1)
    for _ in range(_ROUNDS):
        usual = examples[nearness <= np.median(nearness)]
        whitening = np.linalg.inv(np.linalg.cholesky(np.cov(usual.T) + _LEAST_SPREAD**2 * np.eye(width)))
        nearness = np.square((examples - usual.mean(axis=0)) @ whitening.T).sum(axis=1)
    return np.square((rows - usual.mean(axis=0)) @ whitening.T).mean(axis=1) + 1e-6
