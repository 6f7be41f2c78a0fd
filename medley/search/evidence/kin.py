"""The other versions of a song's work: where they fit the same frames too, the work is likelier."""

import numpy as np

from medley.search.evidence.source import Source
from medley.search.score.rivals import fit_alike
from medley.search.score.verifier import Hypothesis

_ODDS_PER_Q = 0.25
"""A work gains these log odds for each unit by which another version's Q leads that of every other work."""
_MOST_ODDS = 2.0


class Kin(Source):
    name = "other versions"

    def score(self, hypothesis: Hypothesis) -> float:
        """A duplicate fits exactly as the song does, and so adds nothing."""
        core, rivals = hypothesis.segment.core, hypothesis.rivals
        if hypothesis.won.alignment.scores or not core.record.work:
            return 0.0
        own = (
            one for one in rivals.of(core) if one.record.work == core.record.work and not fit_alike(core, one)
        )
        if (best := next(own, None)) is None:
            return 0.0
        return float(np.clip(_ODDS_PER_Q * (best.q - rivals.best_qs(core, 1)[0]), 0, _MOST_ODDS))
