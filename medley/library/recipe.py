"""How a song's arrays were made, so that a later version knows which of them it can still use.

This module is quick to import, so that workers start sooner.
"""

import hashlib
import re
from functools import cache
from typing import NamedTuple

from medley import models
from medley.errors import ClusterError, LibraryError
from medley_index.store import Store

_HEARING = 2, ("chroma", "lead")
"""The version and the models that make chroma and peaks from a file. Raise the version if that code changes.

Chroma of every earlier version must stay usable: the same frames, streams and scale.
"""
_DERIVATION = 2, ("embedding", "windows")
"""The version and the models for the arrays that are derived from the stored chroma."""
_FORM = re.compile(r"(chroma-(\d+)-\w+)(?:\+(vectors-\d+-\w+))?")
_FIRST_RELEASE = {"chroma-1-6234f0f845d0": "chroma-1-897aa44dedf8+vectors-1-bc7ae3374ff1"}
"""The first release hashed both steps together."""


class Recipe(NamedTuple):
    hearing: str
    derivation: str

    def __str__(self) -> str:
        return f"{self.hearing}+{self.derivation}"


@cache
def current_recipe() -> Recipe:
    return Recipe(_name("chroma", *_HEARING), _name("vectors", *_DERIVATION))


@cache
def read_recipe(text: str, folder: str) -> Recipe:
    """Parse a recipe of the index in `folder`. Raise if this version cannot use even its chroma."""
    form = _FORM.fullmatch(_FIRST_RELEASE.get(text, text))
    if form is None or int(form[2]) > _HEARING[0]:
        raise LibraryError(
            f"{folder}: the index holds features of recipe {text!r}, which this version of medley does not "
            "know; upgrade medley, or add the songs to a new index (`medley index list` shows them)"
        )
    return Recipe(form[1], form[3] or "vectors-0-unknown")


def require_known_recipe(store: Store) -> None:
    if store.recipe is not None:
        read_recipe(store.recipe, store.folder)


def is_current(text: str) -> bool:
    return _FIRST_RELEASE.get(text, text) == str(current_recipe())


def require_same_recipe(recipe: str) -> None:
    if recipe != str(current_recipe()):
        raise ClusterError(
            f"a worker makes features of recipe {str(current_recipe())!r}, not {recipe!r}; "
            "install the same version of medley on every machine"
        )


def _name(step: str, version: int, model_names: tuple[str, ...]) -> str:
    content = b"".join(models.path(name).read_bytes() for name in model_names)
    return f"{step}-{version}-{hashlib.sha256(content).hexdigest()[:12]}"
