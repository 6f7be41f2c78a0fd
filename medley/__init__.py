"""Find which part of which song plays when in a medley or mix.

Names are imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from medley import structure
    from medley.errors import InputError, MedleyError, MedleyWarning
    from medley.library import Index
    from medley.results import Alternative, Fragment, Match, Ranking, Span, Timeline
    from medley.search import identify, match

__version__ = "0.1.0"
__all__ = [
    "Alternative",
    "Fragment",
    "Index",
    "InputError",
    "Match",
    "MedleyError",
    "MedleyWarning",
    "Ranking",
    "Span",
    "Timeline",
    "identify",
    "match",
    "structure",
]

_HOMES = {
    "errors": ("InputError", "MedleyError", "MedleyWarning"),
    "library": ("Index",),
    "results": ("Alternative", "Fragment", "Match", "Ranking", "Span", "Timeline"),
    "search": ("identify", "match"),
}


def __getattr__(name: str) -> Any:
    if name == "structure":
        return import_module("medley.structure")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"medley.{module}"), name)
    raise AttributeError(f"module 'medley' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
