"""The `medley index list` and `info` commands."""

from dataclasses import asdict
from typing import TYPE_CHECKING

import typer

from medley.cli.common import (
    OptionalIndexesOption,
    examples,
    say,
)
from medley.cli.index.shared import FormatOption, app, as_lines, with_outputs
from medley.cli.output import Content, Destination, OutputOption
from medley.cli.songs import SongsOption, WhereOption, kept_index, wanted_tags
from medley.export.text import clock
from medley.export.write.columns import align_columns
from medley.results import SCHEMA

if TYPE_CHECKING:
    pass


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
    library, outputs = with_outputs(
        kept_index(context, index, songs, refresh=True), format, output, keep=songs
    )
    listed = library.where(**wanted_tags(where)).songs()
    if not listed:
        say("No song has these tags." if where else "The index is empty; add songs with `medley index add`.")

    def content(destination: Destination) -> Content:
        if destination.format == "json":
            return {"schema": SCHEMA, "songs": [vars(song) for song in listed]}
        rows = [
            {**vars(one), "length": clock(one.duration) * bool(one.duration), "lyrics": one.lyrics or ""}
            for one in listed
        ]
        header = ["song", "title", "artist", "length", *["lyrics"] * any(song.lyrics for song in listed)]
        header += ["work"] * any(song.work != song.song for song in listed)
        optional, cells = (
            ("lyrics", "length", "work", "artist"),
            [[row[name] for name in header] for row in rows],
        )
        return align_columns(
            header, cells, right=["length"], width=destination.width, title="title", optional=optional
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
    library, outputs = with_outputs(
        kept_index(context, index, songs, refresh=True), format, output, keep=songs
    )
    totals = library.info()
    rows = {
        "index": ", ".join(library.paths),
        "songs": totals.songs,
        "from scores": totals.midi_songs,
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
    table = as_lines([f"{name:{width}}  {value}" for name, value in rows.items()])
    outputs.write_either({"schema": SCHEMA, **asdict(totals)}, table)
