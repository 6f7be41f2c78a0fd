"""Detail: the quick changes of the melody and of the spectral envelope, which the embedding smooths away.

Songs with one beat and the same chords agree in much of it, but also a beat or a bar beside their path. A
version agrees only on its path. So a path is scored by how far it stands out from those beside it.
"""

import numpy as np

from medley.align.trace import Indices
from medley.features import stored
from medley.features.embedding import ALIGN_FPS
from medley.features.frames import resampled
from medley.features.types import CHROMA_FPS, MELODY, Features, Floats
from medley.library import Record
from medley.search.context import SearchContext
from medley.similarity.chroma import centred
from medley.similarity.detrending import detrended, running_mean

_WEIGHT = 0.5
"""The melody and the envelope each count this much, and the embedding counts 1."""
_MELODY_TREND, _ENVELOPE_TREND, _POWER_FRAMES = 9, 31, 21
"""These are widths of running means, in chroma frames."""
_FAINT_MELODY, _FAINT_ENVELOPE = 0.2, 0.05
"""Changes of about this norm or less stay short."""
_CONTEXT = (_ENVELOPE_TREND + _POWER_FRAMES) // 2
_LAGS = np.array([lag for lag in range(-25, 26) if abs(lag) > 1])
"""The paths beside a path lie this many of the song's alignment frames from it."""
_BESIDE_PATHS, _BESIDE_FRAMES = 3, round(20 * ALIGN_FPS) + 1
"""The background is the mean of the best so many of them, each over this many frames."""
_BESIDE_EMBEDDING = 0.35
"""The embedding counts only this much in the background, because a true match of a riff repeats too."""


class Detail:
    """The detail of both sides of one plot. The mix is turned into the song's key."""

    def __init__(
        self, context: SearchContext, record: Record, key: int, times: np.ndarray, song_times: np.ndarray
    ) -> None:
        mix, step = context.mix, np.diff(times[:2]).sum()
        own = _frames_around(times)
        ours = _vectors(np.roll(mix.chroma[own, MELODY], -key, axis=1), _envelope(mix, own))
        self._mix = [
            resampled(ours, (times + half * step) * CHROMA_FPS - own.start) for half in (-0.25, 0.25)
        ]
        own = _frames_around(song_times)
        melody = stored.chroma_from(context.read(record, stored.CHROMA)[own, MELODY])
        has_envelope = record.has(stored.ENVELOPE)
        envelope = stored.envelope_from(context.read(record, stored.ENVELOPE)[own]) if has_envelope else None
        self._song, self._first = _vectors(melody, envelope), own.start
        self._columns = resampled(self._song, song_times * CHROMA_FPS - own.start)

    def plot(self, similarity: Floats) -> Floats:
        """Return the embedding's `similarity` with the detail added."""
        plot = (self._mix[0] + self._mix[1]) * (_WEIGHT / 2) @ self._columns.T
        return np.add(plot, similarity, out=plot)

    def along(self, song_times: np.ndarray) -> Floats:
        """Return what the detail adds to each frame of a path, compared at the chroma's frame rate."""
        places = song_times * CHROMA_FPS - self._first
        early, late = (resampled(self._song, places + half) for half in (-0.5, 0.5))
        return (self._mix[0] * early + self._mix[1] * late).sum(axis=1) * (_WEIGHT / 2)


def background(plot: Floats, similarity: Floats, rows: Indices) -> Floats:
    """Return, for each frame of a path, how well the best paths beside it fit."""
    cells = np.arange(len(rows))[:, None], (rows[:, None] + _LAGS).clip(0, plot.shape[1] - 1)
    fits = running_mean(plot[cells] - (1 - _BESIDE_EMBEDDING) * similarity[cells], _BESIDE_FRAMES)
    return np.sort(fits, axis=1)[:, -_BESIDE_PATHS:].mean(axis=1)


def _frames_around(times: np.ndarray) -> slice:
    return slice(max(0, int(times[0] * CHROMA_FPS) - _CONTEXT), int(times[-1] * CHROMA_FPS) + _CONTEXT)


def _envelope(mix: Features, frames: slice) -> Floats | None:
    return None if mix.envelope is None else mix.envelope[frames]


def _vectors(melody: Floats, envelope: Floats | None) -> Floats:
    """Without an envelope, as in an index of an earlier version, the melody is compared alone."""
    envelope = np.zeros_like(melody) if envelope is None else envelope
    return np.hstack(
        [
            _levelled(detrended(centred(melody), _MELODY_TREND), _FAINT_MELODY),
            _levelled(detrended(envelope, _ENVELOPE_TREND), _FAINT_ENVELOPE),
        ]
    )


def _levelled(changes: Floats, faint: float) -> Floats:
    """Scale each frame by its own power and that around it, so that a change stands out from a held note."""
    power = np.square(changes).sum(axis=1, keepdims=True)
    return changes / np.sqrt((power + running_mean(power, _POWER_FRAMES)) / 2 + faint**2)
