"""The words of a song, and the words that were heard in a recording."""

import json
from collections.abc import Iterable
from typing import NamedTuple

LONGEST_WORD_SECONDS = 1.0
_MOST_GAIN = 10.0
"""No one word proves more than this, however rare it is."""


class Phrase(NamedTuple):
    """A line of a song, or as little as a syllable. It ends with its own space or line break, if any."""

    text: str
    start: float | None = None
    """The second of the song at which it is sung, if the source tells."""


class Lyrics(tuple[Phrase, ...]):
    @property
    def text(self) -> str:
        return "".join(phrase.text for phrase in self)

    def between(self, start: float, end: float) -> "Lyrics":
        """Return the phrases that are timed within these seconds, with times that count from `start`."""
        timed = ((text, at) for text, at in self if at is not None)
        return Lyrics(Phrase(text, round(at - start, 2)) for text, at in timed if start <= at < end)

    def places(self, start: float, end: float) -> slice:
        """Return the characters of the first run of phrases that sound within these seconds.

        A phrase counts if at least half of it does, since a line may be timed as a whole.
        """
        first = stop = 0
        for (text, at), (_, following) in zip(self, (*self[1:], Phrase("")), strict=False):
            if at is None or at >= end:
                break
            stop += len(text)
            if (at + (following or at)) / 2 < start:
                first = stop
        return slice(first, stop)

    def to_bytes(self) -> bytes:
        return json.dumps(self, separators=(",", ":")).encode()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Lyrics":
        return cls(Phrase(*phrase) for phrase in json.loads(data))


class Word(NamedTuple):
    """A word that was heard. In a script without spaces it is a character or a few."""

    text: str
    """It begins with its own space, if any."""
    start: float
    end: float
    surprisal: float
    """How unlikely the word is after those before it, in nats, to a model that hears no sound."""
    doubt: float
    """The same to a model that hears the recording."""

    @property
    def gain(self) -> float:
        """The log of the factor by which the sound makes the word likelier."""
        return min(self.surprisal - self.doubt, _MOST_GAIN)

    @property
    def onset(self) -> float:
        """Whisper counts a rest as part of a word, and mostly of the word after it."""
        return max(self.start, self.end - LONGEST_WORD_SECONDS)

    @property
    def middle(self) -> float:
        return (self.onset + self.end) / 2

    def later_by(self, seconds: float) -> "Word":
        return self._replace(start=self.start + seconds, end=self.end + seconds)


def text_of(words: Iterable[Word]) -> str:
    return "".join(word.text for word in words)
