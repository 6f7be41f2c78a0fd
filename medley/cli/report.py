"""The `medley report` command."""

import os
from contextlib import suppress
from datetime import datetime
from typing import Annotated, Literal

import typer

from medley.cli.common import (
    FAILED,
    OptionalIndexesOption,
    TimelinesArgument,
    UsageError,
    examples,
    report_error,
    say,
    then_exit,
)
from medley.cli.output import Content, Destination, OutputOption, Outputs, format_option
from medley.cli.songs import SongsOption, optional_index
from medley.errors import InputError

FORMATS = ("table", "csv", "json", "html")


def register(app: typer.Typer) -> None:
    app.command(
        epilog=examples(
            "medley report shows/*.json -o plays.csv -o plays.html",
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
    by: Annotated[
        Literal["work", "recording"],
        typer.Option(metavar="WHAT", help="Count by work, which sums its versions, or by recording."),
    ] = "work",
    index: OptionalIndexesOption = None,
    songs: SongsOption = None,
) -> None:
    """Sum each work's plays and time, and list what to check."""
    outputs = Outputs([], FORMATS, format, output, keep=timelines)
    times = list(map(_time, began)) if began else None

    from medley.export.copies import Saved, superseded
    from medley.export.read.corrections import KnownSongs
    from medley.export.report.formats import report_csv, report_page, report_summary, report_table
    from medley.export.report.plays import play_report
    from medley.export.saved import load_timelines

    library = optional_index(context, index, songs, outputs=outputs.paths)
    known, loaded, has_failed = KnownSongs(library), list[Saved](), False
    for path in {os.path.realpath(one): one for one in timelines}.values():
        try:
            loaded += [Saved(path, one) for one in load_timelines(path, known)]
        except InputError as error:
            report_error(error)
            has_failed = True
    if has_failed and (times or not loaded):  # the times would go to the wrong recordings
        raise typer.Exit(FAILED)
    is_each_timed = times is not None and len(times) == len(loaded)
    dropped = superseded(loaded, times if is_each_timed else None)
    kept = [place for place in range(len(loaded)) if place not in dropped]
    times = [times[place] for place in kept] if times and is_each_timed else times
    if times and len(times) != len(kept):
        raise UsageError(
            f"give --began once for each timeline, in their order: {len(kept)} times, not {len(times)}"
        )
    result = play_report([loaded[place].timeline for place in kept], began=times, by=by)

    def content(destination: Destination) -> Content:
        if destination.format == "table":
            return report_table(result, width=destination.width)
        writer = {"csv": report_csv, "html": report_page}.get(destination.format)
        return writer(result) if writer else result.to_dict()

    with then_exit(failed=has_failed):
        outputs.write(content)
    if result.to_check and all(one.format == "csv" for one in outputs.destinations):
        say(f"{report_summary(result)}; the table, html and json list the places")


def _time(text: str) -> datetime:
    for form in ("%H:%M", "%H:%M:%S"):
        with suppress(ValueError):
            return datetime.strptime(text.strip(), form)
    with suppress(ValueError):
        if 1970 < (time := datetime.fromisoformat(text.strip())).year < 9999:
            return time
    raise UsageError(f'--began {text} is no time; write it like "2026-03-02 21:00", or 21:00')
