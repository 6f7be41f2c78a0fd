"""One band plays the whole medley, and it has habits: it keeps its songs' keys and tempos, or it does not.

A chance match has any key and tempo. So where the clear matches keep theirs, a match that does is likelier.
"""

from collections.abc import Iterable

import numpy as np

from medley.search.alignment import Alignment

KEPT_SHARES = np.array([0.0, 0.3, 0.6, 0.9])
"""A band keeps the key in one of these shares of its songs, and likewise the tempo."""
KEPT_KEYS = np.array([0.8, 0.07, 0.03, 0, 0, 0, 0, 0, 0, 0, 0.03, 0.07])
"""A kept key lies so many semitones up this often, about as between Lakh's sequences of one song."""
KEPT_TEMPO_SPREAD, FREE_TEMPO_SPREAD = 0.04, 0.2
"""These are standard deviations of the log tempo. The verifier was fitted on the second."""


class Habits:
    """What the clear matches of a mix say about its band. Each song counts once, by its strongest match."""

    def __init__(self, clear: Iterable[Alignment]) -> None:
        played = sorted(clear, key=lambda core: core.q)
        self._heard = {core.record: np.log(_ratios_of(core)) for core in played if not core.by_words}
        self._total = sum(self._heard.values(), np.zeros((2, len(KEPT_SHARES))))

    def score(self, core: Alignment) -> float:
        """Return the log of how much likelier its key and tempo are for a right song than for a wrong one."""
        # In a DJ's set, chance matches keep their tempo too. So only another song's version shows a habit.
        if not self._heard.keys() - {core.record}:
            return 0.0
        return _expected(self._total - self._heard.get(core.record, 0), _ratios_of(core))

    def keeps_to_the_songs(self) -> bool:
        """Return whether what was heard makes a song likelier to be in its own key and tempo."""
        unchanged = _ratios(0, 1.0)
        return _expected(self._total, unchanged) > _expected(0 * self._total, unchanged)


def _expected(log_likelihoods: np.ndarray, ratios: np.ndarray) -> float:
    weights = np.exp(log_likelihoods - log_likelihoods.max(axis=1, keepdims=True))
    return float(np.log(np.average(ratios, axis=1, weights=weights)).sum())


def _ratios_of(core: Alignment) -> np.ndarray:
    return _ratios(int(core.steps["key"][len(core.steps) // 2]), core.tempo())


def _ratios(key: int, tempo: float) -> np.ndarray:
    """Return, for the key and the tempo, how much likelier each of KEPT_SHARES makes it than chance does."""
    kept, free = (
        np.exp(-0.5 * (np.log(tempo) / spread) ** 2) / spread
        for spread in (KEPT_TEMPO_SPREAD, FREE_TEMPO_SPREAD)
    )
    return 1 + np.outer([12 * KEPT_KEYS[key % 12] - 1, kept / free - 1], KEPT_SHARES)
