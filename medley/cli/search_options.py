"""The commands that search a mix share these options, and the code that searches here or on a cluster."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from medley.cli.common import UsageError
from medley.cli.words import chosen_model
from medley.errors import MedleyError
from medley.export.text import clock, seconds_of
from medley.results import Progress

if TYPE_CHECKING:
    from medley.library import Index
    from medley.results import Timeline

ExhaustiveOption = Annotated[
    bool, typer.Option("--exhaustive", help="Align every song, even in a large index. Slower.")
]
MinConfidenceOption = Annotated[
    float | None,
    typer.Option(
        min=0, max=1, metavar="P", help="Leave out fragments that are less sure than this, from 0 to 1."
    ),
]
WholeSongsOption = Annotated[
    bool, typer.Option("--whole-songs", help="Songs are played through, as in a concert: one row each.")
]
SetlistOption = Annotated[
    str | None,
    typer.Option(
        metavar="FILE", help="Find the times of these songs, in this order: titles, an M3U or a cue sheet."
    ),
]
AnyOrderOption = Annotated[
    bool, typer.Option("--any-order", help="The songs of --setlist play, but in some other order.")
]
StartOption = Annotated[
    str | None, typer.Option(metavar="TIME", help="Search only from here, such as 90 or 1:30.")
]
EndOption = Annotated[str | None, typer.Option(metavar="TIME", help="Search only up to here.")]
SectionsOption = Annotated[
    bool, typer.Option("--sections", help='Also name the part of each song, such as "chorus 2".')
]
BeatsOption = Annotated[
    bool, typer.Option("--beats", help="Also give each row its beats a minute and its key in the mix.")
]
MethodOption = Annotated[
    Literal["default", "paper"],
    typer.Option(help="paper is the published method; it needs `index add --melodia`."),
]
WordsOption = Annotated[
    bool, typer.Option("--words", help="Also listen to the sung words, where the notes leave doubt.")
]
_BEYOND_THE_PAPER = ("whole_songs", "setlist", "any_order", "start", "end", "words")


def search_options(given: dict[str, Any]) -> dict[str, Any]:
    """Return the command's parameters that `medley.identify` takes, without those left at their default."""
    names = ("method", "min_confidence", "exhaustive", "sections", "beats", *_BEYOND_THE_PAPER)
    options = {
        name: given[name] for name in names if given.get(name) is not None and given[name] is not False
    }
    if options.pop("method", None) == "paper":
        refuse(options, _BEYOND_THE_PAPER, "belongs to the default method; leave out --method paper")
        options["method"] = "paper"
    if "any_order" in options and "setlist" not in options:
        raise UsageError("--any-order says how to read a set list; give --setlist FILE too")
    for name in options.keys() & {"start", "end"}:
        if (seconds := seconds_of(options[name].replace(",", "."))) is None:
            raise UsageError(f"--{name} {options[name]} is no time; write it like 90, 1:30 or 1:02:03")
        options[name] = seconds
    if options.get("start", 0) >= options.get("end", math.inf):
        raise UsageError(f"--end must be later than {clock(options.get('start', 0))}")
    if model := chosen_model(given["words_model"], is_used=given["words"], switch="--words"):
        options["words_model"] = model
    return options


def refuse(options: dict[str, Any], names: tuple[str, ...], why: str) -> None:
    if name := next((name for name in names if name in options), None):
        raise UsageError(f"--{name.replace('_', '-')} {why}")


def nothing_found_advice(timeline: "Timeline") -> str:
    from medley.export.naming import song_name

    guess = next(iter(timeline.guesses), None)
    lower = (
        f"The best guess is {song_name(guess)} at {clock(guess.start or 0)}; "
        f"--min-confidence {math.floor(guess.confidence * 100) / 100:g} shows it"
        if guess and guess.confidence >= 0.05
        else "Try --min-confidence 0.3 for weaker guesses"
    )
    return (
        f"{lower}.\nOnly songs that are indexed, or in the --songs folder, can be found.\n"
        "If you know what plays, give --setlist FILE. For a clip, try `medley match`.\n"
    )


@contextmanager
def searcher(
    mixes: list[str], index: "Index", scheduler: str | None, options: dict[str, Any]
) -> Iterator[Callable[[str, Progress], "Timeline"]]:
    """Yield a function that returns the timeline of each of `mixes` in turn, here or from a cluster."""
    if "setlist" in options:
        from medley.library.names.listed import Setlist

        options = options | {"setlist": Setlist.of(options["setlist"])}
    if scheduler is None:
        from medley import api

        with index.frozen() as frozen:
            yield lambda mix, progress: api.identify(mix, frozen, progress=progress, **options)
        return

    from medley.cluster import identify_batch

    results: Any = identify_batch(mixes, index, scheduler, **options)

    def next_result(_: str, progress: Progress) -> "Timeline":
        progress("waiting for the cluster", 0, 0)
        result: Timeline | MedleyError = next(results)[1]
        if isinstance(result, MedleyError):
            raise result
        return result

    try:
        yield next_result
    finally:
        results.close()
