"""A whole recording's spectrum, kept as one byte a bin, and the network's input made from it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from medley.features.spectrum import BINS, BINS_PER_NOTE, NOTES, WINDOWS, spectra
from medley.features.tuning import track_tuning
from medley.features.types import BANDS, CHROMA_FPS, Floats

LOUDNESS_FRAMES = 2 * CHROMA_FPS + 1
SILENCE_BELOW_PEAK = 10 ** (-60 / 20)
COMPRESSION = 12.0
LEVEL_SCALE = 1 / 3
BAND_RANGE_DB = 70.0
_STEPS_PER_NEPER = 24.0
_MAGNITUDE_OF_CODE = np.exp((np.arange(256) - 255) / _STEPS_PER_NEPER).astype(np.float32)


@dataclass(frozen=True)
class Levels:
    codes: NDArray[np.uint8]
    """(frames, windows, BINS): log magnitude below the frame's peak."""
    peaks: Floats
    """(frames,): the magnitude that code 255 stands for."""
    band_power: Floats
    """(frames, BANDS): the mean power in each band."""
    tuning: Floats

    @classmethod
    def measure(cls, blocks: Iterable[Floats]) -> "Levels":
        codes = [np.empty((0, len(WINDOWS), BINS), np.uint8)]
        peaks, power = [np.empty(0, np.float32)], [np.empty((0, BANDS), np.float32)]
        detuning = [np.empty(0, np.complex64)]
        for spectrum in spectra(blocks):
            peak = np.maximum(spectrum.magnitudes.max(axis=(1, 2)), 1e-18)
            logs = np.log(spectrum.magnitudes / peak[:, None, None] + 1e-6)
            codes.append(np.maximum(0, 255.5 + _STEPS_PER_NEPER * logs).astype(np.uint8))
            peaks.append(peak)
            power.append(np.square(spectrum.magnitudes[:, 1]).reshape(len(peak), BANDS, -1).mean(axis=2))
            detuning.append(spectrum.detuning)
        tuning = track_tuning(np.concatenate(detuning))
        return cls(np.concatenate(codes), np.concatenate(peaks), np.concatenate(power), tuning)

    def sounding(self) -> NDArray[np.bool_]:
        """Return a mask of the frames that are not silent.

        The reference level is a percentile, so that a loud click does not make the rest count as silence.
        """
        audible = self.peaks > 1e-9
        return audible & (self.peaks > SILENCE_BELOW_PEAK * _reference_level(self.peaks[audible]))

    def bands(self) -> Floats:
        loud = _reference_level(self.band_power.max(axis=1)[self.sounding()])
        decibels = 10 * np.log10(self.band_power / loud + 1e-12)
        return np.clip(1 + decibels / BAND_RANGE_DB, 0, 1).astype(np.float32)

    def untuned(self, frames: np.ndarray, window: int) -> Floats:
        """Return one window's magnitudes as (frames, BINS), without the tuning correction."""
        return self.peaks[frames, None] * _MAGNITUDE_OF_CODE.take(self.codes[frames, window], mode="clip")

    def magnitudes(self, first: int, stop: int) -> Floats:
        """Return the magnitudes as (frames, windows, BINS), shifted on to the semitone grid."""
        shifts = np.rint(self.tuning[first:stop] * BINS_PER_NOTE).astype(np.int64)
        codes = self.codes[first:stop].copy()
        for shift in set(shifts.tolist()) - {0}:
            codes[shifts == shift] = codes[shifts == shift].take(np.arange(BINS) + shift, axis=2, mode="clip")
        return self.peaks[first:stop, None, None] * _MAGNITUDE_OF_CODE.take(codes, mode="clip")


def compress(magnitudes: Floats) -> Floats:
    """Return the network's input, (frames, NOTES, windows * BINS_PER_NOTE): log level over local loudness."""
    frames = len(magnitudes)
    # Taking roots first keeps one loud bass note from setting the loudness.
    loudness = np.square(np.sqrt(magnitudes[:, 0]).mean(axis=1))
    smooth = np.hanning(LOUDNESS_FRAMES + 2)[1:-1]
    padded = np.pad(loudness, LOUDNESS_FRAMES // 2, mode="edge")
    local = np.convolve(padded, smooth / smooth.sum(), mode="valid") + 1e-20
    levels = np.log(1 + magnitudes * (COMPRESSION / 4 / local).astype(np.float32)[:, None, None])
    by_note = (LEVEL_SCALE * levels).reshape(frames, len(WINDOWS), NOTES, BINS_PER_NOTE)
    return by_note.transpose(0, 2, 1, 3).reshape(frames, NOTES, -1)


def _reference_level(values: Floats) -> float:
    return float(np.percentile(values, 95)) + 1e-30 if len(values) else 1.0
