"""Pair truth files with timelines by name. The folders may also hold recordings, notes and other formats."""

import os
import re
import unicodedata
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from medley.errors import InputError, MedleyWarning
from medley.evaluation.reading import NoTimelineError, Side, read_side
from medley.export.copies import CORRECTED
from medley.export.read.corrections import KnownSongs
from medley.export.text import one_line
from medley.files import is_same_file
from medley.library.names.from_files import AUDIO_EXTENSIONS

TRUTH = ".truth"
EXTENSIONS = (".json", ".csv", ".tsv", ".lab", ".txt", ".cue", ".html", ".htm")
"""Of several files with one name, the first that is a timeline is read. A page lacks later corrections."""
_MARKS = (TRUTH, CORRECTED, ".audacity", *sorted(AUDIO_EXTENSIONS))
_AFTER_THE_NAME = re.compile(rf"(?<=.)(?:{'|'.join(map(re.escape, _MARKS))})+$", re.IGNORECASE)


class Pair(NamedTuple):
    name: str
    truth: Side
    timeline: Side


def name_of(path: str) -> str:
    """Return the name by which a file is paired: "01" for 01.truth.json, 01.wav.csv and 01.cue alike."""
    return _AFTER_THE_NAME.sub("", os.path.splitext(os.path.basename(path))[0])


def read_pair(name: str, truths: list[str], timelines: list[str], known: KnownSongs) -> Pair:
    """Read the first timeline among each side's files. Either side may tell the other the mix's length."""
    try:
        timeline = _first_timeline(timelines, known)
    except InputError as error:
        try:
            truth = _first_timeline(truths, known)
        except InputError:
            raise error from None
        if truth.duration is None or timelines == ["-"]:  # standard input can be read only once
            raise
        return Pair(name, truth, _first_timeline(timelines, known, truth.duration))
    return Pair(name, _first_timeline(truths, known, timeline.duration), timeline)


def paired(truth: str, timeline: str, known: KnownSongs) -> tuple[list[Pair], list[str]]:
    """Return the pairs, and the files without a partner. One of the two paths may be a single file."""
    truths, timelines = _by_name(truth, is_truth=True), _by_name(timeline, is_truth=False)
    are_folders = os.path.isdir(truth) and os.path.isdir(timeline)
    if are_folders and is_same_file(truth, timeline):
        truths, timelines = _parted(truth, truths, timelines)
    pairs, lacking = list[Pair](), list[tuple[str, str]]()
    for key in sorted(truths.keys() | timelines.keys()):
        own, found = truths.get(key, []), timelines.get(key, [])
        if not are_folders and own and found and is_same_file(own[0], found[0]):
            continue  # the single file lies in the other side's folder
        if own and found:
            # A file of another kind that only shares the name is no partner.
            with suppress(NoTimelineError):
                pairs.append(read_pair(name_of(own[0]), own, found, known))
                continue
        lacking += [(path, f"no timeline in {timeline}") for path in _lone(own, known)]
        lacking += [(path, f"no truth in {truth}") for path in _lone(found, known)]
    if not pairs:
        problem = f"{timeline}: no timeline pairs with a truth in {truth}"
        raise InputError(one_line(f"{problem}; name them alike, as 01.json and 01.truth.json"))
    if not are_folders:  # one file was asked for
        return pairs, []
    for path, lack in lacking:
        _warn(f"{path}: has {lack}, so no figure counts it")
    return pairs, [path for path, _ in lacking]


def _by_name(path: str, *, is_truth: bool) -> dict[str, list[str]]:
    """Return the files that may be timelines, by name. The one to read first comes first."""
    if not os.path.isdir(path):
        if not os.path.exists(path):
            raise InputError(one_line(f"{path}: cannot be read (no such file or directory); check the path"))
        return {_key(path): [path]}
    try:
        paths = [entry.path for entry in os.scandir(path) if entry.is_file() and entry.name[0] not in ".~"]
    except OSError as error:
        cause = str(error.strerror).lower()
        raise InputError(one_line(f"{path}: cannot be read ({cause}); check the folder")) from None

    def preference(file: str) -> tuple[int, int, str]:
        return -_authority(file) if is_truth else _authority(file), EXTENSIONS.index(_extension(file)), file

    files = defaultdict(list)
    for file in sorted((one for one in paths if _extension(one) in EXTENSIONS), key=preference):
        files[_key(file)].append(file)
    # In a folder that marks its truth, a search's result must not stand in for a truth or the reverse.
    return {key: [one for one in own if _authority(one) == _authority(own[0])] for key, own in files.items()}


def _parted(
    folder: str, truths: dict[str, list[str]], timelines: dict[str, list[str]]
) -> tuple[dict[str, list[str]], dict[str, list[str]]]:
    """In one folder, only the marks in the files' names tell the truth from the timelines."""
    alone = {key for key, own in truths.items() if _authority(own[0]) == _authority(timelines[key][0])}
    if alone == truths.keys() and all(len(own) == 1 for own in truths.values()):
        _warn(f"{folder}: no name has both a truth and a timeline, so each file is scored against itself")
        return truths, timelines
    return (
        {key: own for key, own in truths.items() if key not in alone or _authority(own[0])},
        {key: own for key, own in timelines.items() if key not in alone or not _authority(own[0])},
    )


def _first_timeline(paths: list[str], known: KnownSongs, mix_seconds: float | None = None) -> Side:
    for path in paths[:-1]:
        with suppress(NoTimelineError):
            return read_side(path, known, mix_seconds)
    return read_side(paths[-1], known, mix_seconds)


def _lone(paths: list[str], known: KnownSongs) -> Iterator[str]:
    """Yield the first of the files that is meant as a timeline, even if it has a mistake."""
    for path in paths:
        try:
            with warnings.catch_warnings(action="ignore", category=MedleyWarning):
                is_timeline = bool((side := read_side(path, known)).rows or side.duration)
        except InputError as error:
            is_timeline = not isinstance(error, NoTimelineError)
        if is_timeline or _authority(path):
            yield path
            return


def _authority(path: str) -> int:
    """Return 2 for a file that is named as truth, 1 for a corrected copy, and 0 for any other."""
    marks = os.path.basename(path)[len(name_of(path)) :].lower()
    return 2 if TRUTH in marks else int(CORRECTED in marks)


def _extension(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def _key(path: str) -> str:
    return unicodedata.normalize("NFC", name_of(path)).casefold()


def _warn(message: str) -> None:
    warnings.warn(one_line(message), MedleyWarning, stacklevel=2)
