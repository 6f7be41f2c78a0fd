"""The `medley export` command."""

import os
from contextlib import nullcontext
from typing import TYPE_CHECKING, Annotated

import typer

from medley.cli.common import (
    OptionalIndexesOption,
    TimelinesArgument,
    UsageError,
    examples,
    progress_bar,
    say,
)
from medley.cli.output import (
    Content,
    Destination,
    OutputDirOption,
    OutputOption,
    Outputs,
    format_option,
    run_batch,
)
from medley.cli.search_options import nothing_found_advice
from medley.cli.songs import SongsOption, optional_index
from medley.export.extensions import FORMATS, PICTURE_FORMATS
from medley.results import Progress

if TYPE_CHECKING:
    from medley.library import Index
    from medley.results import Timeline

RowOption = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="A png or svg shows this row's cross-recurrence plot.")
]


def register(app: typer.Typer) -> None:
    app.command(
        epilog=examples(
            "medley export timeline.json --format youtube",
            "medley export timeline.json -o mix.html -o mix.cue --songs music/",
        )
    )(export)


def export(
    context: typer.Context,
    timelines: TimelinesArgument,
    format: Annotated[str | None, format_option(FORMATS)] = None,
    output: OutputOption = None,
    output_dir: OutputDirOption = None,
    audio: Annotated[
        str | None, typer.Option(metavar="MIX", help="The recording, if it has moved since `identify`.")
    ] = None,
    row: RowOption = None,
    index: OptionalIndexesOption = None,
    songs: SongsOption = None,
) -> None:
    """Convert a saved timeline, without searching again.

    It may have been corrected in the page, an editor, a spreadsheet or Audacity. With --index or --songs,
    changed songs are looked up and html shows the recurrence plots.
    """
    if audio is not None and len(timelines) > 1:
        raise UsageError("--audio names the recording of one timeline; export them one at a time")
    outputs = Outputs(timelines, FORMATS, format, output, output_dir)
    check_row(row, outputs, has_songs=bool(index or songs))

    from medley.export.saved import find_mix, load_timeline

    library = optional_index(context, index, songs, outputs=outputs.paths)

    def job(saved: str, _: Progress) -> "Timeline":
        timeline = load_timeline(saved, index=library, audio=audio)
        keep_inputs(outputs, timeline, audio or find_mix(timeline, saved))
        return timeline

    def content(timeline: "Timeline", saved: str, destination: Destination) -> Content:
        return timeline_content(
            timeline, destination, saved, audio or find_mix(timeline, saved), library, row
        )

    run_batch(outputs, job, content)


def check_row(row: int | None, outputs: Outputs, *, has_songs: bool = True) -> None:
    if row is not None and not any(one.format in PICTURE_FORMATS for one in outputs.destinations):
        raise UsageError("--row chooses what a picture shows; give --output FILE.png or FILE.svg too")
    if row is not None and not has_songs:
        raise UsageError("--row needs the song's notes; give --songs or --index too")


def say_written(timeline: "Timeline", source: str, outputs: Outputs) -> None:
    """Print a summary on standard error if the result went to files."""
    from medley.export.naming import summary

    if paths := outputs.paths_of(source):
        for line in () if timeline.fragments else nothing_found_advice(timeline).splitlines():
            say(line)
        say(f"{source}: {summary(timeline)}; written to {', '.join(map(str, paths))}")


def keep_inputs(outputs: Outputs, timeline: "Timeline", audio: str) -> None:
    from medley.export.naming import song_files

    outputs.keep([audio, *song_files(timeline)])


def timeline_content(
    timeline: "Timeline",
    destination: Destination,
    source: str,
    audio: str,
    index: "Index | None",
    row: int | None = None,
) -> Content:
    """Return what to write to `destination` for the input `source`. `audio` is the mix's file."""
    from medley.api import render_timeline
    from medley.export.write.table import timeline_table

    if destination.format == "table":
        return timeline_table(timeline, width=destination.width, colour=destination.colour)
    if destination.format == "json":
        return timeline.to_dict()
    path = destination.path(source)
    if destination.format == "midi" and path is not None:
        from medley.export.midi.markers import check_no_notes_are_lost

        check_no_notes_are_lost(path, audio)
    with (
        progress_bar(os.path.basename(source)) if destination.format == "html" else nullcontext() as progress
    ):
        folder = path.parent if path else None
        row = row if destination.format in PICTURE_FORMATS else None
        return render_timeline(
            timeline, destination.format, audio=audio, index=index, folder=folder, row=row, progress=progress
        )
