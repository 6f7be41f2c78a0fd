"""The band's habits: where the clear matches keep their keys and tempos, so do the faint ones."""

from dataclasses import replace
from typing import Any

from medley.search.context import SearchContext
from medley.search.evidence.source import Evidence, Source
from medley.search.evidence.versions import Versions
from medley.search.retrieve.shortlist import is_large
from medley.search.score.rivals import Rivals
from medley.search.score.verifier import Hypothesis
from medley.search.spans import unsettled

_NARROW_SEARCH: dict[str, dict[str, Any]] = {
    "shortlist": {"tempo_steps": (0,), "neighbours": 128},
    "scan": {"own_key": True, "depth": 3},
    "pruning": {"enabled": False},
}
"""With one key and one tempo, far fewer songs fit by chance, so the shortlist can look deeper."""


class Habit(Source):
    name = "habit"

    def propose(self, context: SearchContext, known: Evidence) -> Evidence:
        """Search the unclear time of a large index again, for songs in their own key and tempo."""
        if known.only is not None or not is_large(context):
            return known
        rivals = Rivals(context, known.alignments, known.fixed)
        if not rivals.habits.keeps_to_the_songs():
            return known
        spans = unsettled(known.open_spans, [segment.span for segment in rivals.clear_segments])
        narrow = context.with_options(context.options.changed(**_NARROW_SEARCH)).quiet()
        found = Versions().propose(narrow, Evidence(spans)).alignments
        return replace(known, alignments=[*known.alignments, *found])

    def score(self, hypothesis: Hypothesis) -> float:
        if hypothesis.won.alignment.scores:
            return 0.0
        return hypothesis.rivals.habits.score(hypothesis.segment.core)
