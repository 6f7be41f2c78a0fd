"""An index keeps a song as a few small integer arrays."""

from collections.abc import Callable, Mapping

import numpy as np

from medley.features.embedding import KEPT_STEP, embed
from medley.features.frames import resampled
from medley.features.peaks import packed
from medley.features.types import Features, Floats
from medley.features.windows import song_windows
from medley.threads import one_blas_thread

CHROMA, TUNING, BANDS, EMBEDDING, WINDOWS = "chroma", "tuning", "bands", "embedding", "windows"
PEAKS = "peaks"
"""Only recordings have this array, and not those indexed by an earlier version."""
DERIVED = (EMBEDDING, WINDOWS)
"""The arrays that `derive` rebuilds from the others."""

_CHROMA_LEVELS = 15
_TUNING_LEVELS = 120
_BAND_LEVELS = 63
BAND_STEP = 4
EMBEDDING_LEVELS = 127


def to_arrays(features: Features) -> dict[str, np.ndarray]:
    arrays = {
        # Storing the root gives the finest steps to faint notes.
        CHROMA: np.rint(np.sqrt(features.chroma) * _CHROMA_LEVELS).astype(np.uint8),
        TUNING: np.rint(features.tuning * _TUNING_LEVELS).astype(np.int8),
        BANDS: to_bands(features.bands),
    }
    if features.peaks is not None:
        arrays[PEAKS] = packed(features.peaks)
    return arrays | derive(arrays)


@one_blas_thread()
def derive(arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    kept = to_embedding(embed(chroma_from(arrays[CHROMA]), KEPT_STEP))
    return {EMBEDDING: kept, WINDOWS: song_windows(vectors_from(kept))}


def to_bands(bands: Floats) -> np.ndarray:
    whole = np.pad(bands, ((0, -len(bands) % BAND_STEP), (0, 0)), mode="edge")
    return np.rint(whole.reshape(-1, BAND_STEP, whole.shape[1]).mean(axis=1) * _BAND_LEVELS).astype(np.uint8)


def to_embedding(vectors: Floats) -> np.ndarray:
    return np.rint(vectors * EMBEDDING_LEVELS).astype(np.int8)


def from_arrays(read: Callable[[str], np.ndarray], duration: float) -> Features:
    chroma = chroma_from(read(CHROMA))
    return Features(chroma, tuning_from(read(TUNING)), bands_from(read(BANDS), len(chroma)), duration)


def bands_from(array: np.ndarray, frames: int) -> Floats:
    return resampled(array / np.float32(_BAND_LEVELS), (np.arange(frames) + 0.5) / BAND_STEP - 0.5)


def chroma_from(array: np.ndarray) -> Floats:
    return np.square(array / np.float32(_CHROMA_LEVELS))


def tuning_from(array: np.ndarray) -> Floats:
    return array / np.float32(_TUNING_LEVELS)


def vectors_from(array: np.ndarray) -> Floats:
    return array / np.float32(EMBEDDING_LEVELS)
