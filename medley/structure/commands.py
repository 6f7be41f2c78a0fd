"""The four analyses: read a song, refuse what has no answer, and run the method that was asked for."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, Literal, TypeVar, get_args

import numpy as np

from medley.audio import Source, open_audio, source_name
from medley.errors import InputError
from medley.features import names_a_score
from medley.features.levels import Levels
from medley.features.spectrum import SAMPLE_RATE
from medley.features.types import Floats
from medley.files import InMemory, as_file
from medley.structure import default
from medley.structure.heard import Heard
from medley.structure.paper import (
    autocorrelation_bars,
    hough_sections,
    refraid,
    steadiness,
    svm_chords,
    tonal_novelty,
)
from medley.structure.paper.hough_sections import Edges
from medley.structure.results import (
    SILENT,
    Analysis,
    Bars,
    ChordChanges,
    Choruses,
    NothingFound,
    Sections,
    instant,
)
from medley.structure.silences import Silences
from medley.structure.song import LONGEST_SECONDS, SHORTEST_FORM_SECONDS, Song
from medley.threads import one_blas_thread

Method = Literal["default", "paper"]
Result = TypeVar("Result", bound=Analysis)

SHORTEST_BARS_SECONDS = 10
SHORTEST_CHORDS_SECONDS = 3
STATED_LENGTH_SLACK = 1.5
"""Some files only guess their length, so it is grounds for refusal only at this many times the limit."""


@dataclass(frozen=True)
class _Job(Generic[Result]):
    result: type[Result]
    shortest: float
    needs: Callable[[Song], None]
    default: Callable[[Song], Result]
    paper: Callable[[Floats], Result]
    paper_rate: int
    paper_needs: Callable[[Levels], None] = steadiness.require_notes


def chorus(source: Source | InMemory, *, rate: float | None = None, method: Method = "default") -> Choruses:
    """Find every chorus of a song with its key shift, and the song's other repeats.

    Args:
        source: A recording, score or MIDI file, in any form that `medley.identify` takes.
        rate: The sample rate in Hz. Only an array needs it.
        method: "default", or "paper" for the published method, which needs audio.

    Returns:
        The choruses. With nothing to find, or under 20 s of sound, there are none and `reason` says why.

    Raises:
        InputError: The source cannot be read, or is longer than 20 minutes.
        ValueError: An option is unknown.

    Example:
        print(medley.structure.chorus("songs/quiet-orchard.wav").choruses)
    """
    finders = default.find_choruses, refraid.find_choruses, refraid.RATE
    return _run(_Job(Choruses, SHORTEST_FORM_SECONDS, Song.require_repeats, *finders), source, rate, method)


def sections(
    source: Source | InMemory,
    *,
    rate: float | None = None,
    method: Method = "default",
    edges: Edges | None = None,
) -> Sections:
    """Divide a song into sections. Those that repeat each other share a letter.

    Args:
        source: A recording, score or MIDI file, in any form that `medley.identify` takes.
        rate: The sample rate in Hz. Only an array needs it.
        method: "default", or "paper" for the published method, which needs audio.
        edges: The published method's filter: "scharr" (the default), "sobel", "canny", "none" or "foote".

    Returns:
        The sections. With nothing to find, or under 20 s of sound, there are none and `reason` says why.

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


def bars(source: Source | InMemory, *, rate: float | None = None, method: Method = "default") -> Bars:
    """Find a song's beats and bar lines, its tempo and metre, and the repeated bars.

    Args:
        source: A recording, score or MIDI file, in any form that `medley.identify` takes.
        rate: The sample rate in Hz. Only an array needs it.
        method: "default", or "paper" for the published method, which needs audio.

    Returns:
        The bars. With nothing to find, or under 10 s of sound, there are none and `reason` says why.

    Raises:
        InputError: The source cannot be read, or is longer than 20 minutes.
        ValueError: An option is unknown.

    Example:
        print(medley.structure.bars("songs/quiet-orchard.wav").bar_length)
    """
    finders = (
        default.find_bars,
        autocorrelation_bars.find_bars,
        autocorrelation_bars.RATE,
        steadiness.require_notes_or_strokes,
    )
    return _run(_Job(Bars, SHORTEST_BARS_SECONDS, Song.require_pulse, *finders), source, rate, method)


def chords(
    source: Source | InMemory, *, rate: float | None = None, method: Method = "default"
) -> ChordChanges:
    """Name a song's chords and its key, and find the times at which the chord changes.

    Args:
        source: A recording, score or MIDI file, in any form that `medley.identify` takes.
        rate: The sample rate in Hz. Only an array needs it.
        method: "default", or "paper" for the published method, which needs audio.

    Returns:
        The chords. With nothing to find, or under 3 s of sound, there are none and `reason` says why.

    Raises:
        InputError: The source cannot be read, or is longer than 20 minutes.
        ValueError: An option is unknown.

    Example:
        print(medley.structure.chords("songs/quiet-orchard.wav").chords)
    """
    finders = default.find_changes, svm_chords.find_changes, tonal_novelty.RATE
    found = _run(
        _Job(ChordChanges, SHORTEST_CHORDS_SECONDS, Song.require_chords, *finders), source, rate, method
    )
    if found.chord_changes or found.key or found.reason:
        return found
    return replace(found, reason="no chord is heard" if found.chords else "the chord never changes")


@one_blas_thread()
def _run(job: _Job[Result], source: Source | InMemory, rate: float | None, method: Method) -> Result:
    if method not in get_args(Method):
        raise ValueError(f'method is {method!r}; give "default" or "paper"')
    with as_file(source) as readable:
        return _analyse(job, readable, rate, method)


def _analyse(job: _Job[Result], source: Source, rate: float | None, method: Method) -> Result:
    name = str(source_name(source))
    score = source if names_a_score(source) else None
    if method == "default":
        heard = Heard.of_score(score) if score else Heard.of_samples(_read(source, rate, SAMPLE_RATE))
        _check_length(name, duration := heard.features.duration)
        find = partial(_run_default, job, heard)
    elif score:
        raise InputError(
            f"{name}: the paper's method needs audio, not MIDI or a score; use the default method"
        )
    else:
        samples = _read(source, rate, job.paper_rate)
        duration, find = len(samples) / job.paper_rate, partial(_run_published, job, samples)
    try:
        _require_length(job, duration, "it lasts")
        result = find()
    except NothingFound as nothing:
        result = job.result(reason=str(nothing))
    return replace(result, source=name, duration=instant(duration))


def _run_default(job: _Job[Result], heard: Heard) -> Result:
    _require_sound(job, heard.silences)
    job.needs(heard.song)
    return heard.restored(job.default(heard.song))


def _run_published(job: _Job[Result], samples: Floats) -> Result:
    """Run the published method, which uses no neural network."""
    levels = Levels.measure([_read(samples, job.paper_rate, SAMPLE_RATE)])
    _require_sound(job, silences := Silences(levels.sounding(), len(samples) / job.paper_rate))
    job.paper_needs(levels)
    sound = silences.joined_samples(samples, job.paper_rate)
    return silences.restored(job.paper(sound / np.abs(sound).max()))


def _require_sound(job: _Job[Result], silences: Silences) -> None:
    if not silences.sounding_seconds:
        raise NothingFound(SILENT)
    _require_length(job, silences.sounding_seconds, "its sound lasts")


def _require_length(job: _Job[Result], seconds: float, subject: str) -> None:
    if seconds < job.shortest:
        raise NothingFound(f"too short: {subject} {seconds:.1f} s, and {job.shortest} s are needed")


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
