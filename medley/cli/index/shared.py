"""What the `medley index` commands share."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from medley.cli.common import (
    examples,
)
from medley.cli.output import Outputs, format_option
from medley.export.text import one_line
from medley.files import StrPath

if TYPE_CHECKING:
    from medley.library import Index


FORMATS = ("table", "json")
FormatOption = Annotated[str | None, format_option(FORMATS)]
WorkersOption = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Processes to use.  [default: one a core]")
]

app = typer.Typer(
    help="Keep the songs to search for.",
    rich_markup_mode=None,
    no_args_is_help=True,
    epilog=examples("medley index add songs/ --index refs/", "medley index list --index refs/"),
)


def with_outputs(
    library: "Index", format: str | None, output: list[str] | None, keep: Sequence[StrPath] | None
) -> tuple["Index", Outputs]:
    """Return the index with outputs that replace none of its songs, and no file in or below `keep`."""
    from medley.library.guarding import check_not_indexed, check_outside_folders

    outputs = Outputs([], FORMATS, format, output, keep=keep or ())
    for path in outputs.paths:
        check_outside_folders(path, keep or ())
        check_not_indexed(path, library.paths)
    return library, outputs


def as_lines(lines: list[str]) -> str:
    return "".join(one_line(line) + "\n" for line in lines if line)
