"""Compute the chroma that Billboard comes as, for any audio.

The method is Mauch and Dixon's NNLS chroma. essentia gives the tuned and whitened spectrum. Its own NNLS step
returns zeros, so scipy takes that step.
"""

from functools import cache

import essentia
import numpy as np
import soxr
from scipy.optimize import nnls

essentia.log.infoActive = False
from essentia import standard  # noqa: E402

RATE, WINDOW, HOP = 11025, 4096, 512
"""Billboard's frames are as long, at four times the rate."""
BINS, BINS_PER_NOTE, NOTES, BASS_NOTES = 256, 3, 84, 39
PARTIALS, PARTIAL_DECAY = 20, 0.7


def nnls_chroma(samples: np.ndarray, rate: int) -> np.ndarray:
    """Return (frames, 2, 12): bass and treble, from A. Frame `i` starts at `i * HOP / RATE` seconds."""
    sizes = {"frameSize": WINDOW // 2 + 1, "sampleRate": RATE}
    window, spectrum = standard.Windowing(type="hann", normalized=False), standard.Spectrum()
    by_pitch = standard.LogSpectrum(**sizes)
    frames = standard.FrameGenerator(soxr.resample(samples, rate, RATE), WINDOW, HOP, startFromZero=True)
    spectra, mean_tunings, tunings = zip(
        *(by_pitch(spectrum(window(frame))) for frame in frames), strict=True
    )
    whiten = standard.NNLSChroma(**sizes, useNNLS=False)
    whitened, *_ = whiten(np.array(spectra), mean_tunings[-1], np.array(tunings, "f4"))
    basis, triangle = _note_spectra()
    notes = np.array([nnls(triangle, frame)[0] for frame in np.nan_to_num(whitened) @ basis])
    ranges = np.sin(np.pi * ((np.arange(NOTES) + 0.5) / np.array([[BASS_NOTES], [NOTES]])).clip(0, 1)) ** 2
    return (notes[:, None] * ranges).reshape(len(notes), 2, -1, 12).sum(axis=2, dtype="f4")


@cache
def _note_spectra() -> tuple[np.ndarray, np.ndarray]:
    """Return the QR factors of the (BINS, NOTES) spectra of ideal notes."""
    partials = np.arange(PARTIALS)
    semitones = np.arange(BINS)[:, None, None] / BINS_PER_NOTE - 1 - np.arange(NOTES)[:, None]
    distances = np.abs(semitones - 12 * np.log2(partials + 1)).clip(max=0.5)
    return np.linalg.qr(np.cos(np.pi * distances) ** 2 @ PARTIAL_DECAY**partials)
