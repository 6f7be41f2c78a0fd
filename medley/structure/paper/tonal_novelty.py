"""The 28 features of the chord change paper: from samples to novelty in the tonal interval space."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage
from scipy.optimize import nnls

from medley.features.types import Floats
from medley.jit.librosa import import_librosa
from medley.similarity.selfsim import Matrix, unit_rows, vector_novelty
from medley.structure.paper.signal import magnitudes

RATE = 11025
HOP = 1024
"""Three frames are the paper's tolerance of 0.278 s."""
KERNEL_SIZES = (4, 8, 16, 32)
CONTEXT = 3
# All below are ours.
WINDOW = 4096
NOTES = np.arange(33, 93)
BINS_PER_NOTE = 3
MEDIAN_SIZE = 9
PCA_FRAMES = 600
PCA_SPARSITY = 2.0
PCA_TOLERANCE = 1e-3
WHITENING_BINS = 37
PARTIALS, PARTIAL_DECAY = 10, 0.7
INTERVAL_WEIGHTS = np.array([3, 8, 11.5, 15, 14.5, 7.5])
_BIN_NOTES = NOTES[0] + (np.arange(len(NOTES) * BINS_PER_NOTE) - 1) / BINS_PER_NOTE


def novelty_features(samples: Floats) -> Matrix:
    """Return (frames, 28): the novelty at four kernel sizes, from three frames before to three after."""
    spectrum = without_percussion(samples)
    parts = np.array_split(spectrum, max(1, round(len(spectrum) / PCA_FRAMES)))
    chroma = nnls_chroma(np.concatenate([low_rank(part) for part in parts]).clip(0))
    vectors = unit_rows(tonal_intervals(chroma))
    curves = np.stack([vector_novelty(vectors, size) for size in KERNEL_SIZES], axis=1)
    padded = np.pad(curves, ((CONTEXT, CONTEXT), (0, 0)))
    return sliding_window_view(padded, 2 * CONTEXT + 1, axis=0).reshape(len(curves), -1)


def without_percussion(samples: Floats) -> Matrix:
    """Return a spectrogram on a pitch axis, masked to what is smoother along time than along frequency."""
    filters = _pitch_filters()
    spectrum = np.concatenate([run[:, : len(filters)] for run in magnitudes(samples, WINDOW, HOP)])
    spectrum /= spectrum.max() + 1e-20
    harmonic, _ = import_librosa().decompose.hpss(spectrum.T, kernel_size=MEDIAN_SIZE)
    return harmonic.T @ filters


@cache
def _pitch_filters() -> Matrix:
    """Return triangular filters on a pitch axis. librosa's are on the mel scale, or fold the octaves."""
    centres = import_librosa().midi_to_hz(_BIN_NOTES) * WINDOW / RATE
    widths = np.maximum(1, centres * (2 ** (1 / (12 * BINS_PER_NOTE)) - 1))
    bins = np.arange(int(centres[-1] + widths[-1]) + 1)
    return np.maximum(0, 1 - np.abs(bins[:, None] - centres) / widths)


def low_rank(matrix: Matrix) -> Matrix:
    """Return the low-rank part of a robust PCA, by inexact augmented Lagrange multipliers.

    The sparse part, which is left out, is the voice.
    """
    size = np.linalg.norm(matrix)
    low, dual = np.zeros_like(matrix), np.zeros_like(matrix)
    if size < 1e-12:
        return low
    weight, step = PCA_SPARSITY / np.sqrt(max(matrix.shape)), size / 2
    while True:
        rest = matrix - low + step * dual
        sparse = rest - rest.clip(-weight * step, weight * step)
        rest = matrix - sparse + step * dual
        squares, axes = np.linalg.eigh(rest.T @ rest)
        kept = squares > step**2
        low = (rest @ axes[:, kept] * (1 - step / np.sqrt(squares[kept]))) @ axes[:, kept].T
        error = matrix - low - sparse
        if np.linalg.norm(error) < PCA_TOLERANCE * size:
            return low
        dual += error / step
        step /= 1.6


def nnls_chroma(spectrum: Matrix) -> Matrix:
    """Return Mauch and Dixon's chroma: whiten, explain each frame by notes with decaying partials, fold."""
    above = spectrum - ndimage.uniform_filter1d(spectrum, WHITENING_BINS, axis=1)
    spread = np.sqrt(ndimage.uniform_filter1d(above**2, WHITENING_BINS, axis=1).clip(0))
    whitened = above.clip(0) / (spread + 1e-3 * spread.max() + 1e-20)
    partials = np.arange(PARTIALS)
    distances = _BIN_NOTES[:, None, None] - NOTES[:, None] - 12 * np.log2(partials + 1)
    notes = np.maximum(0, 1 - 1.5 * np.abs(distances)) @ PARTIAL_DECAY**partials
    basis, triangle = np.linalg.qr(notes)
    strengths = np.array([nnls(triangle, frame)[0] for frame in whitened @ basis])
    return strengths @ np.eye(12)[NOTES % 12]


def tonal_intervals(chroma: Matrix) -> Matrix:
    """Return (frames, 12): the weighted Fourier coefficients 1 to 6 of each chroma, real then imaginary."""
    coefficients = INTERVAL_WEIGHTS * fft.rfft(chroma)[:, 1:] / (chroma.sum(axis=1, keepdims=True) + 1e-9)
    return np.hstack([coefficients.real, coefficients.imag])
