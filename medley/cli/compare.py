"""The `medley compare` command."""

from typing import Annotated

import typer

from medley.cli.common import UsageError, examples, progress_bar, say
from medley.cli.output import Content, Destination, OutputOption, Outputs, format_option
from medley.export.comparison import COMPARISON_FORMATS, render_comparison
from medley.files import STANDARD_STREAM


def register(app: typer.Typer) -> None:
    app.command(
        epilog=examples(
            "medley compare cover.mp3 original.flac",
            "medley compare medley.mid tune.musicxml -o comparison.html -o plot.png",
        )
    )(compare)


def compare(
    first: Annotated[str, typer.Argument(metavar="A", help="A recording or a score. Give a medley first.")],
    second: Annotated[
        str, typer.Argument(metavar="B", help="Another. A recording may be - for standard input.")
    ],
    format: Annotated[str | None, format_option(COMPARISON_FORMATS)] = None,
    output: OutputOption = None,
) -> None:
    """Say what two files have in common. No index is needed.

    They are the same recording, versions of one work, share passages, or are unrelated.
    """
    if first == second == STANDARD_STREAM:
        raise UsageError("only one of the two can come from standard input; name a file for the other")
    outputs = Outputs([], COMPARISON_FORMATS, format, output, keep=[first, second])

    from medley import comparison
    from medley.export.comparison.table import verdict_sentence

    with progress_bar() as progress:
        result = comparison.compare(first, second, progress=progress)

    def content(destination: Destination) -> Content:
        path = destination.path()
        return render_comparison(
            result, destination.format, folder=path and path.parent, width=destination.width
        )

    outputs.write(content)
    if outputs.paths:
        say(f"{verdict_sentence(result)} Written to {', '.join(map(str, outputs.paths))}")
