"""Rounds of listening. Each hears what is in doubt, and then seeks the notes of the songs it has heard."""

from dataclasses import replace
from functools import partial

from medley.library import Record
from medley.results import SHORTEST_SECONDS, Span
from medley.search.alignment import Alignment
from medley.search.context import SearchContext
from medley.search.decode.fragments import decode_fragments
from medley.search.decode.order.items import Contest
from medley.search.evidence import SOURCES, Evidence, gather
from medley.search.listener import Listener
from medley.search.score.rivals import Rivals
from medley.search.score.sung import Sung
from medley.search.segment import Segment
from medley.search.spans import frames_of
from medley.search.words.passages import listen
from medley.search.words.windows import doubtful_windows

_NOTES_REACH = 8.0
"""A song's notes are sought this many seconds around its words."""


def with_words(
    context: SearchContext, listener: Listener, evidence: Evidence, *, is_glance: bool
) -> Evidence:
    """Fill the listener, and return the evidence with the notes of the songs whose words it has heard."""
    options, sought = context.options.words, set[tuple[Record, int]]()
    shortest = options.shortest_glance if is_glance else SHORTEST_SECONDS
    for number, longest in enumerate(options.longest_windows[: 1 if is_glance else None]):
        rivals = Rivals(context, evidence.alignments, evidence.fixed)
        segments = decode_fragments(rivals, evidence.layers).segments
        sure = [one for one in segments if one.confidence >= context.options.timeline.sure]
        if number and _only_notes_name(sure):
            break
        settled = [*(one.span for one in sure), *listener.heard_in(number)]
        windows = doubtful_windows(context, settled, shortest, longest)
        # Whisper would write the same again for a window that it has heard.
        if new := [one for one in windows if not listener.has_heard(one, options.same_window)]:
            listen(context, listener, number, new, partial(_suspects, rivals))
        for sung in (one for one in Sung(context).alignments if (one.record, one.first) not in sought):
            sought.add((sung.record, sung.first))
            evidence = replace(evidence, alignments=[*evidence.alignments, *_notes_around(context, sung)])
        if not windows and not context.options.is_excerpt:
            break
    return evidence


def _only_notes_name(sure: list[Segment]) -> bool:
    """If so after a first hearing, the doubt is most likely wordless or unindexed, as in a DJ's set."""
    return bool(sure) and not any(one.has_words for one in sure)


def _suspects(rivals: Rivals, window: Span) -> list[Alignment]:
    contest = Contest(rivals, *frames_of(window))
    return [
        contest.best_of(record).core for record in contest.ranking[: rivals.context.options.words.suspects]
    ]


def _notes_around(context: SearchContext, sung: Alignment) -> list[Alignment]:
    """In a large index the shortlist may have missed them, and in any they may have been crowded out."""
    start, end = (
        max(0, sung.span.start - _NOTES_REACH),
        min(context.mix.duration, sung.span.end + _NOTES_REACH),
    )
    found = gather(context, SOURCES, Evidence([Span(start, end)], only=[sung.record]))
    return [one for one in found.alignments if not one.scores]
