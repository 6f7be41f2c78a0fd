"""From alignments to a ranking of songs as originals of the whole recording."""

from collections import defaultdict
from typing import NamedTuple

from medley.features.embedding import ALIGN_FPS
from medley.results import Match
from medley.search import settings
from medley.search.alignment import Alignment
from medley.search.context import SearchContext
from medley.search.decode.rows import transposition
from medley.search.evidence.voice import rank_tunes
from medley.search.frame_decoder import resolve
from medley.search.score.rivals import Rivals
from medley.search.score.verifier import examine
from medley.search.segment import Segment


class Explained(NamedTuple):
    q: float
    """Of all that one song explains, less a cost for each further segment."""
    best: Segment


def rank(context: SearchContext, rivals: Rivals, top: int) -> list[Match]:
    songs = explained_by_song(rivals.alignments)
    if context.mix.voice is not None:
        return rank_tunes(context, rivals, {song: one.q for song, one in songs.items()}, top)
    ceiling, matches = 1.0, []
    for song, (q, best) in sorted(songs.items(), key=lambda entry: (-entry[1].q, entry[0]))[:top]:
        ceiling, record = min(ceiling, examine(context, rivals, best).confidence), best.alignment.record
        semitones = transposition(context, best.core)
        matches.append(Match(song, record.title, record.artist, round(q, 1), ceiling, semitones))
    return matches


def explained_by_song(alignments: list[Alignment]) -> dict[str, Explained]:
    by_song, explained = defaultdict(list), {}
    for alignment in alignments:
        by_song[alignment.record.song].append(alignment)
    for song, own in by_song.items():
        segments = resolve(own) or [max(map(_best_segment, own), key=lambda segment: segment.core.q)]
        best = max(segments, key=lambda segment: segment.core.q)
        if best.stop - best.first >= ALIGN_FPS:
            q = sum(segment.core.q for segment in segments) - settings.ENTRY_COST * (len(segments) - 1)
            explained[song] = Explained(q, best)
    return explained


def _best_segment(alignment: Alignment) -> Segment:
    core = alignment.best_part()
    return Segment(alignment, core.first, core.stop)
