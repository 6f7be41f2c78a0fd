"""Find the timeline of each mix that is to be reviewed, and the mix of each timeline."""

import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress

from medley.errors import InputError, MedleyWarning, OutputError
from medley.export.copies import CORRECTED, Saved, superseded
from medley.export.saved import find_mix, load_timeline
from medley.features.midi.notes import is_score
from medley.files import check_writable, is_same_file
from medley.library import Index
from medley.lists.text import starts_binary
from medley.review.desk import Mix
from medley.review.timeline_file import TimelineFile, kept_at

_HEAD_BYTES = 4096


def is_recording(path: str) -> bool:
    """Every saved timeline is text, and no recording is."""
    if not os.path.isfile(path):
        cause = "is no file" if os.path.exists(path) else "no such file"
        raise InputError(f"{path}: {cause}; name a recording or a saved timeline")
    with open(path, "rb") as file:
        head = file.read(_HEAD_BYTES)
    return is_score(path) or starts_binary(head)


def timeline_path(mix: str, stem: str | None, others: Sequence[str]) -> str:
    """Return the file that holds the mix's timeline, or else a free name for it.

    `stem` is that name without ".json". By default the file lies beside the mix.
    """
    plain = os.path.splitext(mix)[0]
    is_shared = any(other != mix and os.path.splitext(other)[0] == plain for other in others)
    stems = [stem, f"{stem}{os.path.splitext(mix)[1]}"] if stem else [plain, mix][is_shared:]
    saved = (f"{one}{ending}.json" for one in stems for ending in (CORRECTED, ""))
    free = (f"{one}.json" for one in stems if not os.path.lexists(f"{one}.json"))
    if path := next((one for one in saved if is_same_file(mix_of(one), mix)), None) or next(free, None):
        return path
    raise OutputError(f"{stems[-1]}.json: exists and is not the timeline of {mix}; give --output-dir")


def open_saved(recordings: Mapping[str, str | None], index: Index | None) -> list[Mix]:
    """Open the saved timelines that are the keys. A value names the recording, if that is known."""
    mixes: dict[str, Mix] = {}
    for path, audio in recordings.items():
        timeline, target = load_timeline(path, index=index, audio=audio), kept_at(path)
        check_writable(target)
        audio = audio or find_mix(timeline, path)
        if target != path:
            verb = "goes on with" if os.path.exists(target) else "stays as it is, and corrections go to"
            _warn(f"{path}: {verb} {target}")
        if not os.path.isfile(audio):
            _warn(
                f"{audio or path}: the recording was not found, so it cannot be heard; name it with --audio"
            )
        file = TimelineFile(target, index, None if target != path and os.path.exists(target) else timeline)
        mixes.setdefault(os.path.realpath(target), Mix(file, audio if os.path.isfile(audio) else ""))
    dropped = superseded([Saved(mix.file.path, mix.file.timeline) for mix in mixes.values()])
    return [mix for place, mix in enumerate(mixes.values()) if place not in dropped]


def mix_of(path: str) -> str:
    """Return the recording that a saved timeline names, or "" if the file is no timeline."""
    with suppress(InputError), warnings.catch_warnings(action="ignore", category=MedleyWarning):
        return find_mix(load_timeline(path), path) if os.path.isfile(path) else ""
    return ""


def _warn(message: str) -> None:
    warnings.warn(message, MedleyWarning, stacklevel=3)
