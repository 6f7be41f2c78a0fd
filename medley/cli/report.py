"""The `medley report` command."""

from contextlib import suppress
from datetime import datetime
from typing import Annotated

import typer

from medley.cli.common import (
    FAILED,
    OptionalIndexesOption,
    TimelinesArgument,
    UsageError,
    examples,
    report_error,
    then_exit,
)
from medley.cli.output import Destination, OutputOption, format_option
from medley.cli.songs import SongsOption, optional_index
from medley.errors import InputError

FORMATS = ("table", "csv", "json")


def register(app: typer.Typer) -> None:
    app.command(
        epilog=examples(
            "medley report shows/*.json --output plays.csv",
            'medley report monday.json --began "2026-03-02 21:00"',
        )
    )(report)


def report(
    context: typer.Context,
    timelines: TimelinesArgument,
    format: Annotated[str | None, format_option(FORMATS)] = None,
    output: OutputOption = None,
    began: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TIME", help="When the recording began, for a log by the clock. Once for each timeline."
        ),
    ] = None,
    index: OptionalIndexesOption = None,
    songs: SongsOption = None,
) -> None:
    """Sum the plays and the time of each song over saved timelines."""
    destination = Destination([], FORMATS, format, output, keep=timelines)
    times = list(map(_time, began)) if began else None

    from medley.export.read.corrections import KnownSongs
    from medley.export.saved import load_timelines
    from medley.export.write.plays import play_report, report_csv, report_table

    library = optional_index(context, index, songs, outputs=destination.paths)
    known, loaded, has_failed = KnownSongs(library), [], False
    for path in dict.fromkeys(timelines):
        try:
            loaded += load_timelines(path, known)
        except InputError as error:
            report_error(error)
            has_failed = True
    if has_failed and (times or not loaded):  # the times would go to the wrong recordings
        raise typer.Exit(FAILED)
    if times and len(times) != len(loaded):
        raise UsageError(
            f"give --began once for each timeline, in their order: {len(loaded)} times, not {len(times)}"
        )
    result = play_report(loaded, began=times)
    with then_exit(failed=has_failed):
        if destination.format == "table":
            destination.write(report_table(result, width=destination.width))
        else:
            destination.write(report_csv(result) if destination.format == "csv" else result.to_dict())


def _time(text: str) -> datetime:
    for form in ("%H:%M", "%H:%M:%S"):
        with suppress(ValueError):
            return datetime.strptime(text.strip(), form)
    with suppress(ValueError):
        if 1970 < (time := datetime.fromisoformat(text.strip())).year < 9999:
            return time
    raise UsageError(f'--began {text} is no time; write it like "2026-03-02 21:00", or 21:00')
