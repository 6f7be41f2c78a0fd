"""`medley split`."""

import os
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from medley.cli.common import (
    ExhaustiveOption,
    MinConfidenceOption,
    OptionalIndexesOption,
    SetlistOption,
    UsageError,
    WholeSongsOption,
    examples,
    progress_bar,
    say,
)
from medley.export.text import one_line
from medley.files import check_writable


def register(app: typer.Typer) -> None:
    app.command(
        epilog=examples(
            "medley split mix.flac --index refs/ --output-dir tracks/",
            "medley split mix.flac --timeline corrected.json --output-dir tracks/",
        )
    )(split)


def split(
    mix: Annotated[str, typer.Argument(metavar="MIX", help="The recording; - is standard input.")],
    output_dir: Annotated[str, typer.Option(metavar="DIR", help="The folder for the files.")],
    index: OptionalIndexesOption = None,
    timeline: Annotated[
        str | None, typer.Option(metavar="FILE", help="Cut by this saved timeline instead of searching.")
    ] = None,
    format: Annotated[
        Literal["flac", "wav"] | None,
        typer.Option("--format", "-f", help="[default: flac, or wav if only that holds the samples]"),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace files of the same names.")] = False,
    whole_songs: WholeSongsOption = False,
    setlist: SetlistOption = None,
    min_confidence: MinConfidenceOption = None,
    exhaustive: ExhaustiveOption = False,
) -> None:
    """Cut a mix into one tagged audio file per fragment."""
    if timeline is None and not index:
        raise UsageError("give --index DIR to search the mix, or --timeline FILE to cut by a saved timeline")
    if timeline is not None and (min_confidence is not None or exhaustive or whole_songs or setlist):
        raise UsageError(
            "the options of a search do not apply to a saved timeline; leave them out with --timeline"
        )
    if not output_dir:
        raise UsageError("the name of the output folder is empty; give a path")
    check_writable(Path(output_dir, "01.flac"))

    from medley.export.saved import load_timeline
    from medley.export.split import split_mix

    with progress_bar(os.path.basename(mix)) as progress:
        if timeline is not None:
            found = load_timeline(timeline)
        else:
            from medley.api import identify
            from medley.library import Index

            library = Index(*index or ())
            found = identify(
                mix,
                library,
                min_confidence=min_confidence,
                exhaustive=exhaustive,
                whole_songs=whole_songs,
                setlist=setlist,
                progress=progress,
            )
        paths = split_mix(found, output_dir, audio=mix, format=format, overwrite=overwrite, progress=progress)
    if not paths:
        say(f"{mix}: no indexed song found, so no file was written")
    sys.stdout.writelines(one_line(str(path)) + "\n" for path in paths)
