"""An item of the running order becomes one segment, and all the evidence within it counts for its song."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from medley.library import Record
from medley.search.alignment import Alignment
from medley.search.decode.order.clues import clue_weight
from medley.search.decode.sequels import SAME_TEMPO
from medley.search.decode.verification import examine
from medley.search.frame_decoder import ENTRY_COST, ranked_songs, resolve_each_song
from medley.search.score.rivals import Rivals
from medley.search.segment import Segment, all_joined, fitted_between

RIVALS = 4
"""This many of an item's best songs are compared as wholes."""


class Contest:
    """What each song explains within one item's frames. `more` are alignments that are no one's rivals."""

    def __init__(self, rivals: Rivals, first: int, stop: int, more: Sequence[Alignment] = ()) -> None:
        self.rivals, self.first, self.stop, self._more = rivals, first, stop, more

    @cached_property
    def _segments(self) -> dict[Record, list[Segment]]:
        """An entry that has a clue never needs these."""
        rivals, first, stop = self.rivals, self.first, self.stop
        alignments = [*(rivals.alignments[number] for number in rivals.overlapping(first, stop)), *self._more]
        return resolve_each_song(
            one.within(first, stop) for one in alignments if one.first < stop and one.stop > first
        )

    @cached_property
    def _q(self) -> dict[Record, float]:
        return ranked_songs(self._segments)

    @property
    def ranking(self) -> list[Record]:
        return list(self._q)

    def q_of(self, record: Record) -> float:
        return self._q.get(record, 0.0)

    def best_of(self, record: Record) -> Segment:
        """Return the best segment of a song in the ranking."""
        return max(self._segments[record], key=lambda segment: segment.core.q)

    def holds(self, clue: Segment) -> bool:
        return (
            clue.lies_mostly_in(self.first, self.stop) and len(clue.cut(self.first, self.stop).core.steps) > 0
        )

    def segment_of(self, record: Record, clues: Sequence[Segment]) -> Segment:
        """Return the song's clues as one segment over the whole item, with the scores of the surest clue.

        The song must be in the ranking, or have a clue within the item.
        """
        context = self.rivals.context
        own = [clue for clue in clues if clue.record == record and self.holds(clue)]
        if not own:
            own = [examine(self.rivals, self.best_of(record))]
        own.sort(key=lambda clue: -clue_weight(context, clue))
        others = (clue for clue in own[1:] if clue.confidence >= context.options.timeline.doubtful)
        parts = [one.cut(self.first, self.stop) for one in fitted_between(own[:1], others)[0]]
        joined = all_joined(part.spanning(part.first, part.stop) for part in parts if len(part.core.steps))
        scores = max(own, key=lambda clue: clue.log_odds).scores
        return replace(joined.spanning(self.first, self.stop), scores=scores, exact_edges=(False, False))

    def lead(self, record: Record) -> float:
        """Return the log of the song's Q over that of the best song which is no version of it."""
        others = [other for other in self.ranking if other != record][:RIVALS]
        rival = next((self._q[one] for one in others if not self.rivals.match_as_wholes(record, one)), 0)
        return float(np.log(max(self.q_of(record), 1) / max(rival, ENTRY_COST)))

    def agreeing_parts(self, record: Record) -> int:
        """Return how many of the song's segments share the key and tempo that have most Q."""
        cores = [segment.core for segment in self._segments[record]]
        keys, tempos = np.array([(core.steps["key"][0], np.log(core.tempo())) for core in cores]).T
        agree = (keys[:, None] == keys) & (np.abs(tempos[:, None] - tempos) <= SAME_TEMPO)
        return int(agree[(agree @ [core.q for core in cores]).argmax()].sum())
