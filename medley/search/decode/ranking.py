"""Ranking: order the songs as originals of the whole recording."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from medley.library import Record
from medley.results import WORDS, Match
from medley.search.context import SearchContext
from medley.search.decode.rows import as_fragment, evidence_of, transposition, with_shifts
from medley.search.decode.sung import with_sung_versions
from medley.search.decode.verification import examine, verified_segments
from medley.search.evidence.voice import Voice
from medley.search.frame_decoder import ranked_songs, resolve_each_song
from medley.search.score.rivals import Rivals
from medley.search.segment import Segment, surest_first


def rank(rivals: Rivals, top: int) -> list[Match]:
    """A song's confidence is that of its surest row in `identify`, and at most that of the song before it."""
    sung = [examine(rivals, Segment.of(one)) for one in rivals.sung.alignments]
    segments = surest_first([*sung, *with_sung_versions(rivals, verified_segments(rivals))])
    surest = {segment.record: segment for segment in segments[::-1]}
    by_song, ceiling, matches = resolve_each_song(rivals.alignments), 1.0, []
    qs, listener = ranked_songs(by_song), rivals.context.listener
    doubtful = rivals.context.options.timeline.doubtful
    for record in _in_order(qs, sung)[:top]:
        best = surest.get(record) or max(by_song[record], key=lambda segment: segment.core.q)
        if ceiling:
            ceiling = min(ceiling, (best if record in surest else examine(rivals, best)).confidence)
        notes = next((one for one in segments if one.record == record and not one.alignment.by_words), best)
        by_notes, is_sung = not notes.alignment.by_words, any(one.record == record for one in sung)
        heard = (
            listener.text(one.span.start, one.span.end) for one in sung if one.record == record and listener
        )
        own = [one for one in segments if one.record == record] or [best]
        if best.confidence >= doubtful:  # the song also plays where one of its versions has won the frames
            own += [examine(rivals, one) for one in by_song.get(record, ()) if _reaches_beyond(one, own)]
        own = [one for one in own if one.confidence >= min(doubtful, best.confidence)]
        matches.append(
            Match(
                record.song,
                record.title,
                record.artist,
                round(qs[record], 1) if by_notes and record in qs else None,
                ceiling,
                transposition(with_shifts(rivals.context, notes).core) if by_notes else None,
                notes.same_recording,
                evidence_of(notes, is_sung=is_sung),
                " ".join(heard) if listener else None,
                record.work_id,
                *_places(rivals.context, [one for one in own if one.is_copy == notes.is_copy] or [notes]),
            )
        )
    return matches


def _reaches_beyond(segment: Segment, others: Sequence[Segment]) -> bool:
    return segment.first < min(one.first for one in others) or segment.stop > max(one.stop for one in others)


def _places(context: SearchContext, segments: Sequence[Segment]) -> tuple[float | None, ...]:
    """Return where the first of a song's segments starts and the last ends, in the query and in the song."""
    if Voice.name in segments[0].alignment.scores:  # the warp keeps no path
        return (None,) * 4
    ends = min(segments, key=lambda one: one.first), max(segments, key=lambda one: one.stop)
    first, last = (as_fragment(with_shifts(context, one), context.mix.duration) for one in ends)
    return first.start, last.end, first.song_start, last.song_end


def _in_order(qs: Mapping[Record, float], sung: Sequence[Segment]) -> list[Record]:
    """A nat of the words' lead counts as much as a unit of Q."""
    totals = defaultdict(float, qs)
    for one in sung:
        totals[one.record] += one.alignment.scores[WORDS]
    return sorted(totals, key=lambda record: (-totals[record], record.song))
