"""Names that a module offers but imports only on first use."""

from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import Any


def lazy_names(module: str, homes: Mapping[str, Sequence[str]]) -> Callable[[str], Any]:
    """Return a `__getattr__` for `module`.

    `homes` maps other modules to the names that it takes from them.
    """

    def find(name: str) -> Any:
        for home, names in homes.items():
            if name in names:
                return (
                    import_module(home) if home == f"{module}.{name}" else getattr(import_module(home), name)
                )
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find
