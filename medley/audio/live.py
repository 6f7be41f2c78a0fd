"""Read a pipe as it plays. A thread decodes, so that the caller can stop while the pipe stalls."""

import os
import queue
import stat
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from typing import IO, Any, TypeAlias

import av
from numpy.typing import NDArray

from medley.audio.container import KEEP_TAG_BYTES, NO_OTHER_INPUTS
from medley.audio.decode import Chunk, chunk_of
from medley.audio.links import Links
from medley.audio.reach import MAX_FRAME_BYTES, Reach, unread_seconds
from medley.audio.source import STDIN, open_bytes
from medley.audio.stream import AudioStream, Samples, as_channels, undecoded
from medley.errors import InputError, MedleyWarning

LiveSource: TypeAlias = str | os.PathLike[str] | IO[bytes] | Iterable[NDArray[Any]]

BLOCK_SECONDS = 0.5
BLOCKS_WAITING = 60
"""The length of the queue of decoded blocks. When it is full, the pipe's writer has to wait."""
STALL_SECONDS = 10.0
POLL_SECONDS = 0.2
MOST_JUNK_BYTES, MOST_JUNK_SECONDS = 1 << 16, 4.0
"""The format is detected again once undecodable data exceeds both this many bytes and this many seconds."""
MOST_LEADING_BYTES = 1 << 25
"""The most bytes of tags and pictures that may precede the first sound."""
MOST_BYTES_OF_A_JOIN = 1 << 14
"""This many undecodable bytes at the start get no warning: a stream is often joined in mid-frame."""
# A live writer cannot state its length, and FFmpeg would read seconds ahead to be sure of the codec.
_OPTIONS = NO_OTHER_INPUTS | {
    "ignore_length": "1",
    "analyzeduration": "200000",
    "probesize": "32768",
    "max_probe_packets": "2",
}


def live_name(source: LiveSource) -> str:
    return (
        os.fspath(source)
        if isinstance(source, str | os.PathLike)
        else STDIN
        if hasattr(source, "read")
        else "samples"
    )


def live_blocks(
    source: LiveSource, rate: int, source_rate: float | None, stop: threading.Event
) -> Generator[Samples, None, None]:
    """Yield mono samples at `rate` until the pipe ends. Once `stop` is set, yield only what is decoded."""
    name, waiting = live_name(source), queue.Queue[Chunk | Exception | None](BLOCKS_WAITING)
    is_abandoned = threading.Event()

    def hand_over(item: Chunk | Exception | None) -> bool:
        while not is_abandoned.is_set():
            with suppress(queue.Full):
                waiting.put(item, timeout=POLL_SECONDS)
                return True
        return False

    def decode() -> None:
        try:
            if all(map(hand_over, _chunks(name, source, source_rate))):
                hand_over(None)
        except Exception as error:
            hand_over(error)

    def chunks() -> Iterator[Chunk]:
        for item in _arrivals(name, waiting, stop):
            if item is None:
                return
            if isinstance(item, Exception):
                raise item
            yield item

    threading.Thread(target=decode, daemon=True).start()
    try:
        # The thread may still wait for the pipe at exit, and soxr would report its resampler as a leak.
        yield from AudioStream(name, rate, chunks(), None).blocks()
    finally:
        is_abandoned.set()


def _arrivals(name: str, waiting: "queue.Queue[Any]", stop: threading.Event) -> Iterator[Any]:
    due: float | None = time.monotonic() + STALL_SECONDS
    while not stop.is_set():
        try:
            yield waiting.get(timeout=POLL_SECONDS)
            due = time.monotonic() + STALL_SECONDS
        except queue.Empty:
            if due is not None and time.monotonic() > due:
                due, message = None, f"{name}: no sound has come for {STALL_SECONDS:.0f} s; waiting"
                warnings.warn(message, MedleyWarning, stacklevel=1)
    for _ in range(waiting.qsize()):
        yield waiting.get()


def _chunks(name: str, source: Any, rate: float | None) -> Iterator[Chunk]:
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "read"):
        if rate is None:
            raise InputError(f"{name}: their sample rate is not known; pass rate=")
        blocks = [source] if hasattr(source, "shape") else source
        # Copy each block, since a sound card's driver may refill the array while the block is queued.
        yield from (
            Chunk(list(as_channels(name, block, rate).copy()), rate) for block in blocks if block.size
        )
        return
    with ExitStack() as stack:
        yield from _Pipe(name, Links(_reader(name, source, stack))).chunks()


