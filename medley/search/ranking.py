"""From alignments to a ranking of songs as originals of the whole recording."""

from collections import defaultdict

from medley.results import Match
from medley.search import settings
from medley.search.alignment import Alignment
from medley.search.chunks import RATE
from medley.search.context import SearchContext
from medley.search.fragments import transposition
from medley.search.rivals import Rivals
from medley.search.segment import Segment
from medley.search.verifier import examine
from medley.search.viterbi import resolve


def rank(context: SearchContext, rivals: Rivals, top: int) -> list[Match]:
    """A song's score is the Q of all that it explains, less a cost for each further segment."""
    by_song = defaultdict(list)
    for alignment in rivals.alignments:
        by_song[alignment.record.song].append(alignment)
    scored = []
    for song, own in by_song.items():
        segments = resolve(own) or [max(map(_best_segment, own), key=lambda segment: segment.core.q)]
        best = max(segments, key=lambda segment: segment.core.q)
        if best.last - best.first >= RATE:
            q = sum(segment.core.q for segment in segments) - settings.ENTRY_COST * (len(segments) - 1)
            scored.append((q, song, best))
    ceiling, matches = 1.0, []
    for q, song, best in sorted(scored, key=lambda entry: (-entry[0], entry[1]))[:top]:
        ceiling, record = min(ceiling, examine(context, rivals, best).confidence), best.alignment.record
        semitones = transposition(context, best.core)
        matches.append(Match(song, record.title, record.artist, round(q, 1), ceiling, semitones))
    return matches


def _best_segment(alignment: Alignment) -> Segment:
    core = alignment.best_part()
    return Segment(alignment, core.first, core.last)
