"""The `medley index remove`, `prune`, `check` and `upgrade` commands."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from medley.cli.common import (
    OptionalIndexesOption,
    examples,
    progress_bar,
    report_error,
    say,
    then_exit,
)
from medley.cli.index.shared import FormatOption, WorkersOption, app, as_lines, with_outputs
from medley.cli.output import OutputOption
from medley.cli.songs import SongsOption, kept_index
from medley.results import SCHEMA

if TYPE_CHECKING:
    from medley.library import CheckReport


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
    from medley.library.removing import remove_songs, unknown_songs

    library = kept_index(context, index, songs)
    removed, unknown = remove_songs(library.paths, names)
    if songs and removed:
        say("warning: the next run with --songs adds each song again, unless its file leaves the folder")
    for name in unknown:
        report_error(unknown_songs(library.paths, [name]))
    with then_exit(failed=bool(unknown)):
        print(as_lines([f"removed {record.song}" for record in removed]), end="", flush=True)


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
    library, outputs = with_outputs(kept_index(context, index, songs), format, output, keep=songs)
    gone, verb = library.prune(dry_run=dry_run, force=force), "would be dropped" if dry_run else "dropped"
    lines = [*(f"{verb} {song.song} ({song.path} is gone)" for song in gone), f"{len(gone)} {verb}"]
    document = {"schema": SCHEMA, "dry_run": dry_run, "songs": [vars(song) for song in gone]}
    outputs.write_either(document, as_lines(lines))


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
    library, outputs = with_outputs(kept_index(context, index, songs), format, output, keep=songs)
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
    library, outputs = with_outputs(kept_index(context, index, songs), format, output, keep=songs)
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
        outputs.write_either({"schema": SCHEMA, **asdict(report)}, as_lines(lines))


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
    return as_lines([*lines, f"{report.songs} checked, {repaired} repaired, {damaged} damaged"])
