"""The `medley export` command."""

import os
from typing import TYPE_CHECKING, Annotated

import typer

from medley.cli.common import OptionalIndexesOption, TimelinesArgument, UsageError, examples, say
from medley.cli.output import Content, Destination, OutputDirOption, OutputOption, format_option, run_batch
from medley.cli.search_options import nothing_found_advice
from medley.cli.songs import SongsOption, optional_index
from medley.export.extensions import FORMATS
from medley.files import STANDARD_STREAM
from medley.results import Progress

if TYPE_CHECKING:
    from medley.library import Index
    from medley.results import Timeline


def register(app: typer.Typer) -> None:
    app.command(
        epilog=examples(
            "medley export timeline.json --format youtube",
            "medley export timeline.json --output mix.html --index refs/",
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
    index: OptionalIndexesOption = None,
    songs: SongsOption = None,
) -> None:
    """Convert a saved timeline, without searching again.

    It may have been corrected in the page, an editor, a spreadsheet or Audacity. With --index or --songs,
    changed songs are looked up and html shows the recurrence plots.
    """
    if audio is not None and len(timelines) > 1:
        raise UsageError("--audio names the recording of one timeline; export them one at a time")
    destination = Destination(timelines, FORMATS, format, output, output_dir)

    from medley.export.saved import load_timeline

    library = optional_index(context, index, songs, outputs=destination.paths)

    def job(saved: str, progress: Progress) -> Content:
        timeline = load_timeline(saved, index=library, audio=audio)
        return timeline_content(
            timeline, destination, saved, audio or _find_mix(timeline, saved), library, progress
        )

    run_batch(destination, job, lambda content, _: content)


def say_written(timeline: "Timeline", destination: Destination, source: str) -> None:
    """Print a summary on standard error if the result went to a file."""
    from medley.export.naming import summary

    if path := destination.path(source):
        for line in () if timeline.fragments else nothing_found_advice(timeline).splitlines():
            say(line)
        say(f"{source}: {summary(timeline)}; written to {path}")


def timeline_content(
    timeline: "Timeline",
    destination: Destination,
    source: str,
    audio: str,
    index: "Index | None",
    progress: Progress,
) -> Content:
    """Return what to write to `destination` for the input `source`. `audio` is the mix's file."""
    from medley.api import render_timeline
    from medley.export.naming import song_files
    from medley.export.write.table import timeline_table

    destination.keep([audio, *song_files(timeline)])
    if destination.format == "table":
        return timeline_table(timeline, width=destination.width, colour=destination.colour)
    if destination.format == "json":
        return timeline.to_dict()
    path = destination.path(source)
    folder = path.parent if path else None
    return render_timeline(
        timeline, destination.format, audio=audio, index=index, folder=folder, progress=progress
    )


def _find_mix(timeline: "Timeline", saved: str) -> str:
    """Return the mix's path: where `identify` saw it, or else beside the timeline. A piped mix gives ""."""
    if timeline.source in ("", STANDARD_STREAM):
        return ""
    folder = os.path.dirname(saved)
    beside = (os.path.join(folder, name) for name in (timeline.source, os.path.basename(timeline.source)))
    return next(filter(os.path.isfile, (timeline.source, *beside)), timeline.source)
