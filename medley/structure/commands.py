"""The four analyses: read a song, refuse what has no answer, and run the method that was asked for."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, Literal, TypeVar, get_args

import numpy as np

from medley.audio import Source, open_audio, source_name
from medley.errors import InputError
from medley.features import extract
from medley.features.notes import is_midi
from medley.features.spectrum import SAMPLE_RATE
from medley.features.types import Floats
from medley.structure import default
from medley.structure.paper import autocorrelation_bars, hough_sections, refraid, svm_chords, tonal_novelty
from medley.structure.paper.hough_sections import Edges
from medley.structure.results import Analysis, Bars, ChordChanges, Choruses, NothingFound, Sections, instant
from medley.structure.song import LONGEST_SECONDS, SHORTEST_FORM_SECONDS, Song
from medley.threads import one_blas_thread

Method = Literal["default", "paper"]
Result = TypeVar("Result", bound=Analysis)

SHORTEST_BARS_SECONDS = 10
SHORTEST_CHORDS_SECONDS = 3
STATED_LENGTH_SLACK = 1.5
"""Some files only guess their length, so it is trusted when it is far past the limit."""


@dataclass(frozen=True)
class _Job(Generic[Result]):
    result: type[Result]
    shortest: float
    needs: Callable[[Song], None]
    default: Callable[[Song], Result]
    paper: Callable[[Floats], Result]
    paper_rate: int


def chorus(source: Source, *, rate: float | None = None, method: Method = "default") -> Choruses:
    """Find every chorus of a song with its key shift, and the song's other repeats.

    Args:
        source: The path of a recording or MIDI file, "-" for standard input, or a NumPy array of samples.
        rate: The sample rate in Hz. Needed only for an array.
        method: "default", or "paper" for the published method, which needs audio.

    Returns:
        Times in seconds. With nothing to find, or under 20 s of sound, it is empty and `reason` says why.

    Raises:
        InputError: The source cannot be read, or is longer than 20 minutes.
        ValueError: An option is unknown.

    Example:
        print(medley.structure.chorus("songs/quiet-orchard.wav").choruses)
    """
    finders = default.find_choruses, refraid.find_choruses, refraid.RATE
    return _run(_Job(Choruses, SHORTEST_FORM_SECONDS, Song.require_repeats, *finders), source, rate, method)


def sections(
    source: Source, *, rate: float | None = None, method: Method = "default", edges: Edges | None = None
) -> Sections:
    """Divide a song into sections. Those that repeat each other share a letter.

    Args:
        source: The path of a recording or MIDI file, "-" for standard input, or a NumPy array of samples.
        rate: The sample rate in Hz. Needed only for an array.
        method: "default", or "paper" for the published method, which needs audio.
        edges: The published method's filter: "scharr" (the default), "sobel", "canny", "none" or "foote".

    Returns:
        Times in seconds. With nothing to find, or under 20 s of sound, it is empty and `reason` says why.

    Raises:
        InputError: The source cannot be read, or is longer than 20 minutes.
        ValueError: An option is unknown.

    Example:
        print(medley.structure.sections("songs/quiet-orchard.wav").sections)
    """
    if edges is not None and (method != "paper" or edges not in get_args(Edges)):
        raise ValueError(f'edges is {edges!r}; it needs method="paper" and is one of {get_args(Edges)}')
    paper = partial(hough_sections.find_sections, edges=edges or "scharr")
    finders = default.find_sections, paper, hough_sections.RATE
    return _run(_Job(Sections, SHORTEST_FORM_SECONDS, Song.require_repeats, *finders), source, rate, method)


def bars(source: Source, *, rate: float | None = None, method: Method = "default") -> Bars:
    """Find the length of a song's bar, each bar's start, and the repeated bars.

    Args:
        source: The path of a recording or MIDI file, "-" for standard input, or a NumPy array of samples.
        rate: The sample rate in Hz. Needed only for an array.
        method: "default", or "paper" for the published method, which needs audio.

    Returns:
        Times in seconds. With nothing to find, or under 10 s of sound, it is empty and `reason` says why.

    Raises:
        InputError: The source cannot be read, or is longer than 20 minutes.
        ValueError: An option is unknown.

    Example:
        print(medley.structure.bars("songs/quiet-orchard.wav").bar_length)
    """
    finders = default.find_bars, autocorrelation_bars.find_bars, autocorrelation_bars.RATE
    return _run(_Job(Bars, SHORTEST_BARS_SECONDS, Song.require_pulse, *finders), source, rate, method)


def chords(source: Source, *, rate: float | None = None, method: Method = "default") -> ChordChanges:
    """Find the times at which a song's chord changes.

    Args:
        source: The path of a recording or MIDI file, "-" for standard input, or a NumPy array of samples.
        rate: The sample rate in Hz. Needed only for an array.
        method: "default", or "paper" for the published method, which needs audio.

    Returns:
        Times in seconds. With nothing to find, or under 3 s of sound, it is empty and `reason` says why.

    Raises:
        InputError: The source cannot be read, or is longer than 20 minutes.
        ValueError: An option is unknown.

    Example:
        print(medley.structure.chords("songs/quiet-orchard.wav").chord_changes)
    """
    finders = default.find_changes, svm_chords.find_changes, tonal_novelty.RATE
    found = _run(
        _Job(ChordChanges, SHORTEST_CHORDS_SECONDS, Song.require_notes, *finders), source, rate, method
    )
    return found if found.chord_changes or found.reason else replace(found, reason="the chord never changes")


@one_blas_thread()
def _run(job: _Job[Result], source: Source, rate: float | None, method: Method) -> Result:
    if method not in get_args(Method):
        raise ValueError(f'method is {method!r}; give "default" or "paper"')
    name = source_name(source)
    if isinstance(source, str | os.PathLike) and source != "-" and is_midi(source):
        if method == "paper":
            raise InputError(f"{name}: the paper's method needs audio, not MIDI; use the default method")
        features = extract(source)
        _check_length(name, features.duration)
        duration = features.duration
    else:
        reading_rate = job.paper_rate if method == "paper" else SAMPLE_RATE
        samples, features = _read(source, rate, reading_rate), None
        duration = len(samples) / reading_rate
    try:
        if duration < job.shortest:
            raise NothingFound(f"too short: it lasts {duration:.1f} s, and {job.shortest} s are needed")
        song = Song(features or extract(samples, rate=reading_rate))
        job.needs(song)
        result = job.paper(samples / np.abs(samples).max()) if method == "paper" else job.default(song)
    except NothingFound as nothing:
        result = job.result(reason=str(nothing))
    return replace(result, source=name, duration=instant(duration))


def _read(source: Source, source_rate: float | None, rate: int) -> Floats:
    blocks = [np.zeros(0, np.float32)]
    with open_audio(source, rate, source_rate=source_rate) as stream:
        _check_length(stream.name, (stream.expected_duration or 0) / STATED_LENGTH_SLACK)
        for block in stream.blocks():
            _check_length(stream.name, stream.duration)
            blocks.append(block)
    return np.concatenate(blocks)


def _check_length(name: str, seconds: float) -> None:
    if seconds > LONGEST_SECONDS:
        limit = f"{LONGEST_SECONDS // 60} minutes"
        raise InputError(
            f"{name}: longer than {limit}, the limit for one song's structure; cut it into songs"
        )
