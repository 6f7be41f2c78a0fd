"""Extract melody, harmony and bass chroma from recordings and scores."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import TypeGuard

import numpy as np

from medley.audio import Source, Tags, open_audio
from medley.audio.stream import AudioStream
from medley.features import hearing
from medley.features.levels import LOUDNESS_FRAMES, Levels, compress
from medley.features.midi.notes import is_score, read_parts, score_tags
from medley.features.midi.score import score_features
from medley.features.peaks import find_peaks
from medley.features.spectrum import SAMPLE_RATE
from medley.features.sung_tune import as_tune_if_sung
from medley.features.types import STREAMS, Features, Floats
from medley.features.voice import solo_pitch
from medley.notation.kinds import notation_kind
from medley.results import Progress, Span
from medley.threads import one_blas_thread, usable_cores

__all__ = ["Features", "analyse", "extract", "extract_part"]

WHOLE = Span(0.0, np.inf)
_FRAMES_AT_ONCE = 600


def extract(
    source: Source, *, rate: int | None = None, progress: Progress | None = None, voice: bool = False
) -> Features:
    """Return the features of a recording or a score, or of samples at `rate`.

    With `voice`, the pitch of a solo voice is tracked too.
    """
    return extract_part(source, WHOLE, rate=rate, progress=progress, voice=voice)[0]


@one_blas_thread()
def extract_part(
    source: Source,
    part: Span,
    *,
    rate: int | None = None,
    progress: Progress | None = None,
    voice: bool = False,
) -> tuple[Features, float]:
    """Return the features of `part`, and the duration of the whole source in seconds."""
    if names_a_score(source):
        whole = score_features(read_parts(source))
        if notation_kind(source) == "abc":
            from medley.notation.files import warn_of_a_book

            warn_of_a_book(source)
        return whole.between(part.start, part.end), whole.duration
    with (
        open_audio(source, SAMPLE_RATE, source_rate=rate) as stream,
        ThreadPoolExecutor(usable_cores()) as pool,
    ):
        with stream.decoding_ahead():
            levels = Levels.measure(_blocks(stream, part, progress))
        is_cut = stream.duration >= part.end
        duration = max(stream.duration, stream.stated_duration or 0) if is_cut else stream.duration
        seconds = max(0.0, min(part.end, duration) - part.start)
        return features_of(levels, seconds, voice=voice, pool=pool), duration


@one_blas_thread()
def analyse(
    source: Source, *, rate: int | None = None, progress: Progress | None = None
) -> tuple[Features, Tags]:
    """Return the features and the file's tags. This uses one thread, as a worker should."""
    if names_a_score(source):
        return score_features(read_parts(source)), score_tags(source)
    with open_audio(source, SAMPLE_RATE, source_rate=rate) as stream:
        levels = Levels.measure(_blocks(stream, WHOLE, progress))
        return as_tune_if_sung(features_of(levels, stream.duration), levels), stream.tags


def names_a_score(source: Source) -> TypeGuard[str | os.PathLike[str]]:
    return isinstance(source, str | os.PathLike) and source != "-" and is_score(source)


def _blocks(stream: AudioStream, part: Span, progress: Progress | None) -> Iterator[Floats]:
    """Yield the samples of `part`. What follows it is decoded only if the file does not state its length."""
    done, first, stop = 0, round(part.start * SAMPLE_RATE), part.end * SAMPLE_RATE
    for block in stream.blocks():
        yield block[max(0, first - done) : round(min(len(block), max(0, stop - done)))]
        done += len(block)
        if progress:
            progress("listening", done / SAMPLE_RATE, max(done / SAMPLE_RATE, stream.expected_duration or 0))
        if done >= stop and (stream.stated_duration or 0) >= stream.duration:
            return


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
