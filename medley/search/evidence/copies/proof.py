"""Proof: the log odds that recurring peaks come from the recording itself, and not only from its notes."""

import numpy as np

from medley.features.types import CHROMA_FPS
from medley.results import SHORTEST_COPY_SECONDS
from medley.search.context import SearchContext
from medley.search.evidence.copies.copy import BARE_EXCESS, CLEAN_EXCESS, CLEAN_PEAKS, Copy

FAINT_EXCESS, FAINT_PEAKS = 0.1, 25.0
"""Even a faint copy has this many peaks beyond this excess."""
_OFF_SCALE = 0.2
"""Peaks this many semitones from any note are of drums, voices and noise, which no remake has alike."""
_OFF_SCALE_Z = 3.3
"""This z-score of their excess gives a faint copy even odds."""
_OFF_SCALE_SHARE, _LACKING_Z = 0.88, 0.6
"""It is no copy if they fall short of this share of all the peaks' excess by that z-score."""
_TONAL_SHARE, _TONAL_LACKING_Z = 0.2, 0.3
"""Where so few peaks lie off the scale, as in a synthesiser's sound, a smaller shortfall tells."""
_MASKED_EXCESS, _MASKED_PEAKS = 0.2, 40.0
"""Under another copy, this many peaks beyond this excess are enough, wherever they lie."""
_SUREST = 9.0


def copy_odds(context: SearchContext, copy: Copy, *, is_masked: bool) -> float:
    """A clean copy proves itself at once. A faint copy must have more in common than its notes."""
    if copy.seconds < SHORTEST_COPY_SECONDS:
        return -np.inf
    peaks, tuning = copy.inside, context.tuning(copy.record)
    frames = (copy.line.song_time(peaks.times) * CHROMA_FPS).astype(np.int64).clip(0, len(tuning) - 1)
    detuning = (peaks.pitches - copy.line.shift - tuning[frames] + 0.5) % 1 - 0.5
    off_scale = peaks.excess[np.abs(detuning) > _OFF_SCALE]
    faint = min(
        off_scale.sum() / np.sqrt(len(off_scale) + 1) / _OFF_SCALE_Z,
        (peaks.excess - FAINT_EXCESS).sum() / FAINT_PEAKS,
    )
    clean = (peaks.excess - CLEAN_EXCESS).sum() / CLEAN_PEAKS
    odds = _SUREST * (faint - 1) if faint > clean else _SUREST / 2 * (clean - 1)
    lacking = (_OFF_SCALE_SHARE * copy.excess() - off_scale).sum() / np.sqrt(len(off_scale) + 1)
    is_tonal = len(off_scale) < _TONAL_SHARE * len(peaks.excess) and copy.excess() < BARE_EXCESS
    if lacking > (_TONAL_LACKING_Z if is_tonal else _LACKING_Z):  # the same notes on other instruments
        odds = -np.inf
    if is_masked:
        # Another recording may cover all but this one's notes. They are not the other's, or both would be
        # one sound.
        odds = max(odds, _SUREST * ((peaks.excess - _MASKED_EXCESS).sum() / _MASKED_PEAKS - 1))
    return float(min(_SUREST, odds))
