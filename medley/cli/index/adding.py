"""The `medley index add` command."""

import os
import sys
from collections import Counter
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, get_args

import typer

from medley.cli.common import (
    SchedulerOption,
    UsageError,
    examples,
    progress_bar,
    say,
    say_compiling,
    then_exit,
)
from medley.cli.index.shared import FormatOption, WorkersOption, app, as_lines, with_outputs
from medley.cli.output import Content, Destination, OutputOption
from medley.cli.songs import given_indexes
from medley.cli.words import WordsModelOption, chosen_model, fetch_model
from medley.export.text import one_line
from medley.results import SCHEMA

if TYPE_CHECKING:
    from medley.library import FileReport, Index
    from medley.results import Timeline


@app.command(
    epilog=examples(
        "medley index add songs/ --index refs/",
        "medley index add tune.mid live.flac -i refs/",
        "medley index add night1.flac --timeline night1.json -i refs/",
        "medley index add --lyrics sheets/ -i refs/",
    )
)
def add(
    context: typer.Context,
    paths: Annotated[
        list[str] | None, typer.Argument(metavar="PATH", help="Files, folders to search, or M3U playlists.")
    ] = None,
    songs: Annotated[
        list[Path] | None,
        typer.Option(
            "--songs",
            "-s",
            metavar="DIR",
            readable=False,
            help="Add this folder: to --index, or else to its index in your cache.",
        ),
    ] = None,
    index: Annotated[  # it is a list, so that a second --index is refused and does not silently win
        list[Path] | None,
        typer.Option("--index", "-i", envvar="MEDLEY_INDEX", metavar="DIR", help="The index folder."),
    ] = None,
    timeline: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="PATH is a mix: learn the fragments of its checked timeline as versions."
        ),
    ] = None,
    lyrics: Annotated[
        list[str] | None,
        typer.Option(metavar="PATH", help="Each .txt or .lrc file here is a song, known by its words alone."),
    ] = None,
    transcribe: Annotated[
        bool, typer.Option("--transcribe", help="Hear the words of recordings that have no lyrics. Slow.")
    ] = False,
    words_model: WordsModelOption = None,
    melodia: Annotated[
        bool, typer.Option("--melodia", help="Also store what `identify --method paper` needs. Slow.")
    ] = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="Also name the unchanged and skipped files.")
    ] = False,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Add recordings, scores and lyric sheets, and update those that have changed."""
    from medley.library import Index
    from medley.library.adding import COMPILING_STAGE
    from medley.library.cache import cache_of
    from medley.library.folders.files import is_within
    from medley.library.folders.other_music import unread_note
    from medley.library.reports import Status

    paths, lyrics, folders = paths or [], lyrics or [], list(map(str, songs or ()))
    if not (targets := given_indexes(context, index, songs)) and folders:
        if not all(
            any(is_within(os.path.abspath(one), os.path.abspath(own)) for own in folders)
            for one in paths + lyrics
        ):
            raise UsageError(
                "the index of --songs follows that folder; copy the songs into it, or give --index"
            )
        targets = [Path(cache_of(folder)) for folder in folders]
    if len(targets) != 1:
        raise UsageError("songs are added to one index at a time; give --index once")
    paths = list({os.path.abspath(path): path for path in (*folders, *paths)}.values()) if folders else paths
    if not paths and not lyrics:
        raise UsageError("say what to add: a PATH with songs, or --lyrics PATH with lyric sheets")
    if any(path.startswith("-") and not os.path.exists(path) for path in lyrics):
        raise UsageError("--lyrics takes a path; write it like `index add --lyrics sheets/`")
    if timeline is not None and (len(paths) > 1 or folders or lyrics or transcribe or melodia or scheduler):
        raise UsageError("--timeline goes with one mix and --index alone; add anything else in another run")
    model = chosen_model(words_model, is_used=transcribe, switch="--transcribe")
    library, outputs = with_outputs(
        Index(*targets), format, output, keep=[*paths, *lyrics, *filter(None, [timeline])]
    )
    checked = None if timeline is None else _checked_timeline(timeline, paths[0], library)
    fetch_model(model, scheduler)
    counts = Counter(dict.fromkeys(get_args(Status), 0))
    files: list[FileReport] = []
    lines_now = outputs.prints("table")

    def on_file(file: "FileReport") -> None:
        counts[file.status] += 1
        if file.status == "failed":
            say(f"error: {file.path}: {file.note}")
        if outputs.paths or not lines_now:
            files.append(file)
        if lines_now and (line := _file_line(file, verbose or bool(checked))):
            # On a terminal the bar owns the last line, and only standard error knows to print above it.
            stream = sys.stderr if sys.stdout.isatty() and sys.stderr.isatty() else sys.stdout
            with suppress(BrokenPipeError):  # `| head` must not leave the rest of the songs out
                print(line, file=stream, flush=True)

    def summary() -> str:
        return ", ".join(f"{count} {status}" for status, count in counts.items())

    try:
        with progress_bar() as draw:
            stages = set()

            def progress(stage: str, done: float, total: float) -> None:
                if stage == COMPILING_STAGE and stage not in stages:
                    say_compiling()
                stages.add(stage)
                draw(stage, done, total)

            report = (
                library.learn(paths[0], checked, progress=progress, on_file=on_file)
                if checked
                else library.add(
                    *paths,
                    lyrics=lyrics,
                    transcribe=transcribe,
                    words_model=model,
                    melodia=melodia,
                    workers=workers,
                    scheduler=scheduler,
                    progress=progress,
                    on_file=on_file,
                )
            )
    except KeyboardInterrupt:
        say(f"Interrupted after {summary()}. Run the command again to finish.")
        raise

    def content(destination: Destination) -> Content:
        if destination.format == "json":
            return {
                "schema": SCHEMA,
                **counts,
                "skipped_kinds": report.skipped_kinds,
                "files": list(map(asdict, files)),
            }
        unread = unread_note(report.skipped_kinds) if report.skipped_kinds else ""
        return as_lines(
            [*(_file_line(file, verbose) for file in files if destination.paths), unread, summary()]
        )

    with then_exit(failed=counts["failed"] > 0):
        outputs.write(content)


def _checked_timeline(saved: str, mix: str, library: "Index") -> "Timeline":
    from medley.export.doubts import doubtful_rows
    from medley.export.naming import counted
    from medley.export.saved import load_timeline
    from medley.results import Fragment
    from medley_index.database import CATALOGUE_FILE

    exists = os.path.exists(os.path.join(library.paths[0], CATALOGUE_FILE))
    timeline = load_timeline(saved, index=library if exists else None, audio=mix)
    if unsure := sum(isinstance(row, Fragment) for row in doubtful_rows(timeline)):
        say(f"warning: {saved}: {counted(unsure, 'unsure row')} will be learned too; see `medley review`")
    return timeline


def _file_line(file: "FileReport", verbose: bool) -> str:
    if file.status in ("added", "updated") or (file.status == "unchanged" and (verbose or file.note)):
        return one_line(f"{file.status} {file.song}" + (f" ({file.note})" if file.note else ""))
    return one_line(f"skipped {file.path}: {file.note}") if verbose and file.status == "skipped" else ""
