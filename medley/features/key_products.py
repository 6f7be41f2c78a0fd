"""Dot products of embedding vectors in all twelve keys at once, for kernels.

As a function of the key, a dot product has the Fourier coefficients of the two vectors' correlation. Those
take a sixth of the work of twelve dot products, and are summed in 16-bit integers.
"""

import math
from functools import cache

import numpy as np

from medley.features.embedding import COEFFICIENTS
from medley.features.types import Floats
from medley.jit import Matrix, Vector
from medley.jit.lanes import LANES, Lanes, aligned, as_floats, dot_pairs, filled, load, store

UNIT = 1 << 20
"""A dot product of 1 comes out as this."""
_SIN_60 = math.sqrt(3) / 2
_PAIRS = 2 * LANES
_HARMONICS = COEFFICIENTS // 2


def rounded(vectors: Floats, steps: float) -> Matrix[np.int16]:
    return np.rint(vectors * np.float32(steps)).astype(np.int16)


def strips(vectors: Floats, other_steps: int) -> Vector[np.int16]:
    """Lay a multiple of LANES vectors out in strips of LANES, pair by pair as `key_products` reads them.

    The vectors that they will meet have `other_steps` for a value of 1.
    """
    codes = rounded(vectors, UNIT / other_steps)
    pairs = np.hstack([codes, -codes]).view(np.int32)[:, _pair_order(vectors.shape[1] // 2)]
    return aligned(pairs.reshape(len(pairs) // LANES, LANES, -1).swapaxes(1, 2)).view(np.int16)


@cache
def _pair_order(pairs: int) -> np.ndarray:
    """Return places among a vector's pairs, which are followed by their negatives.

    Each harmonic is there twice: as it is, and a quarter turn on, which gives the sine of the correlation.
    """
    places = np.arange(pairs).reshape(COEFFICIENTS, -1)
    cosines, sines = places[:-1:2], places[1::2]
    return np.append(
        np.dstack([np.hstack([cosines, sines]), np.hstack([sines, pairs + cosines])]), places[-1]
    )


def key_products(
    laid_out: Vector[np.int16],
    strip: int,
    vectors: Vector[np.int16],
    row: int,
    channels: int,
    offset: Lanes,
    products: Vector[np.float32],
) -> None:
    """Fill `products` with `offset` plus the products of one of `strips` with a row of `rounded` vectors.

    The lanes at `k * LANES` are for the strip's vectors lying `k` semitones above the row's.
    """
    first, at = strip * (4 * _HARMONICS + 1) * channels * LANES, row * COEFFICIENTS * channels
    for harmonic in range(_HARMONICS):
        cosine = sine = filled(np.int32(0))
        for _ in range(channels):
            cosine = cosine + dot_pairs(laid_out, first, vectors, at)
            sine = sine + dot_pairs(laid_out, first + _PAIRS, vectors, at)
            first, at = first + 2 * _PAIRS, at + 2
        store(products, harmonic * _PAIRS, as_floats(cosine))
        store(products, harmonic * _PAIRS + LANES, as_floats(sine))
    last = filled(np.int32(0))
    for pair in range(channels // 2):
        last = last + dot_pairs(laid_out, first + pair * _PAIRS, vectors, at + 2 * pair)

    # The rest is a real inverse Fourier transform of length 12, split into odd and even harmonics.
    cos1, sin1, cos2, sin2, cos3, sin3, cos4, sin4, cos5, sin5 = (
        load(products, 0 * LANES), load(products, 1 * LANES), load(products, 2 * LANES),
        load(products, 3 * LANES), load(products, 4 * LANES), load(products, 5 * LANES),
        load(products, 6 * LANES), load(products, 7 * LANES), load(products, 8 * LANES),
        load(products, 9 * LANES),
    )  # fmt: skip
    cosines, sines = cos1 + cos5, sin1 + sin5
    near, apart = sines * 0.5 + sin3, (cos1 - cos5) * _SIN_60
    far, beside = (sin1 - sin5) * _SIN_60, cosines * 0.5 - cos3
    odd = cosines + cos3, near + apart, far + beside, sines - sin3, far - beside, near - apart
    whole, half = offset + as_floats(last), offset - as_floats(last)
    near, apart = half - (cos4 - cos2) * 0.5, (sin2 + sin4) * _SIN_60
    far, beside = whole - (cos2 + cos4) * 0.5, (sin2 - sin4) * _SIN_60
    even = whole + (cos2 + cos4), near + apart, far + beside, half + (cos4 - cos2), far - beside, near - apart
    for key in range(6):
        store(products, key * LANES, even[key] + odd[key])
        store(products, (key + 6) * LANES, even[key] - odd[key])
