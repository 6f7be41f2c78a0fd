"""What passes between a search and the process that runs Whisper."""

from typing import NamedTuple

import numpy as np

from medley.lyrics.types import Word

_LEAST_VOICED_GAIN = 12.0


class Hearing(NamedTuple):
    """What Whisper makes of one window. Times count from the window's start."""

    states: np.ndarray
    """The encoder's output, against which other words can be scored."""
    seconds: float
    language: str
    texts: tuple[str, ...]
    """The transcripts, likeliest first."""
    words: tuple[Word, ...] = ()
    """The words of the first."""

    @property
    def voiced_words(self) -> tuple[Word, ...]:
        """The words, unless they owe so little to the sound that Whisper must have made them up."""
        return self.words if sum(word.gain for word in self.words) >= _LEAST_VOICED_GAIN else ()


class Draft(NamedTuple):
    """A text for a whole window: a passage of a song's words, between what was heard around it."""

    before: str
    passage: str
    after: str
