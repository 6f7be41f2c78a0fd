"""The commands that hear words share the choice of a model, and fetch it before their work."""

import sys
from functools import cache
from typing import Annotated

import typer

from medley.cli.common import UsageError, progress_bar, say

WordsModelOption = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="A Whisper model on the Hugging Face hub, or a folder.  "
        "[default: MEDLEY_WORDS_MODEL, or openai/whisper-base]",
    ),
]


def chosen_model(name: str | None, *, is_used: bool, switch: str) -> str | None:
    """Return the model's name as a cluster's workers need it, or None without the `switch` that uses it."""
    if not is_used:
        if name is not None:
            raise UsageError(f"--words-model chooses the model for {switch}; add {switch}")
        return None
    from medley.whisper.files import model_name

    return model_name(name)


def fetch_model(name: str | None, scheduler: str | None = None) -> None:
    """A missing model is then one error, and not one for each file. Workers fetch their own."""
    if name is None or scheduler is not None:
        return
    from medley.whisper.files import DOWNLOADING_STAGE, model_folder

    say_once = cache(say)
    with progress_bar(name) as draw:

        def progress(stage: str, done: float, total: float) -> None:
            if stage == DOWNLOADING_STAGE and not sys.stderr.isatty():
                say_once(f"Downloading {name}; later runs need no network.")
            draw(stage, done, total)

        model_folder(name, progress)
