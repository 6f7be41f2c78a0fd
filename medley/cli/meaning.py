"""Suggest the command that was meant, for the slips that new users make."""

import os
from collections.abc import Collection, Sequence
from typing import Any

_SEARCHES = ("identify", "match", "split", "chapters", "review")
_SOURCE_FLAGS = ("--index", "-i", "--songs", "-s")
_TIMELINES = (".json", ".csv", ".cue")


def meant_command(arguments: Sequence[str], program: Any) -> tuple[str, list[str]] | None:
    """Return what is wrong and the corrected arguments, or None unless the arguments are surely wrong."""
    if not arguments or arguments[0].startswith("-") or {"--help", "-h"} & set(arguments):
        return None
    first, *rest = arguments
    index_commands = program.commands["index"].commands
    if first in index_commands:
        meant = ["index", *arguments]
        return f"`{first}` belongs to `medley index`", _with_index(meant, index_commands[first]) or meant
    if first == "index" and rest and rest[0] in index_commands:
        mended = _with_index(list(arguments), index_commands[rest[0]])
        return ("the index's folder follows --index", mended) if mended else None
    if first == "index" and rest and os.path.exists(rest[0]):
        meant = ["index", "add", *rest]
        return "`medley index` needs a command", _with_index(meant, index_commands["add"]) or meant
    if first in _SEARCHES:
        return _with_songs(list(arguments), program.commands[first])
    if first in program.commands or not (os.path.exists(first) or "." in first):
        return None
    if first.lower().endswith(_TIMELINES):
        return "a command comes first", ["export", *arguments]
    meant = ["identify", *arguments]
    meant = (_with_songs(meant, program.commands["identify"]) or ("", meant))[1]
    has_songs = _has(meant, _SOURCE_FLAGS) or os.environ.get("MEDLEY_INDEX")
    return "a command comes first", meant if has_songs else [*meant, "--songs", "FOLDER"]


def _with_songs(words: list[str], command: Any) -> tuple[str, list[str]] | None:
    words = [part for word in words for part in (word.split("=", 1) if word.startswith("--") else [word])]
    places = _positionals(words, 1, command)
    folders = [place for place in places if os.path.isdir(words[place])]
    named = [place + 1 for place, word in enumerate(words[:-1]) if word in _SOURCE_FLAGS]
    if files := [place for place in named if os.path.isfile(words[place])]:
        if not folders:
            return None
        mix, folder = words[files[0]], words[folders[0]]
        words[folders[0]], words[files[0] - 1 : files[0] + 1] = mix, [_flag(folder), folder]
        return "the mix and the songs have changed places", words
    has_default = os.environ.get("MEDLEY_INDEX") and all(_flag(words[one]) == "--songs" for one in folders)
    is_sourced = has_default or _has(words, (*_SOURCE_FLAGS, "--timeline"))
    if is_sourced or not folders or (words[0] == "match" and len(places) == 1):
        return None
    folder = words.pop(folders[-1])
    after = max([0, *(place - (place > folders[-1]) for place in places if place != folders[-1])]) + 1
    words[after:after] = [*["MIX"] * (len(places) == 1), _flag(folder), folder]
    return f"the folder {folder} needs {_flag(folder)} before it", words


def _with_index(words: list[str], command: Any) -> list[str] | None:
    """Return a `medley index` command with --index added, or None if it has an index already."""
    if _has(words, _SOURCE_FLAGS) or os.environ.get("MEDLEY_INDEX"):
        return None
    places = _positionals(words, 2, command)
    indexes = [place for place in places if _flag(words[place]) == "--index"]
    is_new = words[1] == "add" and len(places) > 1 and not os.path.exists(words[places[-1]])
    if len(places) > (words[1] in ("add", "remove")) and (indexes or is_new):
        folder = words.pop((indexes or places)[-1])
        return [*words, "--index", folder]
    return [*words, "--index", "DIR"]


def _positionals(words: list[str], first: int, command: Any) -> list[int]:
    with_values = {name for one in command.params if not getattr(one, "is_flag", True) for name in one.opts}
    return [
        place
        for place in range(first, len(words))
        if (words[place] == "-" or not words[place].startswith("-")) and words[place - 1] not in with_values
    ]


def _has(words: Sequence[str], flags: Collection[str]) -> bool:
    return any(word.partition("=")[0] in flags or word[:2] in flags for word in words)


def _flag(folder: str) -> str:
    from medley_index.database import CATALOGUE_FILE

    return "--index" if os.path.isfile(os.path.join(folder, CATALOGUE_FILE)) else "--songs"
