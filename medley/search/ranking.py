"""From tracks to a ranking of songs as originals of the whole recording."""

from collections import defaultdict

from medley.results import Match
from medley.search import settings
from medley.search.judge import Judge
from medley.search.mix import RATE
from medley.search.overlaps import Passage, resolve
from medley.search.timeline import transposition
from medley.search.tracks import Track
from medley.search.verifier import examine


def matches_of(judge: Judge, top: int) -> list[Match]:
    """A song's score is the Q of all that it explains, less a cost for each further passage."""
    by_song = defaultdict(list)
    for track in judge.tracks:
        by_song[track.record.song].append(track)
    scored = []
    for song, own in by_song.items():
        passages = resolve(own) or [max(map(_best_passage, own), key=lambda passage: passage.core.q)]
        best = max(passages, key=lambda passage: passage.core.q)
        if best.last - best.first >= RATE:
            q = sum(passage.core.q for passage in passages) - settings.ENTRY_COST * (len(passages) - 1)
            scored.append((q, song, best))
    ceiling, matches = 1.0, []
    for q, song, best in sorted(scored, key=lambda entry: (-entry[0], entry[1]))[:top]:
        ceiling, record = min(ceiling, examine(judge, best).confidence), best.track.record
        semitones = transposition(judge, best.core)
        matches.append(Match(song, record.title, record.artist, round(q, 1), ceiling, semitones))
    return matches


def _best_passage(track: Track) -> Passage:
    core = track.best_part()
    return Passage(track, core.first, core.last)
