"""Join pieces into a mix, and record its ground truth."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

RATE = 22050
LEVEL = 0.1
"""The root mean square at 0 dB."""
DECIMALS = 4


class Place(NamedTuple):
    """A place says how a piece maps onto the indexed file."""

    start: float
    transpose: float
    speed: float


@dataclass(frozen=True)
class Piece:
    samples: np.ndarray
    song: str | None
    place: Place | None = None
    ringing: int = 0
    """This many of the last samples lie past the piece's end, and ring on under the next piece."""


@dataclass(frozen=True)
class Mix:
    samples: np.ndarray
    fragments: list[dict[str, Any]]

    def truth(self) -> dict[str, Any]:
        fragments = [
            {key: round(value, DECIMALS) if isinstance(value, float) else value for key, value in row.items()}
            for row in sorted(self.fragments, key=lambda row: row["start"])
        ]
        return {"duration": round(len(self.samples) / RATE, DECIMALS), "fragments": fragments}


def at_level(samples: np.ndarray, decibels: float = 0.0) -> np.ndarray:
    return samples * np.float32(LEVEL * 10 ** (decibels / 20) / (samples.std() or 1))


def join(pieces: Sequence[Piece], fades: Sequence[float] = ()) -> Mix:
    """Join the pieces with equal-power crossfades of `fades` seconds.

    The middle of a fade is the true edge.
    """
    overlaps = np.rint(RATE * np.r_[0, fades if len(fades) else np.zeros(len(pieces) - 1), 0]).astype(int)
    lengths = np.array([len(piece.samples) - piece.ringing for piece in pieces])
    ends = np.cumsum(lengths - overlaps[:-1])
    samples, fragments = np.zeros(ends[-1], np.float32), []
    for piece, first, end, rise, fall in zip(
        pieces, ends - lengths, ends, overlaps[:-1], overlaps[1:], strict=True
    ):
        sound = piece.samples[: (end if fall else len(samples)) - first].copy()
        sound[:rise] *= _rising(rise)
        sound[len(sound) - fall :] *= _rising(fall)[::-1]
        samples[first : first + len(sound)] += sound
        row = {"song": piece.song, "start": (first + rise / 2) / RATE, "end": (end - fall / 2) / RATE}
        if piece.song and piece.place:
            start, transpose, speed = map(float, piece.place)
            row |= {
                "song_start": start + speed * rise / 2 / RATE,
                "transpose": transpose,
                "tempo_ratio": speed,
            }
        fragments.append(row)
    return Mix(samples, fragments)


def overlay(upper: Mix, lower: Mix, delay: int, decibels: float) -> Mix:
    """Add `lower` to `upper` after `delay` samples. It must end no later than `upper`."""
    samples, late = upper.samples.copy(), delay / RATE
    samples[delay : delay + len(lower.samples)] += at_level(lower.samples, decibels)
    moved = [row | {"start": row["start"] + late, "end": row["end"] + late} for row in lower.fragments]
    return Mix(samples, upper.fragments + moved)


def _rising(length: int) -> np.ndarray:
    return np.sqrt((np.arange(length, dtype=np.float32) + 0.5) / max(1, length))
