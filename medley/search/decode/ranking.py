"""Ranking: order the songs as originals of the whole recording."""

from medley.results import Match
from medley.search.decode.rows import transposition, with_shifts
from medley.search.decode.verification import examine, verified_segments
from medley.search.frame_decoder import resolve_each_song, total_q
from medley.search.score.rivals import Rivals
from medley.search.segment import surest_first


def rank(rivals: Rivals, top: int) -> list[Match]:
    """A song's confidence is that of its surest row in `identify`, and at most that of the song before it."""
    surest = {segment.record: segment for segment in surest_first(verified_segments(rivals))[::-1]}
    ranked = sorted(
        resolve_each_song(rivals.alignments).items(), key=lambda own: (-total_q(own[1]), own[0].song)
    )
    ceiling, matches = 1.0, []
    for record, own in ranked[:top]:
        best = surest.get(record) or max(own, key=lambda segment: segment.core.q)
        if ceiling:
            ceiling = min(ceiling, (best if record in surest else examine(rivals, best)).confidence)
        semitones = transposition(with_shifts(rivals.context, best).core)
        matches.append(
            Match(
                record.song,
                record.title,
                record.artist,
                round(total_q(own), 1),
                ceiling,
                semitones,
                best.same_recording,
            )
        )
    return matches
