"""The `medley review` command."""

import os
import signal
import tempfile
import threading
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, Annotated, Any

import typer

from medley.cli.common import (
    OptionalIndexesOption,
    UsageError,
    examples,
    progress_bar,
    report_error,
    say,
)
from medley.cli.output import distinct_stems
from medley.cli.search_options import (
    AnyOrderOption,
    EndOption,
    ExhaustiveOption,
    MinConfidenceOption,
    SectionsOption,
    SetlistOption,
    StartOption,
    WholeSongsOption,
    WordsOption,
    search_options,
    searcher,
)
from medley.cli.songs import SongsOption, WhereOption, index_for_search, require_songs
from medley.cli.words import WordsModelOption, fetch_model
from medley.errors import OutputError
from medley.files import STANDARD_STREAM, check_writable

if TYPE_CHECKING:
    from medley.library import Index
    from medley.review.desk import Mix


def register(app: typer.Typer) -> None:
    app.command(
        epilog=examples(
            "medley review mix.mp3 --songs music/", "medley review timelines/*.json --songs music/"
        )
    )(review)


def review(
    context: typer.Context,
    files: Annotated[
        list[str], typer.Argument(metavar="MIX|TIMELINE", help="Recordings, or saved timelines.")
    ],
    songs: SongsOption = None,
    index: OptionalIndexesOption = None,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, metavar="N", help="The port.  [default: a free one]")
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    output_dir: Annotated[
        str | None, typer.Option(metavar="DIR", help="Keep each MIX's timeline here, and not beside it.")
    ] = None,
    audio: Annotated[
        str | None, typer.Option(metavar="MIX", help="A timeline's recording, if it has moved.")
    ] = None,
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
) -> None:
    """Hear and correct timelines in the browser.

    Each change is saved to the timeline's file at once. A MIX is searched first, unless its timeline is
    beside it already. The page is served to this machine only, until Ctrl-C.
    """
    options = search_options(given := locals())
    if STANDARD_STREAM in files:
        raise UsageError("a review saves to files, so it cannot read standard input; name a file")
    if audio is not None and len(files) > 1:
        raise UsageError("--audio names the recording of one timeline; review that one alone")

    from medley.review.desk import Desk
    from medley.review.opening import is_recording, mix_of, open_saved, timeline_path
    from medley.review.server import Server, listening_socket
    from medley.review.sounds import Sounds

    with ExitStack() as stack:
        listening = stack.enter_context(listening_socket(port or 0))
        recordings = [file for file in dict.fromkeys(files) if is_recording(file)]
        stems = distinct_stems(recordings) if output_dir else {}
        kept = {
            mix: timeline_path(mix, output_dir and os.path.join(output_dir, stems[mix]), recordings)
            for mix in recordings
        }
        unsearched = [mix for mix in recordings if not os.path.exists(kept[mix])]
        if unsearched:
            require_songs(index, songs)
        elif options:  # the same command must serve to go on with a review
            say("warning: nothing is searched, so the options of a search have no effect")
        for mix in recordings:
            if mix not in unsearched:
                say(f"{mix}: goes on with {kept[mix]}; delete that file to search again")
        fetch_model(options.get("words_model"))
        named = (audio or mix_of(file) for file in files if file not in kept)
        library = index_for_search(given, [*recordings, *filter(None, named)])
        library = library and stack.enter_context(library.frozen())
        if library and unsearched:
            _search({mix: kept[mix] for mix in unsearched}, library, options)
        mixes = open_saved({kept.get(file, file): file if file in kept else audio for file in files}, library)
        folder = stack.enter_context(
            tempfile.TemporaryDirectory(prefix="medley-", ignore_cleanup_errors=True)
        )
        server = Server(Desk(mixes, library, Sounds(folder)), listening, report_error)
        _announce(mixes, library)
        print(server.address, flush=True)
        if not no_browser:
            import webbrowser

            # Some browsers keep the caller waiting until they are closed.
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        with suppress(ValueError):  # only the main thread has signals
            signal.signal(signal.SIGTERM, signal.default_int_handler)
        server.run()


def _search(paths: dict[str, str], library: "Index", options: dict[str, Any]) -> None:
    """Save each mix's timeline to its path. A later run goes on where a failure stopped this one."""
    from medley.api import save_timeline

    for path in paths.values():
        try:
            check_writable(path)
        except OutputError as error:
            raise OutputError(f"{error}, with --output-dir") from None
    with searcher(list(paths), library, None, options) as search:
        for mix, path in paths.items():
            with progress_bar(os.path.basename(mix)) as progress:
                save_timeline(search(mix, progress), path)


def _announce(mixes: "list[Mix]", library: "Index | None") -> None:
    from medley.export.doubts import doubtful_rows
    from medley.export.naming import counted, summary

    for file in (mix.file for mix in mixes):
        doubts = counted(len(doubtful_rows(file.timeline)), "row")
        say(f"{file.path}: {summary(file.timeline)}; {doubts} to hear")
    if library is None:
        say("Without --songs or --index, only the mix can be heard.")
    say("Each change is saved at once. Ctrl-C ends the review.")
