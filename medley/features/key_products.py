"""Dot products of embedding vectors in all twelve keys at once, for kernels.

As a function of the key, a dot product has the Fourier coefficients of the two vectors' correlation. Those
take a sixth of the work of twelve dot products, and are summed in 16-bit integers.
"""

import math

import numpy as np

from medley.features.embedding import COEFFICIENTS
from medley.features.types import Floats
from medley.jit import Vector
from medley.jit.lanes import LANES, Lanes, aligned, as_floats, dot_pairs, filled

STEPS = 1024
"""A vector's values are rounded to this many steps for 1, so a product of 1 is STEPS squared."""
_SIN_60 = math.sqrt(3) / 2
_PAIRS = 2 * LANES
_HARMONICS = COEFFICIENTS // 2


def rounded(vectors: Floats) -> Vector[np.int16]:
    return np.rint(vectors * np.float32(STEPS)).astype(np.int16).ravel()


def strips(vectors: Floats) -> Vector[np.int16]:
    """Lay a multiple of LANES vectors out in strips of LANES, in the order in which they are read.

    Each harmonic is there twice: as it is, and a quarter turn on, which gives the sine of the correlation.
    """
    channels = vectors.shape[1] // COEFFICIENTS
    waves = rounded(vectors).reshape(len(vectors), COEFFICIENTS, channels)
    cosines, sines = waves[:, :-1:2], waves[:, 1::2]
    plain, turned = (
        np.stack(two, 2).reshape(len(waves), -1, 2) for two in ([cosines, sines], [sines, -cosines])
    )
    pairs = np.hstack([np.stack([plain, turned], 2).reshape(len(waves), -1), waves[:, -1]])
    return aligned(pairs.reshape(len(waves) // LANES, LANES, -1, 2).swapaxes(1, 2))


def _harmonic(
    strip: Vector[np.int16], first: int, vector: Vector[np.int16], at: int, channels: int, number: int
) -> tuple[Lanes, Lanes]:
    cosine = sine = filled(np.int32(0))
    for pair in range(number * channels, (number + 1) * channels):
        cosine = cosine + dot_pairs(strip, first + 2 * pair * _PAIRS, vector, at + 2 * pair)
        sine = sine + dot_pairs(strip, first + (2 * pair + 1) * _PAIRS, vector, at + 2 * pair)
    return as_floats(cosine), as_floats(sine)


def key_products(
    laid_out: Vector[np.int16], strip: int, vectors: Vector[np.int16], row: int, channels: int, offset: Lanes
) -> tuple[Lanes, ...]:
    """Return `offset` plus the products of one of `strips` with a row of `rounded` vectors.

    Entry `k` is for the strip's vectors lying `k` semitones above the row's.
    """
    first, at = strip * (4 * _HARMONICS + 1) * channels * LANES, row * COEFFICIENTS * channels
    # The rest is a real inverse Fourier transform of length 12. Odd harmonics change sign after a tritone.
    cos1, sin1 = _harmonic(laid_out, first, vectors, at, channels, np.int64(0))
    cos5, sin5 = _harmonic(laid_out, first, vectors, at, channels, np.int64(4))
    cos3, sin3 = _harmonic(laid_out, first, vectors, at, channels, np.int64(2))
    cosines, sines = cos1 + cos5, sin1 + sin5
    near, apart = sines * 0.5 + sin3, (cos1 - cos5) * _SIN_60
    far, beside = (sin1 - sin5) * _SIN_60, cosines * 0.5 - cos3
    odd0, odd1, odd2 = cosines + cos3, near + apart, far + beside
    odd3, odd4, odd5 = sines - sin3, far - beside, near - apart

    cos2, sin2 = _harmonic(laid_out, first, vectors, at, channels, np.int64(1))
    cos4, sin4 = _harmonic(laid_out, first, vectors, at, channels, np.int64(3))
    last = filled(np.int32(0))
    first, at = first + 2 * _HARMONICS * channels * _PAIRS, at + 2 * _HARMONICS * channels
    for pair in range(channels // 2):
        last = last + dot_pairs(laid_out, first + pair * _PAIRS, vectors, at + 2 * pair)
    whole, half = offset + as_floats(last), offset - as_floats(last)
    near, apart = half - (cos4 - cos2) * 0.5, (sin2 + sin4) * _SIN_60
    far, beside = whole - (cos2 + cos4) * 0.5, (sin2 - sin4) * _SIN_60
    even0, even1, even2 = whole + (cos2 + cos4), near + apart, far + beside
    even3, even4, even5 = half + (cos4 - cos2), far - beside, near - apart
    return (
        even0 + odd0, even1 + odd1, even2 + odd2, even3 + odd3, even4 + odd4, even5 + odd5,
        even0 - odd0, even1 - odd1, even2 - odd2, even3 - odd3, even4 - odd4, even5 - odd5,
    )  # fmt: skip
