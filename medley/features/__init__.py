"""Recordings and scores to melody, harmony and bass chroma."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import nullcontext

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
from medley.threads import one_blas_thread, usable_cores

__all__ = ["Features", "analyse", "extract"]


_FRAMES_AT_ONCE = 600


def extract(
    source: Source, *, rate: int | None = None, progress: Progress | None = None, voice: bool = False
) -> Features:
    """The features of an audio or MIDI file, or of samples at `rate`. `voice` also listens for a solo."""
    with ThreadPoolExecutor(usable_cores()) as pool:
        return analyse(source, rate=rate, progress=progress, voice=voice, pool=pool)[0]


@one_blas_thread()
def analyse(
    source: Source,
    *,
    rate: int | None = None,
    progress: Progress | None = None,
    voice: bool = False,
    pool: Executor | None = None,
) -> tuple[Features, Tags]:
    """As `extract`, with the file's tags. Without a `pool` it takes one thread, as a worker should."""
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

        with stream.decoding_ahead() if pool else nullcontext():
            levels = Levels.measure(blocks())
        return features_of(levels, stream.duration, voice=voice, pool=pool), stream.tags


def features_of(
    levels: Levels, duration: float, *, voice: bool = False, pool: Executor | None = None
) -> Features:
    pitch, each = solo_pitch(levels) if voice else None, pool.map if pool else map
    return Features(
        chroma_of(levels, each), levels.tuning, levels.bands(), duration, pitch, find_peaks(levels, each)
    )


def chroma_of(levels: Levels, each: Callable[..., Iterable[Floats]] = map) -> Floats:
    margin = hearing.CONTEXT + LOUDNESS_FRAMES // 2

    def part(first: int) -> Floats:
        lead_in = min(first, margin)
        heard = hearing.hear(compress(levels.magnitudes(first - lead_in, first + _FRAMES_AT_ONCE + margin)))
        return heard[lead_in : lead_in + _FRAMES_AT_ONCE]

    parts = each(part, range(0, len(levels.peaks), _FRAMES_AT_ONCE))
    chroma = np.concatenate([np.empty((0, STREAMS, 12), np.float32), *parts], dtype=np.float32)
    chroma[~levels.sounding()] = 0
    return chroma
