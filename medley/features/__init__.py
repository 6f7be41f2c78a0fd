"""Recordings and scores to melody, harmony and bass chroma."""

import os
from collections.abc import Iterator

import numpy as np

from medley.audio import Source, Tags, open_audio
from medley.features import hearing
from medley.features.levels import LOUDNESS_FRAMES, Levels, compress
from medley.features.notes import is_midi, read_parts
from medley.features.peaks import find_peaks
from medley.features.score import score_features
from medley.features.spectrum import SAMPLE_RATE
from medley.features.types import STREAMS, Features, Floats
from medley.features.voice import solo_pitch
from medley.results import Progress
from medley.threads import one_blas_thread

__all__ = ["Features", "analyse", "extract"]


_FRAMES_AT_ONCE = 600


def extract(
    source: Source, *, rate: int | None = None, progress: Progress | None = None, voice: bool = False
) -> Features:
    """The features of an audio or MIDI file, or of samples at `rate`. `voice` also listens for a solo."""
    return analyse(source, rate=rate, progress=progress, voice=voice)[0]


@one_blas_thread()
def analyse(
    source: Source, *, rate: int | None = None, progress: Progress | None = None, voice: bool = False
) -> tuple[Features, Tags]:
    """As `extract`, with the file's tags."""
    if isinstance(source, str | os.PathLike) and source != "-" and is_midi(source):
        return score_features(read_parts(source)), Tags("", "")
    with open_audio(source, SAMPLE_RATE, source_rate=rate) as stream:

        def blocks() -> Iterator[Floats]:
            done = 0.0
            for block in stream.blocks():
                done += len(block) / SAMPLE_RATE
                if progress:
                    progress("listening", done, max(done, stream.expected_duration or 0))
                yield block

        levels = Levels.measure(blocks())
        return features_of(levels, stream.duration, voice=voice), stream.tags


def features_of(levels: Levels, duration: float, *, voice: bool = False) -> Features:
    pitch = solo_pitch(levels) if voice else None
    return Features(chroma_of(levels), levels.tuning, levels.bands(), duration, pitch, find_peaks(levels))


def chroma_of(levels: Levels) -> Floats:
    frames, margin = len(levels.peaks), hearing.CONTEXT + LOUDNESS_FRAMES // 2
    chroma = np.empty((frames, STREAMS, 12), np.float32)
    for first in range(0, frames, _FRAMES_AT_ONCE):
        lead_in = min(first, margin)
        heard = hearing.hear(compress(levels.magnitudes(first - lead_in, first + _FRAMES_AT_ONCE + margin)))
        chroma[first : first + _FRAMES_AT_ONCE] = heard[lead_in : lead_in + _FRAMES_AT_ONCE]
    chroma[~levels.sounding()] = 0
    return chroma
