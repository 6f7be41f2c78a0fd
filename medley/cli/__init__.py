"""The command line: each command parses its arguments, calls the library and prints.

Modules here import numpy and the rest of the package inside functions, so that `--help` answers at once.
"""

import gc
import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress

_INTERRUPTED = 130
_ALLOCATIONS_BETWEEN_COLLECTIONS = 50_000
"""At Python's default of 700, collecting while the libraries are imported takes a tenth of a short run."""
_M_ARENA_MAX = -8
_SWITCH_SECONDS = 0.0003
"""The decoder and SQLite let go of the GIL very often, and by default wait 5 ms to get it back."""


def main() -> None:
    """Run the `medley` program."""
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    sys.setswitchinterval(_SWITCH_SECONDS)
    # The work is spread over threads and processes already, and an idle BLAS pool spins on their cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    _share_one_heap()
    for name in ("stdout", "stderr"):
        if (stream := getattr(sys, name)) is None:  # the caller closed it
            setattr(sys, name, io.TextIOWrapper(io.BytesIO(), errors="replace"))
        elif isinstance(stream, io.TextIOWrapper):
            # Windows would write a redirected table in its code page, which lacks most titles.
            is_redirected = name == "stdout" and not stream.isatty()
            stream.reconfigure(encoding="utf-8" if is_redirected else None, errors="replace")
    try:
        status = run(expanded(sys.argv[1:]) if os.name == "nt" else sys.argv[1:])
    except KeyboardInterrupt:
        status = _INTERRUPTED
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            # Python would try once more as it exits, and complain.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    gc.freeze()  # this skips the collections that Python makes as it exits
    sys.exit(status)


def _share_one_heap() -> None:
    """glibc gives each thread a heap, and no thread reuses what another has freed. That costs about 30 MB."""
    if sys.platform == "linux":
        import ctypes

        with suppress(AttributeError):  # musl has no mallopt
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def expanded(arguments: Sequence[str]) -> list[str]:
    """Expand * and ? in the arguments, which Windows leaves to the program. Brackets stay part of a name."""
    import glob

    found = (
        sorted(glob.glob(word.replace("[", "[[]"))) if {"*", "?"} & set(word) else [] for word in arguments
    )
    return [name for word, names in zip(arguments, found, strict=True) for name in names or [word]]


def run(arguments: Sequence[str]) -> int:
    """Run one command and return its exit status. Errors and warnings become lines on standard error."""
    import typer

    from medley.cli.app import app
    from medley.cli.common import FAILED, WRONG_USAGE, UsageError, report_error, reporting_warnings
    from medley.cli.meaning import meant_command
    from medley.cli.wording import make_help_plain

    try:
        make_help_plain(program := typer.main.get_command(app))
        if meant := meant_command(arguments, program):
            raise UsageError(f"{meant[0]}; try: {_as_typed(['medley', *meant[1]])}")
        with reporting_warnings():
            return program.main(arguments, "medley", standalone_mode=False) or 0
    except SystemExit as stop:
        # Typer exits with 1 when the reader of the output has left, which is no failure of ours.
        if isinstance(stop.__context__, BrokenPipeError):
            return 0
        raise
    except typer.Abort:
        return _INTERRUPTED
    except typer.TyperException as error:
        _report_usage(error.format_message(), getattr(error, "ctx", None))
        return WRONG_USAGE
    except Exception as error:
        with suppress(OSError):
            report_error(error)
        return WRONG_USAGE if isinstance(error, UsageError) else FAILED


def _as_typed(words: list[str]) -> str:
    import shlex
    import subprocess

    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _report_usage(message: str, context: object) -> None:
    from medley.cli.common import say
    from medley.cli.wording import plain_error

    if message.startswith("Usage:"):
        print(message, file=sys.stderr)
    else:
        say(f"error: {plain_error(message)} See `{getattr(context, 'command_path', 'medley')} --help`.")
