"""Signal processing that several of the papers share."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from medley.features.types import Floats
from medley.jit.librosa import import_librosa

CHROMA_RATE = 16000
CHROMA_NOTES = (48, 119)
"""The lowest and highest MIDI notes of the chroma: Goto's six octaves from C3."""
_FRAMES_AT_ONCE = 1024


def magnitudes(samples: Floats, size: int, hop: int, padding: int = 0) -> Iterator[Floats]:
    """Yield runs of Hann-windowed spectra, (frames, bins). Frame `i` is centred on sample `i * hop`.

    The whole spectrum of a long song would take gigabytes.
    """
    librosa, length = import_librosa(), size + padding
    padded = np.pad(samples, length // 2)
    for first in range(0, len(samples) + 1, _FRAMES_AT_ONCE * hop):
        run = padded[first : first + (_FRAMES_AT_ONCE - 1) * hop + length]
        yield np.abs(librosa.stft(run, n_fft=length, win_length=size, hop_length=hop, center=False)).T


def band_pass_chroma(samples: Floats, size: int, hop: int) -> Floats:
    """Return (frames, 12) chroma from a Hann-shaped filter at each semitone (Goto, equations 1 to 4)."""
    librosa, notes = import_librosa(), np.arange(CHROMA_NOTES[0], CHROMA_NOTES[1] + 1)
    hertz = librosa.fft_frequencies(sr=CHROMA_RATE, n_fft=size).clip(1)
    semitones = (librosa.hz_to_midi(hertz)[:, None] - notes).clip(-1, 1)
    filters = ((1 + np.cos(np.pi * semitones)) / 2 @ np.eye(12)[notes % 12]).astype(np.float32)
    return np.concatenate([run**2 @ filters for run in magnitudes(samples, size, hop)])


def otsu(values: NDArray[np.floating]) -> float:
    """Return the threshold that maximises the between-class variance, or infinity for under two values."""
    ordered = np.sort(values, axis=None).astype(np.float64)
    if len(ordered) < 2:
        return np.inf
    below = np.arange(1, len(ordered))
    above = len(ordered) - below
    sums = np.cumsum(ordered)[:-1]
    split = np.argmax(below * above * (sums / below - (ordered.sum() - sums) / above) ** 2)
    return float(ordered[split : split + 2].mean())
