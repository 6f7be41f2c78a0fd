"""Fragments: from the evidence to segments that do not overlap, whatever confidence the user asks for."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from medley.search.decode.handovers import hand_over
from medley.search.decode.layers import join_layers, tune_layers
from medley.search.decode.placing import place_edges, tidied
from medley.search.decode.sequels import is_one_row, parted_at_restarts
from medley.search.decode.sung import with_sung_rows, with_sung_versions
from medley.search.decode.verification import examine, verified_segments
from medley.search.decode.works import as_one_version
from medley.search.score.rivals import Rivals
from medley.search.segment import Segment, fitted_between, joined_where, surest_first


@dataclass(frozen=True)
class Decoded:
    """A timeline of segments of any confidence. A threshold only chooses among them."""

    segments: Sequence[Segment]
    """They are in order and do not overlap."""
    layers: Sequence[Segment] = ()
    spare: Sequence[Segment] = ()
    """These lost their time to other segments. They serve as guesses."""


def decode_fragments(rivals: Rivals, copied_layers: Sequence[Segment]) -> Decoded:
    context, doubtful = rivals.context, rivals.context.options.timeline.doubtful
    verified = with_sung_versions(rivals, verified_segments(rivals))
    joined = joined_where(
        partial(is_one_row, context), [one for one in verified if one.confidence >= doubtful]
    )
    placed = tidied(context, hand_over(context, place_edges(context, joined)))
    plays = [play for segment in placed for play in parted_at_restarts(context.options.timeline, segment)]
    plays, sung_layers, sung_spare = with_sung_rows(rivals, as_one_version(context, plays))
    segments, spare = fitted_between(
        plays, surest_first(one for one in verified if one.confidence < doubtful)
    )
    layers = [examine(rivals, layer) for layer in copied_layers]
    layers += tune_layers(rivals, placed, [*rivals.fixed, *layers])
    return Decoded(segments, join_layers(context, [*layers, *sung_layers]), [*spare, *sung_spare])
