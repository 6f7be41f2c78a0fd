"""The `medley identify` and `medley match` commands."""

import os
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from medley.cli.common import OptionalIndexesOption, SchedulerOption, UsageError, examples, say_lines
from medley.cli.export import RowOption, check_row, keep_inputs, say_written, timeline_content
from medley.cli.follow import run_follow
from medley.cli.output import (
    Content,
    Destination,
    OutputDirOption,
    OutputOption,
    Outputs,
    format_option,
    run_batch,
)
from medley.cli.search_options import (
    AnyOrderOption,
    BeatsOption,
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
    refuse,
    search_options,
    searcher,
)
from medley.cli.songs import SongsOption, WhereOption, WithoutOption, index_for_search, require_songs
from medley.cli.words import WordsModelOption, chosen_model, fetch_model
from medley.errors import InputError
from medley.export.extensions import FORMATS
from medley.results import Progress

if TYPE_CHECKING:
    from medley.results import Ranking, Timeline

WHOLE_SONGS_ADVICE = "These songs seem to be played through. Add --whole-songs for one row each."
MATCH_FORMATS = ("table", "json", "csv")


def register(app: typer.Typer) -> None:
    app.command(
        epilog=examples(
            "medley identify mix.mp3 --songs music/",
            "medley identify mix.mp3 --index refs/ -o mix.html -o mix.cue",
            "medley identify mix.mp3 --index refs/ --words",
            "medley identify sets/*.flac --index refs/ --format cue --output-dir sets/",
            "ffmpeg -i URL -f wav - | medley identify - --index refs/ --follow",
        )
    )(identify)
    app.command(epilog=examples("medley match cover.mp3 humming.m4a --index refs/ --top 3"))(match)


def identify(
    context: typer.Context,
    mixes: Annotated[list[str], typer.Argument(metavar="MIX", help="Recordings; - is standard input.")],
    songs: SongsOption = None,
    index: OptionalIndexesOption = None,
    format: Annotated[str | None, format_option(FORMATS)] = None,
    output: OutputOption = None,
    output_dir: OutputDirOption = None,
    where: WhereOption = None,
    without: WithoutOption = None,
    start: StartOption = None,
    end: EndOption = None,
    whole_songs: WholeSongsOption = False,
    setlist: SetlistOption = None,
    any_order: AnyOrderOption = False,
    follow: Annotated[
        bool, typer.Option("--follow", help="Read a pipe as it plays, and print each event at once.")
    ] = False,
    words: WordsOption = False,
    words_model: WordsModelOption = None,
    min_confidence: MinConfidenceOption = None,
    sections: SectionsOption = False,
    beats: BeatsOption = False,
    explain: Annotated[
        bool, typer.Option("--explain", help="Say why each row and gap got its song, or none.")
    ] = False,
    row: RowOption = None,
    exhaustive: ExhaustiveOption = False,
    method: MethodOption = "default",
    scheduler: SchedulerOption = None,
) -> None:
    """Say which part of which song plays when in a mix."""
    options = search_options(given := locals())
    require_songs(index, songs)
    outputs = Outputs(mixes, FORMATS, format, output, output_dir, keep=[setlist] if setlist else [])
    check_row(row, outputs)
    if follow:
        refuse(
            options | ({"row": row} if row else {}),
            ("whole_songs", "setlist", "start", "end", "method", "beats", "row"),
            "needs the whole mix; leave out --follow",
        )
        if len(mixes) > 1:
            raise UsageError("--follow reads one pipe; name only that")
        if printed := next(
            (one for one in FORMATS if one not in ("table", "json") and outputs.prints(one)), None
        ):
            raise UsageError(f"--follow prints events; give --output FILE for the {printed}")

    from medley.export.write.columns import paragraph
    from medley.export.write.explanation import explanation
    from medley.export.write.table import looks_played_through

    fetch_model(options.get("words_model"), None if follow else scheduler)
    library = index_for_search(given, mixes, outputs.paths)
    assert library is not None
    if follow:
        as_table = sys.stdout.isatty() and not outputs.prints("json")
        with library.frozen(scheduler=scheduler) as frozen:
            return run_follow(outputs, frozen, as_table=as_table, explain=explain, **options)

    with searcher(outputs.sources, library, scheduler, options) as search:

        def job(mix: str, progress: Progress) -> "Timeline":
            keep_inputs(outputs, timeline := search(mix, progress), mix)
            if explain and not outputs.prints("table"):  # standard error keeps it out of the formatted output
                say_lines(explanation(timeline))
            return timeline

        def content(timeline: "Timeline", mix: str, destination: Destination) -> Content:
            is_here = all(map(os.path.exists, library.paths))  # a cluster's shards may lie elsewhere
            made = timeline_content(timeline, destination, mix, mix, library if is_here else None, row)
            if destination.format != "table" or destination.paths:
                return made
            advice = []
            if not timeline.fragments:
                advice = nothing_found_advice(timeline).splitlines()
            elif not whole_songs and setlist is None and looks_played_through(timeline):
                advice = ["", WHOLE_SONGS_ADVICE]
            lines = advice + (["", *explanation(timeline).splitlines()] if explain else [])
            return f"{made!s}" + "".join(paragraph(line, destination.width) for line in lines)

        run_batch(outputs, job, content, partial(say_written, outputs=outputs))


