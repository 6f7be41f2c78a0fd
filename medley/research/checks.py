"""Check a caller's arrays and numbers. The kernels trust their inputs, so nothing unchecked reaches them."""

import math
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from medley.api import METHODS
from medley.features.types import STREAMS, Floats
from medley.search.retrieve.align import FASTEST, SLOWEST

_ROUNDING = 1e-4
"""Chroma that was scaled to a peak of 1 may pass it by this much."""


def is_paper(method: str) -> bool:
    if method not in METHODS:
        raise ValueError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    return method == "paper"


def finite_array(name: str, values: ArrayLike) -> Floats:
    """Return the values as a contiguous array of float32, which may be the caller's own."""
    array = np.asarray(values)
    if array.dtype.kind not in "buif":
        raise ValueError(f"{name} must be an array of real numbers, not of {array.dtype.name}")
    if not array.size:
        raise ValueError(f"{name} is empty: its shape is {array.shape}")
    with np.errstate(over="ignore"):
        floats = np.asarray(array, np.float32, order="C")
    if not (is_finite := np.isfinite(floats)).all():
        place = tuple(map(int, np.unravel_index(is_finite.argmin(), floats.shape)))
        raise ValueError(f"{name} must be finite as float32, but has {array[place]} at {place}")
    return floats


def checked_chroma(name: str, values: ArrayLike, method: str) -> Floats:
    frame = (12,) if is_paper(method) else (STREAMS, 12)
    chroma = finite_array(name, values)
    if chroma.shape[1:] != frame:
        wanted = ", ".join(map(str, ("frames", *frame)))
        raise ValueError(
            f'{name} must have the shape ({wanted}) for method "{method}", not {chroma.shape}'
            + _shape_advice(chroma.shape)
        )
    if chroma.min() < -_ROUNDING or chroma.max() > 1 + _ROUNDING:
        raise ValueError(
            f"{name} must lie between 0 and 1, not {chroma.min():g} and {chroma.max():g}; "
            "divide each frame by its peak"
        )
    return chroma.clip(0, 1)


def _shape_advice(shape: tuple[int, ...]) -> str:
    if shape[1:] == (STREAMS, 12):
        return "; choose one stream, as in chroma[:, 0] for the melody"
    if shape[1:] == (12,):
        return '; give method="paper", or convert its transpose with from_librosa'
    return "; from_librosa converts (12, frames)" if len(shape) == 2 and shape[0] == 12 else ""


def checked_number(name: str, value: float, lowest: float, highest: float = math.inf) -> float:
    if not isinstance(value, Real) or not lowest <= value <= highest:
        wanted = f"of at least {lowest:g}" if highest == math.inf else f"from {lowest:g} to {highest:g}"
        raise ValueError(f"{name} must be a number {wanted}, not {value!r}")
    return float(value)


def checked_tempo(tempo_ratio: float, method: str) -> float:
    if is_paper(method) and tempo_ratio != 1:
        raise ValueError('method "paper" has no tempo_ratio; the slope of its path follows the tempo')
    return checked_number("tempo_ratio", tempo_ratio, SLOWEST, FASTEST)


def refuse_options(method: str, **options: float | None) -> None:
    """Refuse the options of the other method, which would otherwise be ignored in silence."""
    if given := [name for name, value in options.items() if value is not None]:
        raise ValueError(f'method "{method}" has no {" and no ".join(given)}')
