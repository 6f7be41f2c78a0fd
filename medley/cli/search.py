"""`medley identify` and `medley match`."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from medley.cli.common import (
    ExhaustiveOption,
    IndexesOption,
    MinConfidenceOption,
    SchedulerOption,
    SetlistOption,
    UsageError,
    WholeSongsOption,
    examples,
    index_files,
)
from medley.cli.export import timeline_content
from medley.cli.follow import run_follow
from medley.cli.output import Content, Destination, OutputDirOption, OutputOption, format_option, run_batch
from medley.errors import InputError, MedleyError
from medley.export.extensions import FORMATS
from medley.results import Progress

if TYPE_CHECKING:
    from medley.library import Index
    from medley.results import Ranking, Timeline

WHOLE_SONGS_ADVICE = "These songs seem to be played through. Add --whole-songs for one row each."
MATCH_FORMATS = ("table", "json", "csv")


def register(app: typer.Typer) -> None:
    app.command(
        epilog=examples(
            "medley identify mix.mp3 --index refs/",
            "medley identify mix.mp3 --index refs/ --output mix.html",
            "medley identify sets/*.flac --index refs/ --format cue --output-dir sets/",
            "ffmpeg -i URL -f wav - | medley identify - --index refs/ --follow",
        )
    )(identify)
    app.command(epilog=examples("medley match cover.mp3 humming.m4a --index refs/ --top 3"))(match)


def identify(
    mixes: Annotated[list[str], typer.Argument(metavar="MIX", help="Recordings; - is standard input.")],
    index: IndexesOption,
    format: Annotated[str | None, format_option(FORMATS)] = None,
    output: OutputOption = None,
    output_dir: OutputDirOption = None,
    whole_songs: WholeSongsOption = False,
    setlist: SetlistOption = None,
    follow: Annotated[
        bool, typer.Option("--follow", help="Read a pipe as it plays, and print each event at once.")
    ] = False,
    min_confidence: MinConfidenceOption = None,
    sections: Annotated[
        bool, typer.Option("--sections", help='Also name the part of each song, such as "chorus 2".')
    ] = False,
    exhaustive: ExhaustiveOption = False,
    method: Annotated[
        Literal["default", "paper"],
        typer.Option(help="paper is the published method; it needs `index add --melodia`."),
    ] = "default",
    scheduler: SchedulerOption = None,
) -> None:
    """Say which part of which song plays when in a mix."""
    if method == "paper" and (whole_songs or setlist is not None):
        raise UsageError("--whole-songs and --setlist belong to the default method; leave out --method paper")
    if follow and (len(mixes) > 1 or whole_songs or setlist is not None or method == "paper"):
        raise UsageError("--follow takes one pipe, and neither --whole-songs, --setlist nor --method paper")
    keep = index_files(index) + ([Path(setlist)] if setlist else [])
    destination = Destination(mixes, FORMATS, format, output, output_dir, keep=keep)

    from medley.export.table import looks_played_through
    from medley.library import Index
    from medley.library.setlist import Setlist

    library = Index(*index)
    if follow:
        is_printed = destination.path(mixes[0]) is None
        if is_printed and destination.format not in ("table", "json"):
            raise UsageError(f"--follow prints events; give --output FILE for the {destination.format}")
        as_table = sys.stdout.isatty() and not (is_printed and destination.format == "json")
        with library.frozen(scheduler=scheduler) as frozen:
            asked = {"min_confidence": min_confidence, "exhaustive": exhaustive, "sections": sections}
            return run_follow(destination, frozen, as_table=as_table, **asked)
    options = {
        "method": method,
        "min_confidence": min_confidence,
        "exhaustive": exhaustive,
        "sections": sections,
        "whole_songs": whole_songs,
        "setlist": None if setlist is None else Setlist.of(setlist),
    }

    with _searcher(destination.sources, library, scheduler, options) as search:

        def job(mix: str, progress: Progress) -> Content:
            timeline = search(mix, progress)
            is_here = all(map(os.path.exists, index))  # a cluster's shards may lie elsewhere
            content = timeline_content(
                timeline, destination, mix, mix, library if is_here else None, progress
            )
            is_plain = destination.format == "table" and not whole_songs and setlist is None
            return (
                f"{content!s}\n{WHOLE_SONGS_ADVICE}\n"
                if is_plain and looks_played_through(timeline)
                else content
            )

        run_batch(destination, job, lambda content, _: content)


def match(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE", help="Recordings or folders of them; - is standard input.")
    ],
    index: IndexesOption,
    format: Annotated[str | None, format_option(MATCH_FORMATS)] = None,
    output: OutputOption = None,
    output_dir: OutputDirOption = None,
    top: Annotated[int, typer.Option(min=1, metavar="N", help="How many songs to list.")] = 10,
    exhaustive: ExhaustiveOption = False,
) -> None:
    """Rank the indexed songs as originals of a cover or clip."""
    destination = Destination(
        _recordings(files), MATCH_FORMATS, format, output, output_dir, keep=index_files(index)
    )

    from medley import api
    from medley.export.spreadsheet import ranking_csv
    from medley.export.table import ranking_table
    from medley.library import Index

    def job(file: str, progress: Progress) -> "Ranking":
        return api.match(file, library, top=top, exhaustive=exhaustive, progress=progress)

    def content(ranking: "Ranking", _: str) -> Content:
        if destination.format == "table":
            return ranking_table(ranking, width=destination.width)
        return ranking_csv(ranking) if destination.format == "csv" else ranking.to_dict()

    with Index(*index).frozen() as library:
        run_batch(destination, job, content)


def _recordings(paths: list[str]) -> list[str]:
    """The paths, with the recordings below each folder in its place."""
    from medley.library.files import AUDIO_EXTENSIONS, find_files

    found = []
    for path in paths:
        if not os.path.isdir(path):
            found.append(path)
            continue
        names = (getattr(one, "shown", None) or one.path for one in find_files([path]))
        own = [
            name
            for name in names
            if Path(name).suffix.lower() in AUDIO_EXTENSIONS and not Path(name).name.startswith("._")
        ]
        if not own:
            raise InputError(f"{path}: holds no recordings; name another folder")
        found += own
    return found


@contextmanager
def _searcher(
    mixes: list[str], index: "Index", scheduler: str | None, options: dict[str, Any]
) -> Iterator[Callable[[str, Progress], "Timeline"]]:
    """A function that gives the timeline of each of `mixes` in turn, from this machine or from a cluster."""
    if scheduler is None:
        from medley import api

        with index.frozen() as frozen:
            yield lambda mix, progress: api.identify(mix, frozen, progress=progress, **options)
        return

    from medley.cluster import identify_batch

    results: Any = identify_batch(mixes, index, scheduler, **options)

    def next_result(_: str, progress: Progress) -> "Timeline":
        progress("waiting for the cluster", 0, 0)
        result: Timeline | MedleyError = next(results)[1]
        if isinstance(result, MedleyError):
            raise result
        return result

    try:
        yield next_result
    finally:
        results.close()
