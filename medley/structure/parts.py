"""Name the part of a song that a passage is, from the song's stored features alone."""

from collections.abc import Sequence

import numpy as np

from medley.features.types import Features
from medley.structure.form import Form, find_form
from medley.structure.heard import Heard
from medley.structure.results import NothingFound
from medley.structure.song import LONGEST_SECONDS, SHORTEST_FORM_SECONDS


def name_part(
    features: Features, song_start: float, song_end: float, jumps: Sequence[tuple[float, float]] = ()
) -> str | None:
    """Name the section that holds most of what is played, such as "chorus 2", or return None if unclear."""
    silences = (heard := Heard(features)).silences
    if not SHORTEST_FORM_SECONDS <= silences.sounding_seconds <= LONGEST_SECONDS:
        return None
    song = heard.song
    try:
        song.require_repeats()
    except NothingFound:
        return None
    form = find_form(song)
    times = song.edges[form.bounds]
    played = silences.joined_times(np.r_[song_start, np.ravel(jumps), song_end])
    starts, ends = played.reshape(-1, 2, 1).transpose(1, 0, 2)
    overlaps = (np.minimum(times[1:], ends) - np.maximum(times[:-1], starts)).clip(0).sum(axis=0)
    names, kinds = part_names(form), np.array(form.kinds)
    # Two verses together outweigh a chorus that is longer than either.
    totals = (kinds[:, None] == kinds) @ overlaps
    return names[np.lexsort((overlaps, totals))[-1]] if overlaps.max() > 0 else None


def part_names(form: Form) -> list[str]:
    """Number the sections of each kind that comes more than once."""
    kinds = form.kinds
    return [
        f"{name} {kinds[: at + 1].count(name)}" if kinds.count(name) > 1 else name
        for at, name in enumerate(kinds)
    ]
