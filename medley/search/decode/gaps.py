"""Gaps: part the time between the rows into unknown music and pauses."""

from collections.abc import Sequence

import numpy as np

from medley.features.embedding import ALIGN_FPS
from medley.loops import best_sequence
from medley.results import Span
from medley.search.context import SearchContext
from medley.search.score.pauses import pause_odds
from medley.search.segment import Segment
from medley.search.spans import frame_count, spans_where

_TURN_COST = 2.0
"""A turn from music to a pause, or back, needs this many seconds of clear evidence."""


def pauses_between(context: SearchContext, rows: Sequence[Segment], heard: Sequence[Segment]) -> list[Span]:
    """Return the silence, talk and applause between the rows. A likely segment among `heard` is music."""
    count = frame_count(context.mix)
    stops, firsts = [0, *(row.stop for row in rows)], [*(row.first for row in rows), count]
    gaps = [(first, stop) for first, stop in zip(stops, firsts, strict=True) if stop > first]
    if not gaps:
        return []
    odds = np.pad(context.once(pause_odds), (0, count), mode="edge")[:count]
    for segment in (one for one in heard if one.confidence >= context.options.timeline.likely):
        odds[segment.core.first : segment.core.stop][~segment.core.steps["is_bridge"]] = -1
    pauses = (span for first, stop in gaps for span in spans_where(_is_pause(odds[first:stop]), first))
    return [Span(round(span.start, 3), round(min(span.end, context.mix.duration), 3)) for span in pauses]


def _is_pause(odds: np.ndarray) -> np.ndarray:
    fits = np.stack([np.zeros(len(odds)), odds], axis=1)
    return best_sequence(fits, np.full(len(odds), _TURN_COST * ALIGN_FPS)) == 1
