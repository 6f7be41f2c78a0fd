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
from medley.audio.source import STDIN, open_bytes
from medley.audio.stream import AudioStream, Samples, as_channels
from medley.errors import InputError, MedleyWarning

LiveSource: TypeAlias = str | os.PathLike[str] | IO[bytes] | Iterable[NDArray[Any]]

BLOCK_SECONDS = 0.5
BLOCKS_WAITING = 60
"""Beyond this the pipe's writer waits."""
STALL_SECONDS = 10.0
POLL_SECONDS = 0.2
MOST_JUNK_BYTES = 1 << 16
"""After so many without a sound, the format is guessed again."""
MOST_LEADING_BYTES = 1 << 25
"""Tags and pictures before the first sound."""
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
    """Mono samples at `rate` until the pipe ends. Once `stop` is set, only those that are decoded already."""
    name, waiting = live_name(source), queue.Queue[Samples | Exception | None](BLOCKS_WAITING)
    is_abandoned = threading.Event()

    def hand_over(item: Samples | Exception | None) -> bool:
        while not is_abandoned.is_set():
            with suppress(queue.Full):
                waiting.put(item, timeout=POLL_SECONDS)
                return True
        return False

    def decode() -> None:
        try:
            blocks = AudioStream(name, rate, _chunks(name, source, source_rate), None).blocks()
            if all(map(hand_over, blocks)):
                hand_over(None)
        except Exception as error:
            hand_over(error)

    threading.Thread(target=decode, daemon=True).start()
    try:
        for item in _arrivals(name, waiting, stop):
            if item is None:
                return
            if isinstance(item, Exception):
                raise item
            yield item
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
        yield from (Chunk(list(as_channels(name, block, rate)), rate) for block in blocks if block.size)
        return
    with ExitStack() as stack:
        links, has_sounded, unread = Links(_reader(name, source, stack)), False, 0
        while links.next_link() and (has_sounded or unread < MOST_LEADING_BYTES):
            with suppress(av.FFmpegError, ValueError, IndexError):
                for chunk in _decoded(name, links):
                    has_sounded = True
                    yield chunk
            unread += links.position or len(links.read(1))
    if not has_sounded:
        cause = "not audio in a format that can be piped" if unread else "the pipe is empty"
        raise InputError(f"{name}: {cause}; pipe WAV, FLAC, MP3, AAC or Ogg")


def _reader(name: str, source: Any, stack: ExitStack) -> Callable[[int], bytes]:
    if hasattr(source, "read"):
        return getattr(source, "read1", source.read)  # type: ignore[no-any-return]
    if source == STDIN:
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError(f"{name}: nothing is piped to standard input; pipe a recording or name a file")
        # Not through Python's buffer, whose lock this thread would still hold at exit.
        return partial(os.read, sys.stdin.fileno())
    with suppress(OSError, ValueError):
        if stat.S_ISFIFO(os.stat(source).st_mode):
            return stack.enter_context(open(source, "rb", buffering=0)).read
    return stack.enter_context(open_bytes(source)).read


def _decoded(name: str, links: Links) -> Iterator[Chunk]:
    file: Any = links
    with av.open(file, "r", container_options=_OPTIONS, buffer_size=1 << 14, **KEEP_TAG_BYTES) as container:
        fifo, sounded_at = av.AudioFifo(), links.position
        try:
            for packet in container.demux(container.streams.audio[0]):
                frames = []
                with suppress(av.FFmpegError):
                    frames = packet.decode()
                for frame in frames:
                    frame.pts, sounded_at = None, links.position
                    try:
                        fifo.write(frame)
                    except ValueError:  # the rate, the channels or the sample type changed
                        yield from _drained(name, fifo)
                        (fifo := av.AudioFifo()).write(frame)
                    if fifo.samples >= BLOCK_SECONDS * frame.rate:
                        yield from _drained(name, fifo)
                if links.position - sounded_at > MOST_JUNK_BYTES:
                    break
        except av.FFmpegError:
            pass  # the next link guesses the format again
        yield from _drained(name, fifo)


def _drained(name: str, fifo: av.AudioFifo) -> list[Chunk]:
    return [] if (frame := fifo.read()) is None else [chunk_of(name, frame)]
