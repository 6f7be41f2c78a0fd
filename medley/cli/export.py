"""`medley export`."""

import os
from typing import TYPE_CHECKING, Annotated

import typer

from medley.cli.common import OptionalIndexesOption, UsageError, examples, index_files
from medley.cli.output import Content, Destination, OutputDirOption, OutputOption, format_option, run_batch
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
    timelines: Annotated[
        list[str], typer.Argument(metavar="TIMELINE", help="JSON from `identify`; - is standard input.")
    ],
    format: Annotated[str | None, format_option(FORMATS)] = None,
    output: OutputOption = None,
    output_dir: OutputDirOption = None,
    audio: Annotated[
        str | None, typer.Option(metavar="MIX", help="The recording, if it has moved since `identify`.")
    ] = None,
    index: OptionalIndexesOption = None,
) -> None:
    """Convert a saved timeline, without searching again.

    The timeline may have been corrected in an editor. With --index, html shows the recurrence plots.
    """
    if audio is not None and len(timelines) > 1:
        raise UsageError("--audio names the recording of one timeline; export them one at a time")
    destination = Destination(timelines, FORMATS, format, output, output_dir, keep=index_files(index or []))

    from medley.export.saved import load_timeline

    library = None
    if index and destination.format == "html":
        from medley.library import Index

        library = Index(*index)

    def job(saved: str, progress: Progress) -> Content:
        timeline = load_timeline(saved)
        return timeline_content(
            timeline, destination, saved, audio or _find_mix(timeline, saved), library, progress
        )

    run_batch(destination, job, lambda content, _: content)


def timeline_content(
    timeline: "Timeline",
    destination: Destination,
    source: str,
    audio: str,
    index: "Index | None",
    progress: Progress,
) -> Content:
    """What to write to `destination` for the input `source`. `audio` is the mix's file."""
    from medley.api import render_timeline
    from medley.export.formats import song_files
    from medley.export.table import timeline_table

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
    """The mix is where `identify` saw it, or has moved together with the timeline; "" if it was piped."""
    if timeline.source in ("", STANDARD_STREAM):
        return ""
    folder = os.path.dirname(saved)
    beside = (os.path.join(folder, name) for name in (timeline.source, os.path.basename(timeline.source)))
    return next(filter(os.path.isfile, (timeline.source, *beside)), timeline.source)
