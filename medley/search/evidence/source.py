"""The interface that every kind of evidence shares."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

from medley.library import Record
from medley.library.analysis import SHEET
from medley.results import Span
from medley.search.alignment import Alignment
from medley.search.context import SearchContext
from medley.search.score.verifier import Hypothesis
from medley.search.segment import Segment

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Evidence:
    """What the sources have found so far."""

    open_spans: Sequence[Span]
    """Later sources search only here."""
    alignments: Sequence[Alignment] = ()
    """They compete for the frames, and are each other's rivals."""
    fixed: Sequence[Segment] = ()
    """These segments own their frames without a contest. They are in order and do not overlap."""
    layers: Sequence[Segment] = ()
    """These sound together with a fixed segment."""
    playing: Sequence[Record] = ()
    """These songs were playing when the mix began, so a large index tries them first."""
    only: Sequence[Record] | None = None
    """The sources seek only these songs, unless it is None."""


class Source:
    """One kind of evidence. A subclass overrides either method, or both."""

    name: str
    """The name of its score in a segment, and of its weight in the confidence model."""

    def propose(self, context: SearchContext, known: Evidence) -> Evidence:
        """Return the evidence with this source's alignments added, and what it settles taken off."""
        return known

    def score(self, hypothesis: Hypothesis) -> float:
        """Return the log odds that the song is right, or 0 if this source has nothing to say.

        By default it is the score that `propose` has put in the alignment.
        """
        return hypothesis.won.alignment.scores.get(self.name, 0.0)


def gather(context: SearchContext, sources: Sequence[Source], known: Evidence) -> Evidence:
    if known.only is not None:
        known = replace(known, only=[one for one in known.only if one.kind != SHEET])
    if not (context.index.songs if known.only is None else known.only):
        return known
    for source in sources:
        known = source.propose(context, known)
        logger.debug(
            "after %s: %d alignments, %d fixed segments, %.0f s still open",
            type(source).__name__,
            len(known.alignments),
            len(known.fixed),
            sum(span.end - span.start for span in known.open_spans),
        )
    return known
