"""One song's features, with what the default methods derive from them, each made on first use."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from medley.features.types import BASS, CHROMA_FPS, HARMONY, Features, Floats
from medley.similarity.selfsim import along_diagonals
from medley.structure import rhythm
from medley.structure.pulse.metre import Metre, heard_metre
from medley.structure.recurrence import Recurrence, compare_bars
from medley.structure.results import NO_NOTES, NothingFound

LONGEST_SECONDS = 20 * 60
SHORTEST_FORM_SECONDS = 20
USUAL_BAR_LENGTHS = (0.9, 4.8)
"""The form's network knows bars of these seconds. It gets heard bars in place of other written ones."""
LONGEST_UNSPLIT_BAR = 2.9
LEAST_MOVEMENT = 0.2
HELD_NOTE, CHORD_NOTES = 0.5, (3, 4)
LEAST_REPEATS = {7.7: 0.65, 16.0: 0.47}
"""This maps a passage's length in seconds to a similarity that such passages do not reach by chance."""


class Song:
    def __init__(self, features: Features, written: Metre | None = None, fine: Floats | None = None) -> None:
        """`written` is the metre of a score. `fine` is the `spectrogram` of a recording."""
        self.features, self._written, self._fine = features, written, fine

    @cached_property
    def activations(self) -> Floats:
        return rhythm.activations(self.features)

    @cached_property
    def metre(self) -> Metre:
        return self._written or self._heard_metre

    @cached_property
    def _heard_metre(self) -> Metre:
        return heard_metre(self.features, self._fine)

    @cached_property
    def edges(self) -> NDArray[np.float64]:
        """Return the bar lines from 0 to the end, with slow bars halved so that songs are comparable."""
        is_usual = USUAL_BAR_LENGTHS[0] <= self.metre.bar_length <= USUAL_BAR_LENGTHS[1]
        metre = self.metre if is_usual else self._heard_metre
        lines, length = metre.beats.lines, metre.bar_length
        if length > LONGEST_UNSPLIT_BAR:
            lines, length = (
                np.union1d(lines, lines + np.diff(lines, append=lines[-1:] + length) / 2),
                length / 2,
            )
        inner = lines[(lines > length / 2) & (lines < self.features.duration - length / 2)]
        return np.r_[0.0, inner, self.features.duration]

    @cached_property
    def recurrence(self) -> Recurrence:
        return compare_bars(self.features, self.edges)

    @property
    def movement(self) -> float:
        """Return how much the notes change from one second to the next, as the 75th percentile."""
        seconds = len(self.features.chroma) // CHROMA_FPS
        means = self.features.chroma[: seconds * CHROMA_FPS].reshape(seconds, CHROMA_FPS, -1).mean(axis=1)
        heard = means[means.any(axis=1)]
        return float(np.percentile(np.abs(np.diff(heard, axis=0)).max(axis=1), 75)) if len(heard) > 1 else 0.0

    def best_repeat(self, seconds: float) -> float:
        """Return the similarity of the two most similar passages of this length that do not overlap."""
        bars = int(np.ceil(seconds / np.median(np.diff(self.edges))))
        return float(np.triu(along_diagonals(self.recurrence.overall, 0, bars), bars).max())

    def require_notes(self) -> None:
        if self.movement < LEAST_MOVEMENT:
            raise NothingFound(NO_NOTES)

    def require_chords(self) -> None:
        """Require changing notes, or a single chord that is held throughout."""
        held = self.features.chroma[:, [HARMONY, BASS]].max(axis=1).mean(axis=0) >= HELD_NOTE
        if held.sum() not in CHORD_NOTES:
            self.require_notes()

    def require_pulse(self) -> None:
        if not self.metre.has_pulse:
            self.require_notes()
            raise NothingFound("the sound has no regular pulse")

    def require_repeats(self) -> None:
        self.require_notes()
        if all(self.best_repeat(seconds) < least for seconds, least in LEAST_REPEATS.items()):
            raise NothingFound("the music never repeats")
