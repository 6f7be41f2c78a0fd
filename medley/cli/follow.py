"""`medley identify --follow`: events as JSON lines, or a live table on a terminal."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from medley.cli.common import say_compiling
from medley.cli.export import say_written, timeline_content
from medley.cli.output import Destination
from medley.export.text import to_json

if TYPE_CHECKING:
    from medley.library import Index
    from medley.live import Stream

_HEADING_LINES = 4


def run_follow(destination: Destination, index: "Index", *, as_table: bool, **options: Any) -> None:
    from medley.jit import on_compile
    from medley.live import follow

    [source] = destination.sources
    on_compile(say_compiling)
    stream = follow(source, index, **options)
    with _stopped_by_signals(stream):
        (_show_table if as_table else _print_events)(stream)
    if destination.path(source):
        audio = source if os.path.isfile(source) else ""
        destination.write(
            timeline_content(stream.timeline, destination, source, audio, index, lambda *_: None), source
        )
        say_written(stream.timeline, destination, source)


def _print_events(stream: "Stream") -> None:
    for event in stream:
        try:
            sys.stdout.buffer.write(to_json(event.to_dict(), indent=None).encode(errors="replace"))
            sys.stdout.flush()
        except BrokenPipeError:  # the reader has left, and --output is still due
            stream.stop()


def _show_table(stream: "Stream") -> None:
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    from medley.export.table import stream_table

    console = Console(highlight=False)

    def table(rows: int | None) -> str:
        return stream_table(stream.timeline, stream.playing, rows=rows, width=console.width)

    def latest() -> Text:
        return Text(table(max(1, console.height - _HEADING_LINES)).rstrip(), no_wrap=True)

    with Live(console=console, get_renderable=latest, refresh_per_second=1, transient=True):
        for _ in stream:
            pass
    sys.stdout.write(table(None))


@contextmanager
def _stopped_by_signals(stream: "Stream") -> Iterator[None]:
    """The first Ctrl-C ends the stream as the end of the pipe would. A second one interrupts."""
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.getsignal(number) for number in numbers}

    def restore() -> None:
        for number, handler in before.items():
            signal.signal(number, handler)

    def stop(*_: object) -> None:
        restore()
        stream.stop()

    for number in numbers:
        signal.signal(number, stop)
    try:
        yield
    finally:
        restore()
