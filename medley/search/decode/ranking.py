"""Ranking: order the songs as originals of the whole recording."""

from medley.results import Match
from medley.search.decode.rows import transposition, with_shifts
from medley.search.decode.verification import examine, verified_segments
from medley.search.frame_decoder import ranked_songs, resolve_each_song
from medley.search.score.rivals import Rivals
from medley.search.segment import surest_first


def rank(rivals: Rivals, top: int) -> list[Match]:
    """A song's confidence is that of its surest row in `identify`, and at most that of the song before it."""
    surest = {segment.record: segment for segment in surest_first(verified_segments(rivals))[::-1]}
    by_song, ceiling, matches = resolve_each_song(rivals.alignments), 1.0, []
    for record, q in list(ranked_songs(by_song).items())[:top]:
        best = surest.get(record) or max(by_song[record], key=lambda segment: segment.core.q)
        if ceiling:
            ceiling = min(ceiling, (best if record in surest else examine(rivals, best)).confidence)
        semitones = transposition(with_shifts(rivals.context, best).core)
        matches.append(
            Match(
                record.song,
                record.title,
                record.artist,
                round(q, 1),
                ceiling,
                semitones,
                best.same_recording,
            )
        )
    return matches
