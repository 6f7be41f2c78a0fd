"""Find which part of which song plays when in a medley or mix.

Names are imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from medley import structure
    from medley.errors import InputError, MedleyError, MedleyWarning
    from medley.export.formats import save_timeline
    from medley.export.saved import load_timeline
    from medley.library import Index
    from medley.results import Alternative, Fragment, Match, Ranking, Span, Timeline
    from medley.search import identify, match
    from medley.split import split_mix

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
    "load_timeline",
    "match",
    "save_timeline",
    "split_mix",
    "structure",
]

_HOMES = {
    "errors": ("InputError", "MedleyError", "MedleyWarning"),
    "export.formats": ("save_timeline",),
    "export.saved": ("load_timeline",),
    "library": ("Index",),
    "results": ("Alternative", "Fragment", "Match", "Ranking", "Span", "Timeline"),
    "search": ("identify", "match"),
    "split": ("split_mix",),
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