def match(
    context: typer.Context,
    files: Annotated[
        list[str], typer.Argument(metavar="FILE", help="Recordings or folders of them; - is standard input.")
    ],
    songs: SongsOption = None,
    index: OptionalIndexesOption = None,
    format: Annotated[str | None, format_option(MATCH_FORMATS)] = None,
    output: OutputOption = None,
    output_dir: OutputDirOption = None,
    where: WhereOption = None,
    without: WithoutOption = None,
    top: Annotated[int, typer.Option(min=1, metavar="N", help="How many songs to list.")] = 10,
    words: WordsOption = False,
    words_model: WordsModelOption = None,
    exhaustive: ExhaustiveOption = False,
) -> None:
    """Rank the indexed songs as originals of a cover or clip."""
    given = locals()
    model = chosen_model(words_model, is_used=words, switch="--words")
    require_songs(index, songs)
    outputs = Outputs(_recordings(files), MATCH_FORMATS, format, output, output_dir)

    from medley import api
    from medley.export.write.spreadsheet import ranking_csv
    from medley.export.write.table import ranking_table

    def job(file: str, progress: Progress) -> "Ranking":
        # In a folder that holds the files themselves, each is matched with all the others.
        others = library.without(file) if songs and len(outputs.sources) > 1 else library
        return api.match(
            file, others, top=top, exhaustive=exhaustive, words=words, words_model=model, progress=progress
        )

    def content(ranking: "Ranking", _: str, destination: Destination) -> Content:
        if destination.format == "table":
            return ranking_table(ranking, width=destination.width)
        return ranking_csv(ranking) if destination.format == "csv" else ranking.to_dict()

    fetch_model(model)
    shards = index_for_search(given, outputs.sources * (len(outputs.sources) == 1), outputs.paths)
    assert shards is not None
    with shards.frozen() as library:
        run_batch(outputs, job, content)


def _recordings(paths: list[str]) -> list[str]:
    """Return the paths, with each folder replaced by the recordings below it."""
    from medley.library.folders.files import find_files
    from medley.library.names.from_files import AUDIO_EXTENSIONS
    from medley.notation.kinds import notation_kind

    found = []
    for path in paths:
        if not os.path.isdir(path):
            found.append(path)
            continue
        names = (getattr(one, "shown", None) or one.path for one in find_files([path]))
        own = [
            name
            for name in names
            if (Path(name).suffix.lower() in AUDIO_EXTENSIONS or notation_kind(name))
            and not Path(name).name.startswith("._")
        ]
        if not own:
            raise InputError(f"{path}: holds no recordings; name another folder")
        found += own
    return found
