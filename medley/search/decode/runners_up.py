"""Runners-up: the other songs that fit a segment's frames, with confidences that agree with the segment's."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

from medley.results import WORDS
from medley.search.alignment import Alignment
from medley.search.decode.rows import with_shifts
from medley.search.decode.verification import examine
from medley.search.score.rivals import Rivals
from medley.search.segment import SHORTEST_FRAMES, RunnerUp, Segment, logit

OUTRANKED = "outranked"
"""This score takes from a runner-up what the songs before it have claimed."""
_WORTH_EXAMINING = 0.01


def with_runners_up(rivals: Rivals, segment: Segment) -> Segment:
    """Another version can be as right as the segment. Other works share what the segment leaves of 1."""
    core, left, found = segment.core, round(1 - segment.confidence, 3), []
    for rival in islice(_rivals_of(rivals, segment), rivals.context.options.timeline.alternatives):
        if len(rival.steps) >= SHORTEST_FRAMES or (rival.scores and 2 * len(rival.steps) >= len(core.steps)):
            same_work, other = rivals.are_one_work(core, rival), Segment.of(rival)
            ceiling = segment.confidence if same_work else left
            if ceiling >= _WORTH_EXAMINING:
                other = _at_most(replace(other, scores=examine(rivals, other).scores), ceiling)
            else:
                other = _at_most(other, 0.0)
            left = left if same_work else round(left - other.confidence, 3)
            found.append(RunnerUp(with_shifts(rivals.context, other), same_work))
    return replace(segment, runners_up=tuple(sorted(found, key=lambda one: -one.segment.log_odds)))


def _rivals_of(rivals: Rivals, segment: Segment) -> Iterator[Alignment]:
    """Yield each other song's best alignment there: those of words, and then those of notes."""
    sung = (
        one for one in rivals.sung.alignments if Segment.of(one).lies_mostly_in(segment.first, segment.stop)
    )
    seen = {segment.record}
    for one in chain(sorted(sung, key=lambda one: -one.scores[WORDS]), rivals.of(segment.core)):
        if one.record not in seen:
            seen.add(one.record)
            yield one


def _at_most(segment: Segment, confidence: float) -> Segment:
    if segment.confidence <= confidence:
        return segment
    return replace(segment, scores={**segment.scores, OUTRANKED: logit(confidence) - segment.log_odds})
