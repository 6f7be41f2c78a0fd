"""The `medley index` commands: `add`, `list`, `info`, `remove`, `prune`, `check` and `upgrade`."""

import os
import sys
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, get_args

import typer

from medley.cli.common import (
    OptionalIndexesOption,
    SchedulerOption,
    UsageError,
    examples,
    progress_bar,
    report_error,
    say,
    say_compiling,
    then_exit,
)
from medley.cli.output import Content, Destination, OutputOption, Outputs, format_option
from medley.cli.songs import SongsOption, WhereOption, given_indexes, kept_index, wanted_tags
from medley.cli.words import WordsModelOption, chosen_model, fetch_model
from medley.export.text import clock, one_line
from medley.export.write.columns import align_columns
from medley.files import StrPath
from medley.results import SCHEMA

if TYPE_CHECKING:
    from medley.library import CheckReport, FileReport, Index

FORMATS = ("table", "json")
FormatOption = Annotated[str | None, format_option(FORMATS)]
WorkersOption = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Processes to use.  [default: one a core]")
]

app = typer.Typer(
    help="Keep the songs to search for.",
    rich_markup_mode=None,
    no_args_is_help=True,
    epilog=examples("medley index add songs/ --index refs/", "medley index list --index refs/"),
)


@app.command(
    epilog=examples(
        "medley index add songs/ --index refs/",
        "medley index add tune.mid live.flac -i refs/",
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
    """Add recordings, MIDI files and lyric sheets, and update those that have changed."""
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
    model = chosen_model(words_model, is_used=transcribe, switch="--transcribe")
    library, outputs = _open(Index(*targets), format, output, keep=[*paths, *lyrics])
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
        if lines_now and (line := _file_line(file, verbose)):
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

            report = library.add(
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
        return _lines(
            [*(_file_line(file, verbose) for file in files if destination.paths), unread, summary()]
        )

    with then_exit(failed=counts["failed"] > 0):
        outputs.write(content)


@app.command("list", epilog=examples("medley index list --index refs/ --format json"))
def list_songs(
    context: typer.Context,
    songs: SongsOption = None,
    index: OptionalIndexesOption = None,
    where: WhereOption = None,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """List the songs."""
    library, outputs = _open(kept_index(context, index, songs, refresh=True), format, output, keep=songs)
    listed = library.where(**wanted_tags(where)).songs()
    if not listed:
        say("No song has these tags." if where else "The index is empty; add songs with `medley index add`.")

    def content(destination: Destination) -> Content:
        if destination.format == "json":
            return {"schema": SCHEMA, "songs": [vars(song) for song in listed]}
        header = ("song", "title", "artist", "length", *["lyrics"] * any(song.lyrics for song in listed))
        rows = [
            (one.song, one.title, one.artist, clock(one.duration) * bool(one.duration), one.lyrics or "")[
                : len(header)
            ]
            for one in listed
        ]
        optional = ("lyrics", "length", "artist")
        return align_columns(
            header, rows, right=["length"], width=destination.width, title="title", optional=optional
        )

    outputs.write(content)


@app.command(epilog=examples("medley index info --index refs/"))
def info(
    context: typer.Context,
    songs: SongsOption = None,
    index: OptionalIndexesOption = None,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Show how much the index holds, and its format."""
    library, outputs = _open(kept_index(context, index, songs, refresh=True), format, output, keep=songs)
    totals = library.info()
    rows = {
        "index": ", ".join(library.paths),
        "songs": totals.songs,
        "from MIDI": totals.midi_songs,
        "with Melodia": totals.melodia_songs,
        "with words": totals.lyrics_songs,
        "words alone": totals.sheet_songs,
        "damaged": totals.damaged_songs,
        "outdated": totals.outdated_songs,
        "length": clock(totals.duration),
        "size": f"{totals.bytes / 1e6:.1f} MB",
        "format": totals.format_version,
        "recipe": totals.recipe,
    }
    width = max(map(len, rows))
    table = _lines([f"{name:{width}}  {value}" for name, value in rows.items()])
    outputs.write_either({"schema": SCHEMA, **asdict(totals)}, table)


@app.command(epilog=examples("medley index remove abba/waterloo --index refs/"))
def remove(
    context: typer.Context,
    names: Annotated[
        list[str], typer.Argument(metavar="SONG", help="Ids, the songs' files, or their folders.")
    ],
    songs: SongsOption = None,
    index: OptionalIndexesOption = None,
) -> None:
    """Remove songs from the index. Their files are left alone, and need not exist."""
    from medley.library.index import unknown_songs
    from medley.library.removing import remove_songs

    library = kept_index(context, index, songs)
    removed, unknown = remove_songs(library.paths, names)
    if songs and removed:
        say("warning: the next run with --songs adds each song again, unless its file leaves the folder")
    for name in unknown:
        report_error(unknown_songs(library, [name]))
    with then_exit(failed=bool(unknown)):
        print(_lines([f"removed {record.song}" for record in removed]), end="", flush=True)


@app.command(epilog=examples("medley index prune --dry-run --index refs/"))
def prune(
    context: typer.Context,
    songs: SongsOption = None,
    index: OptionalIndexesOption = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only list them.")] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Also when a whole drive seems to be missing.")
    ] = False,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Drop the songs whose files are gone.

    If files have moved, run `medley index add` on their new folder first: they keep their ids.
    """
    library, outputs = _open(kept_index(context, index, songs), format, output, keep=songs)
    gone, verb = library.prune(dry_run=dry_run, force=force), "would be dropped" if dry_run else "dropped"
    lines = [*(f"{verb} {song.song} ({song.path} is gone)" for song in gone), f"{len(gone)} {verb}"]
    document = {"schema": SCHEMA, "dry_run": dry_run, "songs": [vars(song) for song in gone]}
    outputs.write_either(document, _lines(lines))


@app.command(epilog=examples("medley index check --index refs/", "medley index check --repair --index refs/"))
def check(
    context: typer.Context,
    songs: SongsOption = None,
    index: OptionalIndexesOption = None,
    repair: Annotated[
        bool, typer.Option("--repair", help="Rebuild what is damaged, from the index or the song's file.")
    ] = False,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Verify every checksum and name the damaged songs."""
    library, outputs = _open(kept_index(context, index, songs), format, output, keep=songs)
    with progress_bar() as progress:
        report = library.check(repair=repair, progress=progress)
    document = {"schema": SCHEMA, "ok": report.ok, **asdict(report)}
    advice = "add those songs again, or remove them" if repair else "run `medley index check --repair`"
    with then_exit(failed=not report.ok):
        outputs.write_either(document, _check_lines(report))
        if not report.ok:
            say(f"error: {', '.join(library.paths)}: the index is damaged; {advice}")


@app.command(epilog=examples("medley index upgrade --index refs/"))
def upgrade(
    context: typer.Context,
    songs: SongsOption = None,
    index: OptionalIndexesOption = None,
    workers: WorkersOption = None,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Bring an older index to this version's format and models.

    An older index is searched without this, only more slowly. The songs' files need not exist.
    """
    library, outputs = _open(kept_index(context, index, songs), format, output, keep=songs)
    try:
        with progress_bar() as progress:
            report = library.upgrade(workers=workers, progress=progress)
    except KeyboardInterrupt:
        say("Interrupted. The index is whole; run the command again to finish.")
        raise
    for failure in report.failures:
        say(f"error: {failure.note}")
    lines = [
        f"{report.listened} listened to again, {report.derived} derived from their chroma, "
        f"{report.unchanged} unchanged, {len(report.failures)} failed"
    ]
    if report.tagged:
        lines.append(f"{report.tagged} had their tags read")
    if report.older_chroma:
        lines.append(
            f"{report.older_chroma} keep their older chroma, because their files are gone or have changed"
        )
    with then_exit(failed=bool(report.failures)):
        outputs.write_either({"schema": SCHEMA, **asdict(report)}, _lines(lines))


def _open(
    library: "Index", format: str | None, output: list[str] | None, keep: Sequence[StrPath] | None
) -> tuple["Index", Outputs]:
    """Return the index with outputs that replace none of its songs, and no file in or below `keep`."""
    from medley.library.guarding import check_not_indexed, check_outside_folders

    outputs = Outputs([], FORMATS, format, output, keep=keep or ())
    for path in outputs.paths:
        check_outside_folders(path, keep or ())
        check_not_indexed(path, library.paths)
    return library, outputs


def _file_line(file: "FileReport", verbose: bool) -> str:
    if file.status in ("added", "updated") or (file.status == "unchanged" and (verbose or file.note)):
        return one_line(f"{file.status} {file.song}" + (f" ({file.note})" if file.note else ""))
    return one_line(f"skipped {file.path}: {file.note}") if verbose and file.status == "skipped" else ""


def _check_lines(report: "CheckReport") -> str:
    lines = [f"broken {folder}: the structure of its SQLite file" for folder in report.broken_files]
    lines += [f"broken {folder}: one of its tables" for folder in report.broken_tables]
    lines += [f"rebuilt {folder}: the old file is medley-index.broken" for folder in report.rebuilt_files]
    for damage in report.damage:
        lines.append(
            f"{'repaired' if damage.repaired else 'damaged'} {damage.song}: {', '.join(damage.parts)}"
        )
    repaired = sum(damage.repaired for damage in report.damage)
    damaged = len(report.damage) - repaired
    return _lines([*lines, f"{report.songs} checked, {repaired} repaired, {damaged} damaged"])


def _lines(lines: list[str]) -> str:
    return "".join(one_line(line) + "\n" for line in lines if line)
