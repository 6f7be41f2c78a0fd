"""The `medley split` and `medley chapters` commands, which write the mix's sound by its timeline."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from medley.cli.common import (
    FAILED,
    OptionalIndexesOption,
    SchedulerOption,
    UsageError,
    examples,
    progress_bar,
    report_error,
    say,
)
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
from medley.cli.songs import SongsOption, WhereOption, index_for_search
from medley.cli.words import WordsModelOption, fetch_model
from medley.errors import OutputError
from medley.export.text import clock, one_line
from medley.files import StrPath, check_writable

if TYPE_CHECKING:
    from medley.library import Index
    from medley.results import Timeline

NOTICEABLE_SECONDS = 0.05
MixArgument = Annotated[str, typer.Argument(metavar="MIX", help="The recording; - is standard input.")]
TimelineOption = Annotated[
    str | None, typer.Option(metavar="FILE", help="Use this saved timeline instead of searching.")
]


def register(app: typer.Typer) -> None:
    app.command(
        epilog=examples(
            "medley split mix.flac --songs music/ --output-dir tracks/",
            "medley split mix.flac --timeline corrected.json --output-dir tracks/",
            'medley split gig.flac --timeline gig.json --output-dir gig/ --album "Live" --date 2026',
        )
    )(split)
    app.command(epilog=examples("medley chapters mix.m4a --timeline corrected.json --output chaptered.m4a"))(
        chapters
    )


def split(
    context: typer.Context,
    mix: MixArgument,
    output_dir: Annotated[str, typer.Option(metavar="DIR", help="The folder for the files.")],
    songs: SongsOption = None,
    index: OptionalIndexesOption = None,
    timeline: TimelineOption = None,
    format: Annotated[
        Literal["flac", "wav", "mp3", "m4a", "opus", "midi"] | None,
        typer.Option(
            "--format",
            "-f",
            help="[default: flac, or wav if only that holds the samples; midi for a MIDI file]",
        ),
    ] = None,
    keep_all: Annotated[
        bool, typer.Option("--keep-all", help="Also write what is unidentified, so that nothing is lost.")
    ] = False,
    on_bars: Annotated[
        bool, typer.Option("--on-bars", help="Move each cut to the nearest bar line.")
    ] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace files of the same names.")] = False,
    album: Annotated[str | None, typer.Option(metavar="NAME", help="The album that the files form.")] = None,
    artist: Annotated[
        str | None, typer.Option(metavar="NAME", help="The album's artist, who also plays its versions.")
    ] = None,
    date: Annotated[
        str | None, typer.Option("--date", metavar="DATE", help="Its date: 2026, or 2026-03-02.")
    ] = None,
    cover: Annotated[str | None, typer.Option(metavar="FILE", help="Its picture.")] = None,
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
    """Cut a mix into one tagged file per fragment.

    The mix's own tags and cover stand in for --album, --artist, --date and --cover. A MIDI medley is cut into
    MIDI files.
    """
    given = locals()
    if not output_dir:
        raise UsageError("the name of the output folder is empty; give a path")
    _check_usage(given)
    check_writable(Path(output_dir, "01.flac"))

    from medley.export.sound.album import Album
    from medley.export.sound.split import check_format, cut_mix, cut_on_bars
    from medley.library.guarding import check_not_indexed

    check_format(mix, format)
    try:
        as_album = Album.given(album, artist, date, cover)
    except ValueError as error:
        raise UsageError(f"--date: {error}") from None
    found, library = _timeline_of(given)
    if on_bars:
        found = cut_on_bars(found, mix)
    with progress_bar(os.path.basename(mix)) as progress:
        paths, seconds = cut_mix(
            found,
            output_dir,
            mix,
            format,
            as_album,
            overwrite=overwrite,
            keep_all=keep_all,
            progress=progress,
            check=lambda path: check_not_indexed(path, library.paths if library else ()),
        )
    sys.stdout.writelines(one_line(str(path)) + "\n" for path in paths)
    sys.stdout.flush()
    _warn_if_among_songs(paths, songs)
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


def chapters(
    context: typer.Context,
    mix: MixArgument,
    output: Annotated[
        list[str],
        typer.Option(
            "--output", "-o", metavar="FILE", help="The copy: mp3, m4a, mp4, mka, mkv, flac, ogg, opus, wav."
        ),
    ],
    timeline: TimelineOption = None,
    songs: SongsOption = None,
    index: OptionalIndexesOption = None,
    where: WhereOption = None,
    whole_songs: WholeSongsOption = False,
    setlist: SetlistOption = None,
    any_order: AnyOrderOption = False,
    words: WordsOption = False,
    words_model: WordsModelOption = None,
    min_confidence: MinConfidenceOption = None,
) -> None:
    """Copy a mix with its chapters inside, without encoding it again."""
    given = locals()
    _check_usage(given)

    from medley.export.naming import summary
    from medley.export.sound.chaptered import container_for, save_chapters

    for path in output:
        container_for(path)
        check_writable(path, inputs=[mix, *filter(None, (timeline, setlist))])
    found, _ = _timeline_of(given, list(map(Path, output)))
    written = []
    for path in output:
        try:
            save_chapters(found, path, audio=mix)
            written.append(path)
        except OutputError as error:
            report_error(error)
    if written:
        say(f"{mix}: {summary(found)}; written to {', '.join(written)}")
    _warn_if_among_songs(written, songs)
    if written != output:
        raise typer.Exit(FAILED)


def _warn_if_among_songs(paths: Sequence[StrPath], folders: list[Path] | None) -> None:
    from medley.library.folders.files import is_within

    for folder in folders or ():
        if any(is_within(os.path.realpath(path), os.path.realpath(folder)) for path in paths):
            say(f"warning: {folder}: now holds the mix's sound, which later searches will find; move it out")


def _check_usage(given: dict[str, Any]) -> None:
    is_search = search_options(given) or given["where"] or given.get("scheduler")
    if given["timeline"] is None and not given["index"] and not given["songs"]:
        raise UsageError("give --songs FOLDER or --index DIR to search the mix, or a saved --timeline FILE")
    if given["timeline"] is not None and is_search:
        raise UsageError(
            "the options of a search do not apply to a saved timeline; leave them out with --timeline"
        )


def _timeline_of(given: dict[str, Any], outputs: Sequence[Path] = ()) -> tuple["Timeline", "Index | None"]:
    """Return the saved timeline, or else search the mix. `given` holds the command's parameters."""
    from medley.export.saved import load_timeline

    mix, scheduler, options = given["mix"], given.get("scheduler"), search_options(given)
    fetch_model(options.get("words_model"), scheduler)
    library = index_for_search(given, [mix], outputs)
    if given["timeline"] is not None:
        return load_timeline(given["timeline"], index=library, audio=mix), library
    assert library is not None
    with (
        progress_bar(os.path.basename(mix)) as progress,
        searcher([mix], library, scheduler, options) as search,
    ):
        return search(mix, progress), library
