"""The `medley evaluate` command."""

from typing import Annotated

import typer

from medley.cli.common import OptionalIndexesOption, UsageError, examples
from medley.cli.output import Content, Destination, OutputOption, Outputs, format_option
from medley.cli.songs import SongsOption, optional_index
from medley.files import STANDARD_STREAM

FORMATS = ("table", "json", "csv")


def register(app: typer.Typer) -> None:
    app.command(
        epilog=examples(
            "medley evaluate labels.txt timeline.json",
            "medley evaluate truth/ results/ --format json",
        )
    )(evaluate)


def evaluate(
    context: typer.Context,
    truth: Annotated[
        str, typer.Argument(metavar="TRUTH", help="A JSON, CSV, cue, Audacity or html file, or a folder.")
    ],
    timeline: Annotated[
        str, typer.Argument(metavar="TIMELINE", help="The same for what was found; - is standard input.")
    ],
    format: Annotated[str | None, format_option(FORMATS)] = None,
    output: OutputOption = None,
    index: OptionalIndexesOption = None,
    songs: SongsOption = None,
) -> None:
    """Score timelines against the truth.

    song_f is the medley paper's figure: the F-measure of each true song's time, averaged in each mix and
    then over the mixes. Folders are paired by name, as 01.truth.json with 01.json. The truth may name a song
    by its id, its title or "Artist - Title". With --index or --songs, names and works are looked up.
    """
    if truth == timeline == STANDARD_STREAM:
        raise UsageError("only one of the two can be standard input; give the other as a file")
    outputs = Outputs([], FORMATS, format, output, keep=[truth, timeline])

    from medley import evaluation
    from medley.evaluation.formats import evaluation_csv, evaluation_table

    library = optional_index(context, index, songs, outputs=outputs.paths)
    result = evaluation.evaluate(truth, timeline, index=library)
    outputs.keep([*result.unpaired, *(path for one in result.pairs for path in (one.truth, one.timeline))])

    def content(destination: Destination) -> Content:
        if destination.format == "table":
            return evaluation_table(result, width=destination.width)
        return evaluation_csv(result) if destination.format == "csv" else result.to_dict()

    outputs.write(content)
