"""A command's songs come from --index, or from --songs and the index that is cached for that folder."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from medley.cli.common import UsageError, progress_bar, say_compiling

if TYPE_CHECKING:
    from medley.library import Index

SongsOption = Annotated[
    list[Path] | None,
    typer.Option(
        "--songs",
        "-s",
        metavar="DIR",
        readable=False,
        help="A folder of songs. An index for it is kept in your cache.",
    ),
]
WhereOption = Annotated[
    list[str] | None,
    typer.Option(metavar="TAG=VALUE", help="Only songs with this tag, such as artist=ABBA. May be repeated."),
]
WithoutOption = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", readable=False, help="Leave this indexed file out. May be repeated."),
]


def wanted_tags(where: list[str] | None) -> dict[str, list[str]]:
    """Parse --where. The values that are given for one tag are alternatives."""
    from medley.library.selection import EVERY_SONG

    tags: dict[str, list[str]] = {}
    for condition in where or ():
        name, equals, value = condition.partition("=")
        if not equals:
            raise UsageError(f"--where {condition} names no tag; write it like --where artist=ABBA")
        try:
            EVERY_SONG.where({(name := name.strip().lower()): value})
        except ValueError as error:
            raise UsageError(f"--where {condition}: {error}") from None
        tags.setdefault(name, []).append(value)
    return tags


def require_songs(index: list[Path] | None, songs: list[Path] | None) -> None:
    if not index and not songs:
        raise UsageError("say which songs to search for: --songs FOLDER for your music, or --index DIR")


def given_indexes(context: typer.Context, index: list[Path] | None, songs: list[Path] | None) -> list[Path]:
    """Return the folders of --index. MEDLEY_INDEX stands in for them only if there is no --songs."""
    is_given = getattr(context.get_parameter_source("index"), "name", "") == "COMMANDLINE"
    return list(index or ()) if is_given or not songs else []


def kept_index(
    context: typer.Context, index: list[Path] | None, songs: list[Path] | None, *, refresh: bool = False
) -> "Index":
    """Return the index for a `medley index` command.

    Without `refresh`, a cached index is left as it is, so that it can be checked or repaired.
    """
    from medley.library import Index
    from medley.library.cache import cache_of

    require_songs(index, songs)
    caches = [cache_of(str(folder)) for folder in songs or ()]
    if songs and (refresh or not all(map(os.path.isdir, caches))):
        optional_index(context, index, songs)
    return Index(*given_indexes(context, index, songs), *caches)


def index_for_search(
    given: dict[str, Any], mixes: Sequence[str], outputs: Sequence[Path] = ()
) -> "Index | None":
    """Return the index in which a command searches these mixes. `given` holds the command's parameters."""
    library = optional_index(
        given["context"],
        given["index"],
        given["songs"],
        outputs=outputs,
        exclude=mixes,
        melodia=given.get("method") == "paper",
        sheets=given["words"],
        where=given["where"],
    )
    if library is None or not (files := given.get("without")):
        return library
    for file in files:
        if not os.path.isfile(file) and os.path.realpath(file) not in {one.path for one in library.songs()}:
            raise UsageError(
                f"--without {file} names no indexed file; `medley index list -f json` has the paths"
            )
    return library.without(*files)


def optional_index(
    context: typer.Context,
    index: list[Path] | None,
    songs: list[Path] | None,
    *,
    outputs: Sequence[Path] = (),
    exclude: Sequence[str] = (),
    melodia: bool = False,
    sheets: bool = False,
    where: list[str] | None = None,
) -> "Index | None":
    """Return the index to search, or None. A --songs folder is indexed first, and overrides MEDLEY_INDEX.

    Raises `OutputError` if one of `outputs` would replace a file of the songs.
    """
    if not index and not songs:
        return None
    from medley.library import Index
    from medley.library.adding import COMPILING_STAGE
    from medley.library.guarding import check_not_indexed, check_outside_folders

    tags = wanted_tags(where)
    for output in outputs:
        check_outside_folders(output, songs or ())
    shards: list[Path | Index] = [*given_indexes(context, index, songs)]
    for folder in songs or ():
        with progress_bar(str(folder)) as draw:

            def progress(stage: str, done: float, total: float) -> None:
                if stage == COMPILING_STAGE:
                    say_compiling()
                draw(stage, done, total)

            shards.append(
                Index.of_folder(folder, exclude=exclude, melodia=melodia, sheets=sheets, progress=progress)
            )
    library = Index(*shards)
    for output in outputs:
        check_not_indexed(output, library.paths)
    return library.where(**tags)