def _reader(name: str, source: Any, stack: ExitStack) -> Callable[[int], bytes]:
    if hasattr(source, "read"):
        return getattr(source, "read1", source.read)  # type: ignore[no-any-return]
    if source == STDIN:
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError(f"{name}: nothing is piped to standard input; pipe a recording or name a file")
        # Bypass Python's buffer, whose lock this thread would still hold at exit.
        return partial(os.read, sys.stdin.fileno())
    with suppress(OSError, ValueError):
        if stat.S_ISFIFO(os.stat(source).st_mode):
            return stack.enter_context(open(source, "rb", buffering=0)).read
    return stack.enter_context(open_bytes(source)).read


class _Pipe:
    """A pipe is decoded link after link, with silence in place of the undecodable bytes between them."""

    def __init__(self, name: str, links: Links) -> None:
        self._name, self._links, self._fifo = name, links, av.AudioFifo()
        self._seconds = self._rate = self._byte_rate = 0.0
        self._unread = 0
        """The number of undecoded bytes since the last sound."""

    def chunks(self) -> Iterator[Chunk]:
        links, leading = self._links, 0
        while links.next_link() and (self._rate or leading < MOST_LEADING_BYTES):
            with suppress(av.FFmpegError, ValueError, IndexError):  # the next link guesses the format again
                yield from self._link()
            yield from self._drained()
            self._unread += links.unread_bytes()
            leading += max(1, links.position)
        if not self._rate:
            cause = "not audio in a format that can be piped" if leading else "the pipe is empty"
            raise InputError(f"{self._name}: {cause}; pipe WAV, FLAC, MP3, AAC or Ogg")
        yield from self._silence_for_unread()

    def _link(self) -> Iterator[Chunk]:
        links: Any = self._links
        with av.open(
            links, "r", container_options=_OPTIONS, buffer_size=1 << 14, **KEEP_TAG_BYTES
        ) as container:
            track = container.streams.audio[0]
            if track.codec_context is None:
                return
            reach, largest = Reach(container, track), MAX_FRAME_BYTES.get(container.format.name)
            links.end_at(reach.other_formats | {"id3"})
            opened_at = links.position
            for packet in container.demux(track):
                if links.end is not None and (packet.pos or 0) >= links.end:
                    return
                frames = []
                with suppress(av.FFmpegError):
                    frames = packet.decode()
                if frames:
                    if largest and reach.place is not None and packet.pos is not None:
                        self._unread += max(0, packet.pos - reach.end)
                    yield from self._silence_for_unread()
                    reach.sounded(packet, sum(frame.samples / (frame.rate or 1) for frame in frames))
                    self._byte_rate = reach.byte_rate
                    links.sounded(reach.end, max(MOST_JUNK_BYTES, round(MOST_JUNK_SECONDS * self._byte_rate)))
                    yield from self._add(frames)
                elif reach.place is None and links.position - opened_at > MOST_JUNK_BYTES:
                    return

    def _add(self, frames: list[av.AudioFrame]) -> Iterator[Chunk]:
        for frame in frames:
            frame.pts, self._rate = None, frame.rate
            try:
                self._fifo.write(frame)
            except ValueError:  # the rate, the channels or the sample type changed
                yield from self._drained()
                self._fifo = av.AudioFifo()
                self._fifo.write(frame)
            if self._fifo.samples >= BLOCK_SECONDS * frame.rate:
                yield from self._drained()

    def _silence_for_unread(self) -> Iterator[Chunk]:
        if not self._rate and self._unread > MOST_BYTES_OF_A_JOIN:
            message = f"its first {self._unread // 1000} kB could not be decoded; times count from after them"
            warnings.warn(f"{self._name}: {message}", MedleyWarning, stacklevel=1)
        seconds, self._unread = unread_seconds(self._unread, self._byte_rate), 0
        if seconds:
            yield from self._drained()
            yield from undecoded(self._name, self._seconds, seconds, self._rate)
            self._seconds += seconds

    def _drained(self) -> Iterator[Chunk]:
        if (frame := self._fifo.read()) is not None:
            chunk = chunk_of(self._name, frame)
            self._seconds += chunk.seconds
            yield chunk
