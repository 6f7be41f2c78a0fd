"""Choice: the last step applies the user's threshold, in the same way for every mode."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

from medley.results import Span, Timeline
from medley.search.decode.fragments import Decoded
from medley.search.decode.gaps import pauses_between
from medley.search.decode.rows import as_alternative, as_fragment, with_shifts
from medley.search.decode.runners_up import with_runners_up
from medley.search.score.rivals import Rivals
from medley.search.segment import Segment, in_order, surest_first

logger = logging.getLogger(__name__)

FAINTEST_GUESS = 0.001


@dataclass(frozen=True)
class Chosen:
    """These segments need no context to become rows."""

    rows: Sequence[Segment]
    layers: Sequence[Segment]
    guesses: Sequence[Segment]
    pauses: Sequence[Span]

    def as_timeline(self, source: str, duration: float) -> Timeline:
        rows, layers = (
            tuple(as_fragment(one, duration) for one in some) for some in (self.rows, self.layers)
        )
        guesses = tuple(as_alternative(one, duration) for one in surest_first(self.guesses))
        return Timeline(source, duration, rows, layers, guesses=guesses, pauses=tuple(self.pauses))


def choose(rivals: Rivals, decoded: Decoded, least: float) -> Chosen:
    """Keep the segments that have at least this confidence. The others become guesses."""
    context = rivals.context
    rows = [with_runners_up(rivals, one) for one in decoded.segments if one.confidence >= least]
    layers = [one for one in in_order(decoded.layers) if one.confidence >= least and lies_over(one, rows)]
    doubted = [*(one for one in decoded.segments if one.confidence < least), *decoded.spare]
    guesses = [one for one in doubted if one.confidence >= FAINTEST_GUESS]
    for kind, segments in (("row", rows), ("layer", layers), ("guess", guesses)):
        for segment in segments:
            logger.info("%s %s", kind, segment)
    rows, layers, guesses = ([with_shifts(context, one) for one in some] for some in (rows, layers, guesses))
    return Chosen(rows, layers, guesses, pauses_between(context, rows, [*decoded.segments, *decoded.spare]))


def lies_over(layer: Segment, rows: Sequence[Segment]) -> bool:
    """Return whether the layer sounds mostly with a row of another song."""
    return (
        2 * sum(layer.shared_frames(row.first, row.stop) for row in rows if row.record != layer.record)
        > layer.frames
    )
