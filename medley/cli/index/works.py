"""The `medley index groups`, `join` and `separate` commands."""

from dataclasses import asdict
from typing import Annotated

import typer

from medley.cli.common import OptionalIndexesOption, UsageError, examples, progress_bar
from medley.cli.index.shared import FormatOption, app, as_lines, with_outputs
from medley.cli.output import OutputOption
from medley.cli.songs import SongsOption, kept_index
from medley.results import SCHEMA

NamesArgument = Annotated[
    list[str], typer.Argument(metavar="SONG", help="Ids, the songs' files, or their folders.")
]


@app.command(
    epilog=examples("medley index groups --index refs/", "medley index groups --songs music/ --dry-run")
)
def groups(
    context: typer.Context,
    songs: SongsOption = None,
    index: OptionalIndexesOption = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only list them.")] = False,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """List duplicates and versions, and keep them as works.

    The songs are compared by listening. What you have said with `join` and `separate` stands.
    """
    from medley.comparison import find_groups
    from medley.export.naming import counted

    library, outputs = with_outputs(
        kept_index(context, index, songs, refresh=True), format, output, keep=songs
    )
    with progress_bar() as progress:
        found = find_groups(library, keep=not dry_run, progress=progress)
    lines = [
        line
        for group in found
        for line in (f"{group.kind} ({group.confidence:.2f})", *(f"- {song}" for song in group.songs))
    ]
    counts = (
        f"{counted(sum(one.kind == kind for one in found), 'group')} of {kind}"
        for kind in ("duplicates", "versions")
    )
    outputs.write_either(
        {"schema": SCHEMA, "groups": list(map(asdict, found))}, as_lines([*lines, ", ".join(counts)])
    )


@app.command(epilog=examples('medley index join yesterday live/yesterday --work "Yesterday" --index refs/'))
def join(
    context: typer.Context,
    names: NamesArgument,
    work: Annotated[str | None, typer.Option(metavar="NAME", help="The work's id.")] = None,
    songs: SongsOption = None,
    index: OptionalIndexesOption = None,
) -> None:
    """Say that songs are versions of one work."""
    if work is not None and not work.strip():
        raise UsageError("the name of the work is empty; give one, or leave out --work")
    joined = kept_index(context, index, songs, refresh=True).join(*names, work=work)
    print(as_lines([f"work {joined[0].work}", *(f"- {song.song}" for song in joined)]), end="", flush=True)


@app.command(epilog=examples("medley index separate blues/hound-dog --index refs/"))
def separate(
    context: typer.Context,
    names: NamesArgument,
    songs: SongsOption = None,
    index: OptionalIndexesOption = None,
) -> None:
    """Say that each song is a work of its own.

    What was learned of it from a timeline stays with it.
    """
    apart = kept_index(context, index, songs, refresh=True).separate(*names)
    print(as_lines([f"{song.song} is a work of its own" for song in apart]), end="", flush=True)
