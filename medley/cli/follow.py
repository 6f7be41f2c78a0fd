"""`medley identify --follow` prints events as JSON lines, or a live table on a terminal."""

import errno
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Any

from medley.cli.common import say_compiling, say_lines
from medley.cli.export import say_written
from medley.cli.output import Outputs
from medley.cli.saving import Saver
from medley.export.text import to_json
from medley.files import unwritable

if TYPE_CHECKING:
    from medley.library import Index
    from medley.live import Stream

_HEADING_LINES = 4
_READER_HAS_LEFT = (errno.EPIPE, errno.EINVAL, errno.EIO)
"""These errors mean a closed pipe, a closed pipe on Windows, and a closed terminal."""


def run_follow(outputs: Outputs, index: "Index", *, as_table: bool, explain: bool, **options: Any) -> None:
    from medley.export.write.explanation import explanation
    from medley.jit import on_compile
    from medley.live import follow

    [source] = outputs.sources
    on_compile(say_compiling)
    saver = Saver(outputs)
    stream = follow(source, index, on_decided=saver.so_far, **options)
    screen = _Screen(stream)
    with _stopped_by_signals(stream), closing(stream):
        (_show_table if as_table else _print_events)(stream, screen)
        if outputs.paths:
            saver.at_end(stream.timeline, source if os.path.isfile(source) else "", index)
            say_written(stream.timeline, source, outputs)
        if explain:
            say_lines(explanation(stream.timeline))
    if screen.error and screen.error.errno not in _READER_HAS_LEFT:
        raise unwritable("standard output", screen.error)


class _Screen:
    """A wrapper of standard output. A write error stops the stream cleanly, so --output is still written."""

    def __init__(self, stream: "Stream") -> None:
        self._stream, self._file = stream, sys.stdout
        self.error: OSError | None = None

    def write(self, content: str | bytes) -> None:
        try:
            if not self.error:
                self._file.write(content) if isinstance(content, str) else self._file.buffer.write(content)
                self._file.flush()
        except OSError as error:
            self.error = error
            self._stream.stop()

    def flush(self) -> None:
        """Do nothing, since `write` flushes."""

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)


def _print_events(stream: "Stream", screen: _Screen) -> None:
    for event in stream:
        screen.write(to_json(event.to_dict(), indent=None).encode(errors="replace"))


def _show_table(stream: "Stream", screen: Any) -> None:
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    from medley.export.write.table import stream_table

    console = Console(file=screen, highlight=False)

    def table(rows: int | None) -> str:
        return stream_table(stream.timeline, stream.playing, rows=rows, width=console.width)

    def latest() -> Text:
        return Text(table(max(1, console.height - _HEADING_LINES)).rstrip(), no_wrap=True)

    with Live(console=console, get_renderable=latest, refresh_per_second=1, transient=True):
        for _ in stream:
            pass
    screen.write(table(None))


@contextmanager
def _stopped_by_signals(stream: "Stream") -> Iterator[None]:
    """Make the first signal end the stream as the end of the pipe would, and let a second signal interrupt.

    A closing terminal may send SIGHUP twice, so a repeat of it does not interrupt. Under nohup it is ignored.
    """
    names = (
        ("SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP")
        if threading.current_thread() is threading.main_thread()
        else ()
    )
    before = {number: signal.getsignal(number) for name in names if (number := getattr(signal, name, None))}
    hang_up = getattr(signal, "SIGHUP", None)
    if before.get(hang_up) == signal.SIG_IGN:
        del before[hang_up]

    def restore() -> None:
        for number, handler in before.items():
            signal.signal(number, handler)

    def stop(number: int, _: object) -> None:
        if number != hang_up:
            restore()
        stream.stop()

    for number in before:
        signal.signal(number, stop)
    try:
        yield
    finally:
        restore()
