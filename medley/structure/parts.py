"""Name the part of a song that a passage is, from the song's stored features alone."""

from collections import Counter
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
    names = part_names(form)
    kinds = np.array([name.split()[0] for name in names])
    # Two verses together outweigh a chorus that is longer than either.
    totals = (kinds[:, None] == kinds) @ overlaps
    return names[np.lexsort((overlaps, totals))[-1]] if overlaps.max() > 0 else None


def part_names(form: Form) -> list[str]:
    """Name each section. The network finds the chorus; the other names follow from the order of repeats."""
    groups, last = form.groups.tolist(), len(form.groups) - 1
    first_chorus = int(form.is_chorus.argmax())
    lengths = np.diff(form.bounds)
    inner = [at for at in range(last + 1) if not form.is_chorus[at]]
    repeated = [at for at in inner if groups.count(groups[at]) > 1]
    bars: Counter[int] = Counter()
    for at in repeated or [at for at in inner if at < first_chorus]:
        bars[groups[at]] += lengths[at] * (2 if at < first_chorus else 1)
    verse = max(bars, key=bars.__getitem__, default=None)

    def kind(at: int) -> str:
        if form.is_chorus[at]:
            return "chorus"
        if groups[at] == verse:
            return "verse"
        if at in (0, last):
            return "outro" if at else "intro"
        if groups[at] == groups[0]:
            return "interlude"
        if form.is_chorus[at + 1] and groups[at - 1] == verse and (at in repeated or at < first_chorus):
            return "pre-chorus"
        return "verse" if at < first_chorus else "bridge"

    kinds = [kind(at) for at in range(last + 1)]
    return [
        f"{name} {kinds[: at + 1].count(name)}" if kinds.count(name) > 1 else name
        for at, name in enumerate(kinds)
    ]
