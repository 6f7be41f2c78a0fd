"""The features of one recording or score."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]

CHROMA_FPS = 10
"""Frames a second. Frame `i` is centred on `i / CHROMA_FPS` seconds."""
MELODY, HARMONY, BASS = range(3)
STREAM_NAMES = ("melody", "harmony", "bass")
STREAMS = 3
BANDS = 12
PEAK = np.dtype([("time", np.float64), ("pitch", np.float32), ("rank", np.float32)])
"""A peak of the spectrogram: seconds, MIDI pitch, and how many peaks a second are stronger around it."""


@dataclass(frozen=True)
class Features:
    chroma: Floats
    """(frames, STREAMS, 12): how surely each pitch class sounds, 0 to 1, C first; 0 in silence."""
    tuning: Floats
    """(frames,): semitones that the recording lies above the grid that `chroma` uses."""
    bands: Floats
    """(frames, BANDS): timbre, as levels from bass to treble, 0 (silent) to about 1."""
    duration: float
    voice: Floats | None = None
    """(frames,): the MIDI pitch of a solo voice, NaN in rests. Only `match` extracts it."""
    peaks: np.ndarray | None = None
    """PEAKs, in order of time. They belong to one recording, so a score has none."""

    def between(self, start: float, end: float) -> "Features":
        """Return the features from the frame nearest to `start` up to `end`, without `voice`.

        `end` may lie beyond the recording.
        """
        first = min(round(start * CHROMA_FPS), len(self.chroma))
        frames = slice(first, max(first + 1, round(min(end, self.duration + 1) * CHROMA_FPS)))
        start, peaks = first / CHROMA_FPS, self.peaks
        if peaks is not None:
            peaks = peaks[(peaks["time"] >= start) & (peaks["time"] < end)]
            peaks["time"] -= start
        seconds = max(0.0, min(end, self.duration) - start)
        return Features(self.chroma[frames], self.tuning[frames], self.bands[frames], seconds, None, peaks)
