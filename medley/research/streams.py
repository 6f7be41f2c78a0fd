"""The chroma that each method compares: heard from a file, or converted from librosa's."""

import math

import numpy as np
from numpy.typing import ArrayLike

from medley.audio import Source
from medley.features import extract, melodia
from medley.features.frames import resampled
from medley.features.types import STREAMS, Floats
from medley.files import InMemory, as_file
from medley.research.axes import frame_rate
from medley.research.checks import checked_number, finite_array, is_paper
from medley.similarity.detrending import running_mean

_SILENT = 1e-6
"""A frame below this share of the highest value holds only rounding, which must not be scaled up."""


def chroma(source: Source | InMemory, *, rate: int | None = None, method: str = "default") -> Floats:
    """Return the chroma streams of a recording or a score, as the search hears them.

    The default method has three streams, in the order of `STREAM_NAMES`: melody, harmony and bass. A value
    says how surely a pitch class sounds in that stream. A network hears them in a recording, whose tuning is
    corrected first. A MIDI file's streams are computed from its notes.

    The paper has one stream, from the pitches that Melodia tracks in a recording, 160 to a frame:

        chroma[t, c] = count[t, c] / max(count[t]),  rounded to steps of 1/255

    where count[t, c] is the number of frame t's pitches that are nearest to pitch class c.

    Args:
        source: A recording or MIDI file, in any form that `medley.identify` takes.
        rate: The sample rate in Hz. Only an array of samples needs it.
        method: "default", or "paper", which needs essentia and a recording.

    Returns:
        float32 from 0 to 1, with C first. Silence is 0. The shape is (frames, 3, 12) at 10 frames a second,
        or (frames, 12) at about 2.15 for "paper". `frame_times` gives the times.

    Raises:
        InputError: The source cannot be read.
        MedleyError: The method is "paper", and essentia is not installed.
        ValueError: `method` is unknown.

    Example:
        melody, harmony, bass = medley.research.chroma("medley.wav").swapaxes(0, 1)
        print(melody.shape, melody[:20].argmax(axis=1))
    """
    with as_file(source) as readable:
        if is_paper(method):
            return np.divide(melodia.melodia_chroma(readable, rate=rate), melodia.FULL, dtype=np.float32)
        return extract(readable, rate=rate).chroma


def from_librosa(
    chromagram: ArrayLike, *, sr: float = 22050, hop_length: float = 512, method: str = "default"
) -> Floats:
    """Convert chroma in librosa's layout to the shape, frame rate and scale of `chroma`.

    The frames are averaged down to the method's rate, and each is divided by its peak. For the default
    method the result stands in for all three streams. Its network was trained on separate streams, so the
    accuracy that was measured for the method does not hold for such chroma.

    Args:
        chromagram: (12, frames) values of 0 or more, with C first, as from `librosa.feature.chroma_cqt`.
        sr: The sample rate in Hz that it was made with.
        hop_length: The samples from one of its frames to the next.
        method: "default" or "paper".

    Returns:
        float32 from 0 to 1. The shape is (frames, 3, 12), or (frames, 12) for "paper".

    Raises:
        ValueError: `chromagram` is empty, has another shape, or has a value that is negative or not finite.
            Or `method` is unknown, or `sr` or `hop_length` is below 1.

    Example:
        import numpy as np

        chromagram = np.random.default_rng(0).random((12, 431))  # ten seconds
        print(medley.research.from_librosa(chromagram).shape)  # (101, 3, 12)
    """
    given = finite_array("chromagram", chromagram)
    if given.ndim != 2 or len(given) != 12:
        advice = "; pass its transpose" if given.shape[1:] == (12,) else ""
        raise ValueError(f"chromagram must have the shape (12, frames), not {given.shape}{advice}")
    if given.min() < 0:
        raise ValueError(f"chromagram must not be negative, but has {given.min():g}; do not give decibels")
    given_rate = checked_number("sr", sr, 1) / checked_number("hop_length", hop_length, 1)
    step = given_rate / frame_rate(method=method)
    # The paper's frames start at their times, and librosa's are centred on theirs.
    centres = (np.arange(math.ceil(given.shape[1] / step)) + (0.5 if is_paper(method) else 0)) * step
    frames = resampled(running_mean(np.ascontiguousarray(given.T), int(step) | 1), centres).clip(0)
    peaks = frames.max(axis=1, keepdims=True)
    frames = np.divide(frames, peaks, out=np.zeros_like(frames), where=peaks > _SILENT * given.max())
    return frames if is_paper(method) else np.repeat(frames[:, None], STREAMS, axis=1)
