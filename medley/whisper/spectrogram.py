"""The spectrogram that Whisper was trained on. librosa would double the time and memory to start it."""

from functools import cache

import numpy as np

from medley.whisper.layout import SAMPLE_RATE

FRAMES_A_SECOND = 100
WINDOW = 400
_DECADES = 8
_LINEAR_HZ, _LINEAR_MELS, _MELS_AN_E = 1000, 15, 27 / np.log(6.4)
"""Slaney's scale is linear up to this pitch, and logarithmic above."""


def log_mel(samples: np.ndarray, bands: int) -> np.ndarray:
    """Return (bands, frames) levels from about -1 to 1."""
    padded = np.pad(samples, WINDOW // 2, mode="reflect")
    frames = np.lib.stride_tricks.sliding_window_view(padded, WINDOW)[:: SAMPLE_RATE // FRAMES_A_SECOND][:-1]
    power = np.square(np.abs(np.fft.rfft(frames * np.hanning(WINDOW + 1)[:-1])))
    levels = np.log10(np.maximum(mel_filters(bands) @ power.T, 1e-10))
    return np.ascontiguousarray(np.maximum(levels, levels.max() - _DECADES) / 4 + 1, np.float32)


@cache
def mel_filters(bands: int) -> np.ndarray:
    mels = np.linspace(0, _LINEAR_MELS + _MELS_AN_E * np.log(SAMPLE_RATE / 2 / _LINEAR_HZ), bands + 2)
    hz = _LINEAR_HZ * np.where(
        mels < _LINEAR_MELS, mels / _LINEAR_MELS, np.exp((mels - _LINEAR_MELS) / _MELS_AN_E)
    )
    bins = np.fft.rfftfreq(WINDOW, 1 / SAMPLE_RATE)
    corners = np.lib.stride_tricks.sliding_window_view(hz, 3)
    return np.stack([np.interp(bins, own, [0, 2 / (own[2] - own[0]), 0]) for own in corners])
