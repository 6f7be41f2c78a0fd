"""Rounds of listening. Each hears what is in doubt, and then seeks the notes of the songs it has heard."""

from dataclasses import replace
from functools import partial

from medley.library import Record
from medley.library.words import origin_of
from medley.results import SHORTEST_SECONDS, Span
from medley.search.context import SearchContext
from medley.search.decode.fragments import decode_fragments
from medley.search.decode.order.items import Contest
from medley.search.evidence import SOURCES, Evidence, gather
from medley.search.score.rivals import Rivals
from medley.search.score.sung import Sung
from medley.search.spans import frames_of
from medley.search.words.passages import listen
from medley.search.words.windows import doubtful_windows

_NOTES_REACH = 8.0
"""A song's notes are sought this many seconds around its words."""


def with_words(context: SearchContext, evidence: Evidence, *, is_glance: bool) -> Evidence:
    """Fill the context's listener, and return the evidence with the notes that the words have proposed."""
    listener, options, sought = context.listener, context.options.words, set[tuple[Record, int]]()
    assert listener is not None
    for number in range(1 if context.options.is_excerpt else options.rounds):
        rivals, heard = Rivals(context, evidence.alignments, evidence.fixed), listener.windows
        segments = decode_fragments(rivals, evidence.layers).segments
        shortest = options.shortest_glance if is_glance else SHORTEST_SECONDS
        windows = doubtful_windows(context, segments, () if number else heard, shortest)
        windows = [
            one for one in windows if not any(_are_alike(one, old, options.same_window) for old in heard)
        ]
        if windows:
            listen(context, windows, partial(_suspects, rivals))
        for sung in (one for one in Sung(context).alignments if (one.record, one.first) not in sought):
            sought.add((sung.record, sung.first))
            around = Span(
                max(0, sung.span.start - _NOTES_REACH),
                min(context.mix.duration, sung.span.end + _NOTES_REACH),
            )
            found = gather(context, SOURCES, Evidence([around], only=[sung.record])).alignments
            evidence = replace(
                evidence, alignments=[*evidence.alignments, *(one for one in found if not one.scores)]
            )
        if not windows:
            break
    return evidence


def _are_alike(one: Span, other: Span, slack: float) -> bool:
    return max(abs(one.start - other.start), abs(one.end - other.end)) <= slack


def _suspects(rivals: Rivals, window: Span) -> list[Record]:
    best = Contest(rivals, *frames_of(window)).ranking[: rivals.context.options.words.suspects]
    return list(filter(origin_of, best))
