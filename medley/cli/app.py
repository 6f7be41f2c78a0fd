"""The `medley` command with all its subcommands."""

from typing import Annotated

import typer

from medley import __version__
from medley.cli import compare, demo, evaluate, export, filing, identify, index, report, review, structure
from medley.cli.common import examples
from medley.cli.wording import GroupedCommands

# The help is plain text, because drawing it with rich would take longer than the rest of `medley --help`.
app = typer.Typer(
    name="medley",
    cls=GroupedCommands,
    rich_markup_mode=None,
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=examples(
        "medley demo",
        "medley identify mix.mp3 --songs music/",
        "medley identify mix.mp3 --songs music/ --output mix.html",
        "medley review mix.mp3 --songs music/",
    ),
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"medley {__version__}")
        raise typer.Exit


@app.callback()
def medley(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Find which part of which song plays when in a medley or mix, in any key, tempo or arrangement."""


for module in (demo, identify, compare, review, export, report, evaluate, filing, structure):
    module.register(app)
app.add_typer(index.app, name="index")
