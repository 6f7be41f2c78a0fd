"""Copies: the mix plays an indexed recording itself, as the peaks that both have show."""

from dataclasses import replace

from medley.results import Span
from medley.search.context import SearchContext
from medley.search.evidence.copies.blends import leading_and_layered
from medley.search.evidence.copies.finder import CopyFinder
from medley.search.evidence.copies.paths import RECORDING, as_segments
from medley.search.evidence.copies.pruning import may_hide_copies, settled_by_copies, silences
from medley.search.evidence.source import Evidence, Source
from medley.search.retrieve.seeds import hinted_seeds, landmark_seeds, strong_parts
from medley.search.spans import unsettled


class BareCopies(Source):
    """Landmarks find most copies cheaply, and a clean copy spares the search for other versions."""

    name = "bare copies"

    def propose(self, context: SearchContext, known: Evidence) -> Evidence:
        if context.mix.peaks is None or known.only is not None:
            return known
        finder, whole, options = context.once(CopyFinder), Span(0, context.mix.duration), context.options
        finder.grow(landmark_seeds(context, [whole], options.copies.quick_look_up))
        if finder.copies:
            _look_closely(context, finder)
        clean = [copy for copy in finder.copies if copy.is_clean and options.pruning.enabled]
        alignments = [segment.core for segment in as_segments(context, clean)]
        settled = settled_by_copies(context, alignments) + silences(context.mix)
        return replace(
            known,
            alignments=[*known.alignments, *alignments],
            open_spans=unsettled(known.open_spans, settled),
        )


class Copies(Source):
    """It also tests the strong alignments for being copies, and then fixes the time of every copy."""

    name = RECORDING

    def propose(self, context: SearchContext, known: Evidence) -> Evidence:
        if context.mix.peaks is None or known.only is not None:
            return known
        finder, others = (
            context.once(CopyFinder),
            [one for one in known.alignments if self.name not in one.scores],
        )
        had_copies, hints = bool(finder.copies), strong_parts(context, others)
        finder.grow(hinted_seeds(context, hints))
        # Clear matches of which none is a copy show a band that plays, so the slow look-up is spared.
        if not had_copies and (finder.copies or not hints):
            _look_closely(context, finder)
        leading, layered = leading_and_layered(finder.copies, context.mix.duration)
        rivals = [segment.core for segment in as_segments(context, finder.copies + finder.twins)]
        return replace(
            known,
            alignments=rivals + others,
            fixed=as_segments(context, leading),
            layers=as_segments(context, layered),
        )


def _look_closely(context: SearchContext, finder: CopyFinder) -> None:
    hidden = may_hide_copies(Span(0, context.mix.duration), finder.copies)
    finder.grow(landmark_seeds(context, hidden, context.options.copies.close_look_up))
