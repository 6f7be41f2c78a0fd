"""The `medley demo` command."""

import os
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from medley.cli.common import examples, progress_bar, say, say_compiling
from medley.cli.output import Destination
from medley.errors import MedleyError, OutputError
from medley.export.naming import semitones
from medley.export.text import clock, one_line
from medley.export.write.columns import align_columns
from medley.files import atomic_write

if TYPE_CHECKING:
    from medley.demo import Demo

INDEX_FOLDER = "refs"
PAGE = "medley.html"
MARKER = ".medley-demo"
"""This file tells a rerun that the folder's songs and index are the demo's, and not the user's."""


def register(app: typer.Typer) -> None:
    app.command(epilog=examples("medley demo", "medley demo /tmp/try-medley"))(demo)


def demo(
    folder: Annotated[str, typer.Argument(metavar="FOLDER", help="Where to put the files.")] = "medley-demo",
) -> None:
    """Make up songs and a medley of them, then identify it.

    The songs, the medley, the index and a page to listen on stay in FOLDER, to try the other commands with.
    """
    from medley.api import identify, save_timeline
    from medley.demo import make_demo
    from medley.export.write.table import timeline_table
    from medley.library import Index
    from medley.library.adding import COMPILING_STAGE

    _claim(Path(folder))
    index, page = Path(folder, INDEX_FOLDER), Path(folder, PAGE)
    with progress_bar() as draw:

        def progress(stage: str, done: float, total: float) -> None:
            if stage == COMPILING_STAGE:
                say_compiling()
            draw(stage, done, total)

        say("Making up songs, and a medley of them in other keys, tempos and sounds.")
        progress("synthesising", 0, 0)
        made = make_demo(folder)
        say("Indexing the songs and searching the medley.")
        for failure in Index(index).add(made.songs, progress=progress).failures:
            raise MedleyError(f"{failure.path}: {failure.note}")
        timeline = identify(made.mix, index, sections=True, progress=progress)
        progress("writing the page", 0, 0)
        save_timeline(timeline, page, index=index)

    screen = Destination([], "table")
    screen.write(timeline_table(timeline, width=screen.width, colour=screen.colour))
    screen.write(_truth(made, screen))
    screen.write(_next_steps(made, index, page))


def _claim(folder: Path) -> None:
    if not os.path.exists(folder / MARKER):
        for name in ("songs", INDEX_FOLDER, PAGE):
            if os.path.lexists(folder / name):
                raise OutputError(f"{folder / name}: exists and is not the demo's; name another folder")
        with atomic_write(folder / MARKER):
            pass


def _truth(made: "Demo", screen: Destination) -> str:
    rows = [
        [
            clock(passage.start, decimals=1),
            passage.song or "(a song that is not indexed)",
            semitones(passage.transpose) if passage.song else "",
            f"{passage.tempo_ratio:.2f}x" if passage.song else "",
        ]
        for passage in made.truth
    ]
    header = ["Start", "What the medley was made of", "Key", "Tempo"]
    return align_columns(header, rows, right=["Start", "Key", "Tempo"], width=screen.width)


def _next_steps(made: "Demo", index: Path, page: Path) -> str:
    def quoted(path: Path) -> str:
        return f'"{path}"' if sys.platform == "win32" else shlex.quote(str(path))

    mix, refs = quoted(made.mix), f"--index {quoted(index)}"
    lines = [
        f"Open {page} in a browser to hear each fragment beside its original.",
        f"To correct it with every song at hand, run: medley review {mix} {refs}",
        "Go on with:",
        f"medley identify {mix} {refs} --format json",
        f"medley split {mix} {refs} --output-dir {quoted(index.with_name('tracks'))}",
        f"medley sections {quoted(min(made.songs.glob('*.wav')))}",
    ]
    return "".join(f"{'  ' * line.startswith('medley ')}{one_line(line)}\n" for line in lines)
