"""The `medley index` commands: `add`, `list`, `info`, `remove`, `prune`, `check` and `upgrade`."""

import os
import sys
from collections import Counter
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, get_args

import typer

from medley.cli.common import (
    IndexesOption,
    SchedulerOption,
    UsageError,
    examples,
    progress_bar,
    report_error,
    say,
    say_compiling,
    then_exit,
)
from medley.cli.output import Destination, OutputOption, format_option
from medley.cli.songs import WhereOption, wanted_tags
from medley.cli.words import WordsModelOption, chosen_model, fetch_model
from medley.export.text import clock, one_line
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
    index: Annotated[  # it is a list, so that a second --index is refused and does not silently win
        list[Path],
        typer.Option("--index", "-i", envvar="MEDLEY_INDEX", metavar="DIR", help="The index folder."),
    ],
    paths: Annotated[
        list[str] | None, typer.Argument(metavar="PATH", help="Files, folders to search, or M3U playlists.")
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
    from medley.library.adding import COMPILING_STAGE
    from medley.library.folders.other_music import unread_note
    from medley.library.reports import Status

    if len(index) > 1:
        raise UsageError("songs are added to one index at a time; give --index once")
    paths, lyrics = paths or [], lyrics or []
    if not paths and not lyrics:
        raise UsageError("say what to add: a PATH with songs, or --lyrics PATH with lyric sheets")
    if any(path.startswith("-") and not os.path.exists(path) for path in lyrics):
        raise UsageError("--lyrics takes a path; write it like `index add --lyrics sheets/`")
    model = chosen_model(words_model, is_used=transcribe, switch="--transcribe")
    library, destination = _open(index, format, output, keep=[*paths, *lyrics])
    fetch_model(model, scheduler)
    counts = Counter(dict.fromkeys(get_args(Status), 0))
    files: list[FileReport] = []
    lines_now = destination.format == "table" and destination.path() is None

    def on_file(file: "FileReport") -> None:
        counts[file.status] += 1
        if file.status == "failed":
            say(f"error: {file.path}: {file.note}")
        if not lines_now:
            files.append(file)
        elif line := _file_line(file, verbose):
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
    with then_exit(failed=counts["failed"] > 0):
        if destination.format == "json":
            listed = [asdict(file) for file in files]
            destination.write(
                {"schema": SCHEMA, **counts, "skipped_kinds": report.skipped_kinds, "files": listed}
            )
        else:
            unread = unread_note(report.skipped_kinds) if report.skipped_kinds else ""
            destination.write(_lines([*(_file_line(file, verbose) for file in files), unread, summary()]))


@app.command("list", epilog=examples("medley index list --index refs/ --format json"))
def list_songs(
    index: IndexesOption, where: WhereOption = None, format: FormatOption = None, output: OutputOption = None
) -> None:
    """List the songs."""
    library, destination = _open(index, format, output)
    songs = library.where(**wanted_tags(where)).songs()
    if not songs:
        say("No song has these tags." if where else "The index is empty; add songs with `medley index add`.")
    if destination.format == "json":
        destination.write({"schema": SCHEMA, "songs": [vars(song) for song in songs]})
    else:
        header = ("song", "title", "artist", "length", *["lyrics"] * any(song.lyrics for song in songs))
        rows = [
            (
                song.song,
                song.title,
                song.artist,
                clock(song.duration) * bool(song.duration),
                song.lyrics or "",
            )
            for song in songs
        ]
        destination.write(destination.table(header, [row[: len(header)] for row in rows], right=["length"]))


@app.command(epilog=examples("medley index info --index refs/"))
def info(index: IndexesOption, format: FormatOption = None, output: OutputOption = None) -> None:
    """Show how much the index holds, and its format."""
    library, destination = _open(index, format, output)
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
    destination.write({"schema": SCHEMA, **asdict(totals)} if destination.format == "json" else table)


@app.command(epilog=examples("medley index remove abba/waterloo --index refs/"))
def remove(
    songs: Annotated[
        list[str], typer.Argument(metavar="SONG", help="Ids, the songs' files, or their folders.")
    ],
    index: IndexesOption,
) -> None:
    """Remove songs from the index. Their files are left alone, and need not exist."""
    from medley.library import Index
    from medley.library.index import unknown_songs
    from medley.library.removing import remove_songs

    library = Index(*index)
    removed, unknown = remove_songs(library.paths, songs)
    for name in unknown:
        report_error(unknown_songs(library, [name]))
    with then_exit(failed=bool(unknown)):
        print(_lines([f"removed {record.song}" for record in removed]), end="", flush=True)


@app.command(epilog=examples("medley index prune --dry-run --index refs/"))
def prune(
    index: IndexesOption,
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
    library, destination = _open(index, format, output)
    songs, verb = library.prune(dry_run=dry_run, force=force), "would be dropped" if dry_run else "dropped"
    lines = [*(f"{verb} {song.song} ({song.path} is gone)" for song in songs), f"{len(songs)} {verb}"]
    document = {"schema": SCHEMA, "dry_run": dry_run, "songs": [vars(song) for song in songs]}
    destination.write(document if destination.format == "json" else _lines(lines))


@app.command(epilog=examples("medley index check --index refs/", "medley index check --repair --index refs/"))
def check(
    index: IndexesOption,
    repair: Annotated[
        bool, typer.Option("--repair", help="Rebuild what is damaged, from the index or the song's file.")
    ] = False,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Verify every checksum and name the damaged songs."""
    library, destination = _open(index, format, output)
    with progress_bar() as progress:
        report = library.check(repair=repair, progress=progress)
    document = {"schema": SCHEMA, "ok": report.ok, **asdict(report)}
    advice = "add those songs again, or remove them" if repair else "run `medley index check --repair`"
    with then_exit(failed=not report.ok):
        destination.write(document if destination.format == "json" else _check_lines(report))
        if not report.ok:
            say(f"error: {', '.join(library.paths)}: the index is damaged; {advice}")


@app.command(epilog=examples("medley index upgrade --index refs/"))
def upgrade(
    index: IndexesOption,
    workers: WorkersOption = None,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Bring an older index to this version's format and models.

    An older index is searched without this, only more slowly. The songs' files need not exist.
    """
    library, destination = _open(index, format, output)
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
        destination.write(
            {"schema": SCHEMA, **asdict(report)} if destination.format == "json" else _lines(lines)
        )


def _open(
    folders: list[Path], format: str | None, output: str | None, keep: list[str] | None = None
) -> tuple["Index", Destination]:
    from medley.library import Index
    from medley.library.guarding import check_not_indexed, check_outside_folders

    library, destination = Index(*folders), Destination([], FORMATS, format, output, keep=keep or ())
    for path in destination.paths:
        check_outside_folders(path, keep or ())
        check_not_indexed(path, library.paths)
    return library, destination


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
