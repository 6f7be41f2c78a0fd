"""`evaluate`: read the pairs, count their time, and sum it."""

import os
import warnings
from contextlib import ExitStack
from statistics import fmean
from typing import TYPE_CHECKING

from medley.errors import MedleyWarning
from medley.evaluation.measure import STEP, Counts, Steps, count_steps
from medley.evaluation.names import as_songs
from medley.evaluation.pairing import Pair, name_of, paired, read_pair
from medley.evaluation.reading import read_side, side_of
from medley.evaluation.results import Evaluation, PairScore, SongScore
from medley.export.naming import time_range
from medley.export.read.corrections import KnownSongs
from medley.export.text import clock, one_line
from medley.files import InMemory, StrPath, as_file
from medley.results import Timeline

if TYPE_CHECKING:
    from medley.library import Index

_LENGTH_SLACK = 2.0
"""A truth and a timeline whose lengths differ by more seconds may be of two mixes."""


def evaluate(
    truth: Timeline | StrPath | InMemory,
    timeline: Timeline | StrPath | InMemory,
    *,
    index: "Index | StrPath | None" = None,
) -> Evaluation:
    """Score a timeline against the truth, or a folder of timelines against a folder of truth.

    Each song of the truth gets the F-measure of its time, 2 * right / (true + claimed). `song_f` is their
    mean in each mix, and then the mean over the mixes. Time is counted in steps of 0.05 s, and layers count
    like fragments. A row is right if its song or work is the truth's song or work. A name that was typed,
    such as "Waterloo" or "ABBA - Waterloo", fits the song with that title, unless the artists differ.

    Args:
        truth: A `Timeline`, a file in any form that `load_timeline` takes, or a folder. Its rows may overlap.
            Time with no row, or with a row whose song is null, has no song to be found.
        timeline: The search's result, in the same forms. Folders are paired by name, as 01.truth.json with
            01.json. A file without a partner is left out, with a `MedleyWarning`.
        index: Where to look up the ids and works of songs that the files only name.

    Returns:
        The figures overall, for each pair, and for each true song.

    Raises:
        InputError: A file cannot be understood, or the folders hold no pair.
        LibraryError: The index is needed and cannot be read.

    Example:
        timeline = medley.identify("medley.wav", "refs")
        truth = b"start,end,title\\n0,16.5,Quiet Orchard\\n16.5,33.5,Paper Lantern\\n"
        print(medley.evaluate(truth, timeline).song_f)
    """
    with ExitStack() as stack:
        files = (stack.enter_context(as_file(one, may_be_text=True)) for one in (truth, timeline))
        pairs, unpaired = _read(next(files), next(files), KnownSongs(index))
    counts = list(map(_counted, pairs))
    scores = [score for one in counts if (score := one.song_f) is not None]
    total = Steps.total(one.total for one in counts)
    return Evaluation(
        song_f=fmean(scores) if scores else None,
        precision=total.precision,
        recall=_share(total.right, total.true),
        unknown_claimed=_share(
            sum(one.unknown_claimed for one in counts), sum(one.unknown for one in counts)
        ),
        pairs=tuple(map(_pair_score, pairs, counts)),
        unpaired=tuple(unpaired),
    )


def _read(
    truth: Timeline | StrPath, timeline: Timeline | StrPath, known: KnownSongs
) -> tuple[list[Pair], list[str]]:
    if isinstance(timeline, Timeline):
        true = (
            side_of(truth, known)
            if isinstance(truth, Timeline)
            else read_side(truth, known, timeline.duration)
        )
        return [Pair(name_of(timeline.source), true, side_of(timeline, known))], []
    name = name_of(os.fspath(timeline))
    if isinstance(truth, Timeline):
        return [Pair(name, side_of(truth, known), read_side(timeline, known, truth.duration))], []
    if os.path.isdir(truth) or os.path.isdir(timeline):
        return paired(os.fspath(truth), os.fspath(timeline), known)
    return [read_pair(name, [os.fspath(truth)], [os.fspath(timeline)], known)], []


def _counted(pair: Pair) -> Counts:
    truth, timeline = pair.truth, pair.timeline
    last_end = max((row.end for row in truth.rows + timeline.rows), default=0.0)
    duration = truth.duration or max(timeline.duration or 0.0, last_end)
    counts = count_steps(*as_songs(truth, timeline), duration)
    for doubt in _doubts(pair, counts):
        warnings.warn(one_line(doubt), MedleyWarning, stacklevel=3)
    return counts


def _doubts(pair: Pair, counts: Counts) -> list[str]:
    """Return the reasons why the pair's figures may not mean what they seem to."""
    truth, timeline, doubts = pair.truth, pair.timeline, []
    truth_name, timeline_name = truth.path or "the truth", timeline.path or "the timeline"
    if counts.song_f is None:
        doubts.append(f"{truth_name}: names no song, so it has no song_f and counts only for the precision")
    if timeline.searched:
        doubts.append(
            f"{timeline_name}: only {time_range(timeline.searched)} was searched; the rest counts as missed"
        )
    if truth.duration and timeline.duration and abs(truth.duration - timeline.duration) > _LENGTH_SLACK:
        doubts.append(
            f"{timeline_name}: lasts {clock(timeline.duration)} and {truth_name} lasts "
            f"{clock(truth.duration)}; check that they are of one mix"
        )
    return doubts


def _pair_score(pair: Pair, counts: Counts) -> PairScore:
    total = counts.total
    return PairScore(
        name=pair.name,
        truth=str(pair.truth.path),
        timeline=str(pair.timeline.path),
        song_f=counts.song_f,
        precision=total.precision,
        recall=_share(total.right, total.true),
        unknown_claimed=_share(counts.unknown_claimed, counts.unknown),
        songs=tuple(
            SongScore(str(song), round(steps.true * STEP, 2), steps.f, steps.precision, steps.recall)
            for song, steps in counts.by_song.items()
            if steps.true
        ),
    )


def _share(part: int, whole: int) -> float | None:
    return part / whole if whole else None
