"""All commands share these: the index option, messages on standard error, progress and exit statuses."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Annotated, Any

import typer

from medley.errors import MedleyError, MedleyWarning
from medley.export.text import one_line
from medley.results import Progress

FAILED = 1
WRONG_USAGE = 2


def _index_option(description: str) -> Any:
    return typer.Option(
        "--index", "-i", envvar="MEDLEY_INDEX", metavar="DIR", readable=False, help=description
    )


TimelinesArgument = Annotated[
    list[str],
    typer.Argument(metavar="TIMELINE", help="JSON, CSV, cue, Audacity or html files; - is standard input."),
]
OptionalIndexesOption = Annotated[list[Path] | None, _index_option("The index folder. May be repeated.")]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Do the work on the Dask cluster at this address.")
]


class UsageError(Exception):
    """The arguments do not go together. The command ends with exit status 2."""


def examples(*commands: str) -> str:
    """Return a command's `epilog`. The backspace keeps the help formatter from joining the lines."""
    return "\n  ".join(["\b\nExamples:" if len(commands) > 1 else "\b\nExample:", *commands])


def say(message: str) -> None:
    """Write one line to standard error. A failure, as on a closed terminal, is ignored."""
    with suppress(OSError):
        sys.stderr.write(one_line(message) + "\n")
        sys.stderr.flush()


def report_error(error: Exception, source: str | None = None) -> None:
    """Say in one line what went wrong. Name `source` if the error does not name a file itself."""
    if os.environ.get("MEDLEY_DEBUG"):
        import traceback

        traceback.print_exception(error)
    where = f"{source}: " if source else ""
    if isinstance(error, MedleyError | UsageError):
        say(f"error: {error}")
    elif isinstance(error, MemoryError):
        say(f"error: {where}out of memory; close other programs or use a shorter file")
    elif isinstance(error, OSError) and error.strerror:
        where = f"{os.fsdecode(error.filename)}: " if isinstance(error.filename, str | bytes) else where
        say(f"error: {where}{error.strerror.lower()}; check the path, its permissions and the free space")
    else:
        say(
            f"error: {where}unexpected {type(error).__name__}: {error}; "
            "run again with MEDLEY_DEBUG=1 and report the traceback"
        )


@contextmanager
def reporting_warnings() -> Iterator[None]:
    """Show each `MedleyWarning` as one line. Libraries' warnings are for developers, so they are hidden."""

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if issubclass(category, MedleyWarning) or os.environ.get("MEDLEY_DEBUG"):
            say(f"warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", MedleyWarning)
        warnings.showwarning = show
        yield


@contextmanager
def progress_bar(subject: str = "") -> Iterator[Progress]:
    """Yield a `progress(stage, done, total)` that draws a passing bar if standard error is a terminal.

    A first run also says that it is compiling. Write to standard output only after the block.
    """
    from medley.jit import on_compile

    on_compile(say_compiling)
    if not sys.stderr.isatty():
        yield lambda stage, done, total: None
        return

    from rich.console import Console
    from rich.progress import BarColumn, TaskProgressColumn, TextColumn, TimeRemainingColumn
    from rich.progress import Progress as Display

    description = TextColumn("{task.description}", markup=False)
    columns = description, BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    console = Console(stderr=True, soft_wrap=True)
    with Display(*columns, console=console, transient=True, redirect_stdout=False) as display:
        task = display.add_task(one_line(subject), total=None)

        def progress(stage: str, done: float, total: float) -> None:
            label = one_line(f"{subject}: {stage}" if subject else stage)
            if label != display.tasks[0].description:
                display.reset(task, description=label)
            display.update(task, completed=done, total=total or None)

        yield progress


@cache
def say_compiling() -> None:
    """Say once, however often it is called, why a first run is slow."""
    from medley.jit.store import writable_folder

    if writable_folder():
        say("Compiling for this machine; later runs start quickly.")
    else:
        say(
            "Compiling for this machine. Each start does so, since no cache folder can be written; "
            "set NUMBA_CACHE_DIR (for the kernels) and XDG_CACHE_HOME (for --songs) to writable folders."
        )


def say_lines(text: str) -> None:
    with suppress(OSError):
        sys.stderr.write(text)


@contextmanager
def then_exit(*, failed: bool) -> Iterator[None]:
    """Exit with FAILED after the block if something has failed, even if nobody reads the block's output."""
    try:
        yield
    except BrokenPipeError:
        if not failed:
            raise
        # Python would otherwise try the pipe again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    if failed:
        raise typer.Exit(FAILED)
