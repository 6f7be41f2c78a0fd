"""`medley.follow` identifies a stream as it plays."""

import io
import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from medley.api import with_section
from medley.audio.live import LiveSource, live_blocks, live_name
from medley.errors import InputError
from medley.features.spectrum import SAMPLE_RATE
from medley.features.types import Features
from medley.files import StrPath
from medley.library import Index, as_index
from medley.results import Event, Fragment, Timeline
from medley.search import options
from medley.search.compiling import compile_ahead
from medley.search.context import open_search
from medley.search.listener import open_ear, with_heard_words
from medley.search.stream.decoder import StreamDecoder
from medley.search.stream.excerpts import Excerpts
from medley.threads import one_blas_thread
from medley.whisper import layout


class Stream:
    """An iterator over the events of a stream, from `follow`."""

    def __init__(
        self,
        source: LiveSource,
        index: Index,
        rate: int | None,
        min_confidence: float | None,
        exhaustive: bool,
        sections: bool,
        on_decided: Callable[[Timeline], object] | None = None,
        words: bool = False,
        words_model: StrPath | None = None,
    ) -> None:
        self._name, self._stop = live_name(source), threading.Event()
        self._on_decided, self._words, self._words_model = on_decided, words, words_model
        self._decoder: StreamDecoder | None = None
        self._ended: list[Fragment] = []
        asked = options.STREAM.as_asked(min_confidence=min_confidence, exhaustive=exhaustive)
        self._events = self._run(source, index, rate, asked, sections)

    def __iter__(self) -> Iterator[Event]:
        return self

    def __next__(self) -> Event:
        return next(self._events)

    @property
    def heard(self) -> float:
        """The seconds of the stream that have been read."""
        return round(self._decoder.excerpts.heard, 3) if self._decoder else 0.0

    @property
    def playing(self) -> tuple[Fragment, ...]:
        """The fragments that have been announced and have not ended, as far as they were heard."""
        return tuple(self._decoder.playing) if self._decoder else ()

    @property
    def timeline(self) -> Timeline:
        """The timeline of the fragments that have ended. It is complete once the iterator is exhausted."""
        if self._decoder is None:
            return Timeline(self._name, 0.0, ())
        ledger, listener = self._decoder.ledger, self._decoder.excerpts.listener
        return Timeline(
            self._name,
            self.heard,
            tuple(self._ended),
            tuple(with_heard_words(one, listener) if listener else one for one in ledger.layers(self.heard)),
            guesses=tuple(sorted(ledger.guesses, key=lambda guess: -guess.confidence)),
            pauses=tuple(ledger.pauses),
        )

    def stop(self) -> None:
        """Stop reading, and let the iterator end what is playing.

        Any thread or signal handler may call this.
        """
        self._stop.set()

    def close(self) -> None:
        """Give up at once, and let go of the index."""
        self._events.close()

    def _run(
        self,
        source: LiveSource,
        index: Index,
        rate: int | None,
        asked: options.Options,
        sections: bool,
    ) -> Generator[Event, None, None]:
        compile_ahead()
        nothing = np.zeros(0, np.float32)
        with (
            index.snapshot() as songs,
            open_search(Features(nothing, nothing, nothing, 0.0), songs, asked) as blank,
            open_ear(songs, self._words, self._words_model) as ear,
            closing(
                live_blocks(source, layout.SAMPLE_RATE if ear else SAMPLE_RATE, rate, self._stop)
            ) as blocks,
        ):
            self._decoder = decoder = StreamDecoder(excerpts := Excerpts(blank, ear))

            def told(events: Iterator[Event]) -> list[Event]:
                before = decoder.decided
                with one_blas_thread():
                    news = [
                        replace(one, fragment=with_section(one.fragment, songs))
                        if sections and not one.withdrawn
                        else one
                        for one in events
                    ]
                self._ended += [one.fragment for one in news if one.event == "ended" and not one.withdrawn]
                if self._on_decided and decoder.decided > before:
                    fragments = (*self._ended, *decoder.unfinished)
                    self._on_decided(
                        replace(self.timeline, duration=round(decoder.decided, 3), fragments=fragments)
                    )
                return news

            for block in excerpts.for_notes(blocks) if ear else blocks:
                yield from told(decoder.hear(block, is_hurried=self._stop.is_set()))
            yield from told(decoder.review(is_last=True))


def follow(
    source: LiveSource | bytes,
    index: Index | StrPath,
    *,
    rate: int | None = None,
    min_confidence: float | None = None,
    exhaustive: bool = False,
    sections: bool = False,
    words: bool = False,
    words_model: StrPath | None = None,
    on_decided: Callable[[Timeline], object] | None = None,
) -> Stream:
    """Say what plays in a stream while it plays. The index is searched as it is at the start.

    Args:
        source: "-" for standard input, the path of a pipe or file, a binary file, bytes, or sample arrays.
        index: An `Index`, or the path of its folder.
        rate: The sample rate in Hz. Only arrays need it.
        min_confidence: As for `identify`.
        exhaustive: As for `identify`.
        sections: As for `identify`.
        words: As for `identify`.
        words_model: As for `identify`.
        on_decided: A callback that gets the final part of the timeline whenever it has grown: before each
            "ended" event, and at least every three minutes. Save it to lose little in a crash.

    Returns:
        An iterator of `Event`s, which ends with the stream. It raises `InputError` if the source holds no
        sound, `LibraryError` if the index cannot be used, and `ModelError` if the model of words cannot.

    Raises:
        ValueError: `min_confidence` is out of range.

    Example:
        stream = medley.follow("medley.wav", "refs")
        for event in stream:
            print(event.event, event.heard, event.fragment.title)
        medley.save_timeline(stream.timeline, "heard.json")
    """
    if isinstance(source, bytes | bytearray | memoryview):
        source = io.BytesIO(source)
    if isinstance(source, io.TextIOBase):
        raise InputError(f'{getattr(source, "name", "open file")}: is open as text; open it with "rb"')
    return Stream(
        source, as_index(index), rate, min_confidence, exhaustive, sections, on_decided, words, words_model
    )
