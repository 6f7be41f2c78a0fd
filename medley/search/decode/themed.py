"""Where the sure rows share a theme, its songs get a second hearing in the time that is left."""

from dataclasses import replace

from medley.results import Span
from medley.search.decode.fragments import Decoded, decode_fragments
from medley.search.evidence import SOURCES, Evidence, gather
from medley.search.score.confidence import weighed
from medley.search.score.rivals import Rivals
from medley.search.score.theme import THEME, theme_of
from medley.search.segment import Segment, fitted_between, surest_first
from medley.search.spans import spans_between

LEAST_CHANCE, LEAST_SCORE = 0.5, 0.5
"""A theme is not worth a search if it is less likely, or if nearly every song has it."""


def with_theme(rivals: Rivals, fragments: Decoded) -> Decoded:
    if not (raised := themed_segments(rivals, fragments)):
        return fragments
    sure = _sure(rivals, fragments)
    others = (one for one in fragments.segments if one not in sure)
    segments, lost = fitted_between(sure, surest_first([*raised, *others]))
    guesses = (one for one in lost if not any(_repeats(one, kept) for kept in segments))
    return replace(fragments, segments=segments, spare=[*fragments.spare, *guesses])


def themed_segments(rivals: Rivals, fragments: Decoded) -> list[Segment]:
    """The theme's songs compete only with each other, or chance matches would win their frames first."""
    context, sure = rivals.context, _sure(rivals, fragments)
    spans = spans_between(Span(0, context.mix.duration), [one.span for one in sure])
    theme = theme_of(sorted({one.record for one in sure}), context.index.songs) if spans else None
    if theme is None or theme.chance < LEAST_CHANCE or theme.score < LEAST_SCORE:
        return []
    notes = gather(context, SOURCES, Evidence(spans, only=theme.songs)).alignments
    return [
        replace(one, scores={**one.scores, **weighed({THEME: theme.score})})
        for one in decode_fragments(Rivals(context, notes, sure), ()).segments
        if not any(one.lies_mostly_in(row.first, row.stop) for row in sure)
    ]


def _sure(rivals: Rivals, fragments: Decoded) -> list[Segment]:
    return [one for one in fragments.segments if one.confidence >= rivals.context.options.timeline.sure]


def _repeats(one: Segment, other: Segment) -> bool:
    return one.record == other.record and one.lies_mostly_in(other.first, other.stop)
