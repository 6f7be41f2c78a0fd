"""The outline of a recording, for drawing."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

COLUMNS = 900
FULL_HEIGHT_PERCENTILE = 99.5
"""A few clicks may be cut off, so that they do not flatten the rest."""


@dataclass(frozen=True)
class Waveform:
    """Levels from 0 to 1 in equal steps of time."""

    peak: NDArray[np.float64]
    rms: NDArray[np.float64]


class WaveformMeter:
    """A meter takes a recording's blocks in order and keeps only their levels."""

    def __init__(self, duration: float, rate: int, columns: int = COLUMNS) -> None:
        self._samples_per_column = max(duration * rate / columns, 1.0)
        self._position = 0
        self._peak = np.zeros(columns)
        self._energy = np.zeros(columns)

    def add(self, block: NDArray[np.float32]) -> None:
        first = int(self._position / self._samples_per_column)
        columns = np.arange(
            first, min(len(self._peak), first + 2 + int(len(block) / self._samples_per_column))
        )
        starts = np.maximum(np.ceil(columns * self._samples_per_column).astype(int) - self._position, 0)
        columns, starts = columns[starts < len(block)], starts[starts < len(block)]
        self._position += len(block)
        if len(columns):
            self._peak[columns] = np.maximum(self._peak[columns], np.maximum.reduceat(np.abs(block), starts))
            self._energy[columns] += np.add.reduceat(np.square(block), starts)

    def waveform(self) -> Waveform:
        full = np.percentile(self._peak, FULL_HEIGHT_PERCENTILE) or self._peak.max() or 1.0
        rms = np.sqrt(self._energy / self._samples_per_column)
        return Waveform(np.minimum(self._peak / full, 1), np.minimum(rms / full, 1))
