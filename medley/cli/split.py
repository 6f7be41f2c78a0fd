"""The `medley split` command."""

import os
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from medley.cli.common import OptionalIndexesOption, SchedulerOption, UsageError, examples, progress_bar, say
from medley.cli.search_options import (
    AnyOrderOption,
    EndOption,
    ExhaustiveOption,
    MethodOption,
    MinConfidenceOption,
    SectionsOption,
    SetlistOption,
    StartOption,
    WholeSongsOption,
    WordsOption,
    nothing_found_advice,
    search_options,
    searcher,
)
from medley.cli.songs import SongsOption, WhereOption, optional_index
from medley.cli.words import WordsModelOption, fetch_model
from medley.export.text import clock, one_line
from medley.files import check_writable

NOTICEABLE_SECONDS = 0.05


def register(app: typer.Typer) -> None:
    app.command(
        epilog=examples(
            "medley split mix.flac --songs music/ --output-dir tracks/",
            "medley split mix.flac --timeline corrected.json --output-dir tracks/",
        )
    )(split)


def split(
    context: typer.Context,
    mix: Annotated[str, typer.Argument(metavar="MIX", help="The recording; - is standard input.")],
    output_dir: Annotated[str, typer.Option(metavar="DIR", help="The folder for the files.")],
    songs: SongsOption = None,
    index: OptionalIndexesOption = None,
    timeline: Annotated[
        str | None, typer.Option(metavar="FILE", help="Cut by this saved timeline instead of searching.")
    ] = None,
    format: Annotated[
        Literal["flac", "wav", "mp3", "m4a", "opus"] | None,
        typer.Option("--format", "-f", help="[default: flac, or wav if only that holds the samples]"),
    ] = None,
    keep_all: Annotated[
        bool, typer.Option("--keep-all", help="Also write what is unidentified, so that nothing is lost.")
    ] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace files of the same names.")] = False,
    where: WhereOption = None,
    start: StartOption = None,
    end: EndOption = None,
    whole_songs: WholeSongsOption = False,
    setlist: SetlistOption = None,
    any_order: AnyOrderOption = False,
    words: WordsOption = False,
    words_model: WordsModelOption = None,
    min_confidence: MinConfidenceOption = None,
    sections: SectionsOption = False,
    exhaustive: ExhaustiveOption = False,
    method: MethodOption = "default",
    scheduler: SchedulerOption = None,
) -> None:
    """Cut a mix into one tagged audio file per fragment."""
    options = search_options(locals())
    if timeline is None and not index and not songs:
        raise UsageError("give --songs FOLDER or --index DIR to search the mix, or a saved --timeline FILE")
    if timeline is not None and (options or where or scheduler):
        raise UsageError(
            "the options of a search do not apply to a saved timeline; leave them out with --timeline"
        )
    if not output_dir:
        raise UsageError("the name of the output folder is empty; give a path")
    check_writable(Path(output_dir, "01.flac"))

    from medley.export.saved import load_timeline
    from medley.export.write.split import cut_mix
    from medley.library.guarding import check_not_indexed

    fetch_model(options.get("words_model"), scheduler)
    library = optional_index(
        context, index, songs, exclude=[mix], melodia=method == "paper", sheets=words, where=where
    )
    with progress_bar(os.path.basename(mix)) as progress:
        if timeline is not None:
            found = load_timeline(timeline, index=library, audio=mix)
        else:
            assert library is not None
            with searcher([mix], library, scheduler, options) as search:
                found = search(mix, progress)
        paths, seconds = cut_mix(
            found,
            output_dir,
            mix,
            format,
            overwrite=overwrite,
            keep_all=keep_all,
            progress=progress,
            check=lambda path: check_not_indexed(path, library.paths if library else ()),
        )
    sys.stdout.writelines(one_line(str(path)) + "\n" for path in paths)
    sys.stdout.flush()
    left_out = (
        0.0 if keep_all else seconds - sum(min(one.end, seconds) - one.start for one in found.fragments)
    )
    if not paths:
        for line in nothing_found_advice(found).splitlines() if timeline is None else ():
            say(line)
        say(f"{mix}: no indexed song found, so no file was written")
    elif left_out >= NOTICEABLE_SECONDS:
        share = f"{clock(left_out, decimals=1)} of {clock(seconds)} ({left_out / seconds:.0%})"
        say(f"{mix}: {share} is unidentified and was left out; --keep-all writes it too")
