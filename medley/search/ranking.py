"""From tracks to a ranking of songs as originals of the whole recording."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING

from medley.features.types import Features
from medley.results import Match
from medley.search import settings
from medley.search.evidence import Judge
from medley.search.overlaps import resolve
from medley.search.timeline import transposition
from medley.search.tracks import Track

if TYPE_CHECKING:
    from medley.library.catalogue import Catalogue


def matches_of(mix: Features, catalogue: Catalogue, tracks: list[Track], top: int) -> list[Match]:
    """A song's score is the Q of all that it explains, less a cost for each separate passage."""
    by_song = defaultdict(list)
    for track in tracks:
        by_song[track.record.song].append(track)
    scored = []
    for own in by_song.values():
        cores = [passage.core for passage in resolve(own)]
        cores = cores or [max((track.best_part() for track in own), key=lambda core: core.q)]
        if len(cores[0].steps) > 1:
            scored.append((sum(core.q for core in cores) - settings.ENTRY_COST * (len(cores) - 1), cores))
    judge, ceiling, matches = Judge(mix, catalogue, tracks), 1.0, []
    for q, cores in sorted(scored, key=lambda entry: (-entry[0], entry[1][0].record.song))[:top]:
        core = max(cores, key=lambda core: core.q)
        ceiling = min(ceiling, judge.confidence(core, judge.rivals(core)))
        record, semitones = core.record, transposition(mix, catalogue, core)
        matches.append(
            Match(record.song, record.title, record.artist, round(q, 1), round(ceiling, 3), semitones)
        )
    return matches
