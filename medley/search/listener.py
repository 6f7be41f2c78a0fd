"""A listener keeps what one search, or one stream, has heard of the words."""

import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from medley.errors import LibraryError, MedleyWarning
from medley.files import StrPath
from medley.library import IndexSnapshot, Record
from medley.lyrics.types import Word, text_of
from medley.results import Fragment, Progress, Span
from medley.whisper.ear import Ear
from medley.whisper.files import model_folder

Samples = Generator[np.ndarray, None, None]

_WINDOWS_KEPT = 10_000
"""A stream forgets the words of earlier windows, which is half a day of doubt."""


@dataclass(frozen=True)
class Passage:
    """Some of a song's words, at the times at which they best fit the mix."""

    record: Record
    words: tuple[Word, ...]
    gain: float
    """The log of the factor by which the mix makes these words likelier than silence does."""
    ahead: float | None
    """The song's time less the mix's time, if the song's words are timed."""

    @cached_property
    def span(self) -> Span:
        return Span(self.words[0].onset, self.words[-1].end)

    def later_by(self, seconds: float) -> "Passage":
        ahead = None if self.ahead is None else self.ahead - seconds
        return replace(self, words=tuple(word.later_by(seconds) for word in self.words), ahead=ahead)


class _Window(NamedTuple):
    round: int
    span: Span
    words: tuple[Word, ...]


class Listener:
    """`sound` yields the samples of spans. Its times, and those of `text`, count from the source's start.

    The other times count from `origin`, where the searched part begins.
    """

    def __init__(self, ear: Ear, sound: Callable[[Sequence[Span]], Samples], origin: float = 0.0) -> None:
        self.ear, self._sound, self.origin = ear, sound, origin
        self._heard: deque[_Window] = deque(maxlen=_WINDOWS_KEPT)
        self._passages: list[Passage] = []

    def heard_in(self, round_: int) -> list[Span]:
        """Return the windows of one round of listening."""
        own = (one.span for one in self._heard if one.round == round_ and one.span.end > self.origin)
        return [_moved(span, -self.origin) for span in own]

    def has_heard(self, window: Span, slack: float) -> bool:
        """Return whether an earlier window had both its edges within `slack` seconds of this one's."""
        window, spans = _moved(window, self.origin), (one.span for one in self._heard)
        return any(max(abs(one.start - window.start), abs(one.end - window.end)) <= slack for one in spans)

    @property
    def passages(self) -> list[Passage]:
        return [one.later_by(-self.origin) for one in self._passages if one.span.end > self.origin]

    def samples(self, windows: Sequence[Span]) -> Samples:
        return self._sound([_moved(window, self.origin) for window in windows])

    def add(self, round_: int, window: Span, words: Sequence[Word], passages: Sequence[Passage]) -> None:
        """The times of the words and the passages count from the window's start."""
        window = _moved(window, self.origin)
        self._heard.append(_Window(round_, window, tuple(word.later_by(window.start) for word in words)))
        self._passages += (one.later_by(window.start) for one in passages)

    def forget_passages_before(self, seconds: float) -> None:
        self._passages = [one for one in self._passages if one.span.end > seconds]

    def text(self, start: float, end: float) -> str:
        """Return what was heard between these seconds. Where windows overlap, the first hearing counts."""
        words, taken = list[Word](), list[Span]()
        for _, window, own in self._heard.copy():  # a live table asks from another thread
            if own and window.start < end and window.end > start:
                words += (
                    word
                    for word in own
                    if start <= word.middle < end
                    and not any(one.start <= word.middle <= one.end for one in taken)
                )
                taken.append(Span(own[0].onset, own[-1].end))
        return " ".join(text_of(sorted(words, key=lambda word: word.middle)).split())


@contextmanager
def open_ear(
    index: IndexSnapshot, is_asked: bool, model: StrPath | None, progress: Progress | None = None
) -> Iterator[Ear | None]:
    """Yield None unless words are asked for and the index has some."""
    name = ", ".join(shard.folder for shard in index.shards)
    if not is_asked:
        if not index.songs:
            raise LibraryError(f"{name}: holds only lyric sheets; search it with --words")
        yield None
        return
    folder = model_folder(model, progress)
    if not index.with_words:
        advice = "run `medley index add` again with lyrics beside the songs, or with --transcribe"
        warnings.warn(
            f"{name}: no song has words, so only the notes count; {advice}", MedleyWarning, stacklevel=4
        )
        yield None
        return
    with closing(Ear(folder)) as ear:
        yield ear


def with_heard_words(row: Fragment, listener: Listener | None) -> Fragment:
    return replace(row, words=listener.text(row.start, row.end) if listener else "")


def _moved(span: Span, seconds: float) -> Span:
    return Span(span.start + seconds, span.end + seconds)
