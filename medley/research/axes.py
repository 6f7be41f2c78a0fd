"""The frame rates and the times of chroma, and of a plot's rows and columns."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from medley.features import embedding, melodia
from medley.features.types import CHROMA_FPS
from medley.research.checks import checked_tempo, is_paper
from medley.similarity.crp import EMBEDDING_FRAMES

AXES = ("chroma", "mix", "song")


def frame_rate(*, axis: str = "chroma", method: str = "default", tempo_ratio: float = 1.0) -> float:
    """Return the frames per second along one axis.

        axis        default            paper
        "chroma"    10                 44100 / (160 * 128), about 2.15
        "mix"       5 * tempo_ratio    the same
        "song"      5                  the same

    Args:
        axis: "chroma" for the frames of chroma, "mix" for the rows of a plot or a Q matrix, or "song" for
            its columns.
        method: "default" or "paper".
        tempo_ratio: The one that `cross_recurrence` was given.

    Returns:
        The rate in Hz.

    Raises:
        ValueError: `axis` or `method` is unknown, or `tempo_ratio` is out of range.

    Example:
        print(medley.research.frame_rate(), medley.research.frame_rate(axis="mix", tempo_ratio=1.2))
    """
    if axis not in AXES:
        raise ValueError(f"axis must be one of {', '.join(AXES)}, not {axis!r}")
    tempo = checked_tempo(tempo_ratio, method)
    if is_paper(method):
        return 1 / melodia.FRAME_SECONDS
    return float(
        {"chroma": CHROMA_FPS, "mix": embedding.ALIGN_FPS * tempo, "song": embedding.ALIGN_FPS}[axis]
    )


def frame_times(
    frames: ArrayLike, *, axis: str = "chroma", method: str = "default", tempo_ratio: float = 1.0
) -> NDArray[np.float64]:
    """Convert frame numbers to seconds, as `identify` does.

        time = (frame + offset) / frame_rate

    The default method's time is the centre of a frame. Its offset is 0.25 for "song", and otherwise 0.
    The paper's time is the start of a frame. A row or a column of its plot joins ten frames and stands for
    the one in their middle, so its offset is 4.5 there, and 0 for "chroma".

    Args:
        frames: Frame numbers from 0, in any shape. They may have fractions.
        axis: As for `frame_rate`.
        method: "default" or "paper".
        tempo_ratio: The one that `cross_recurrence` was given.

    Returns:
        The seconds, in the shape of `frames`.

    Raises:
        ValueError: `axis` or `method` is unknown, or `tempo_ratio` is out of range.

    Example:
        print(medley.research.frame_times([0, 1, 2], axis="song"))  # [0.05 0.25 0.45]
    """
    rate = frame_rate(axis=axis, method=method, tempo_ratio=tempo_ratio)
    numbers = np.asarray(frames, np.float64)
    if is_paper(method):
        return (numbers + (0 if axis == "chroma" else (EMBEDDING_FRAMES - 1) / 2)) / rate
    return numbers / rate + (embedding.OFFSET if axis == "song" else 0)
