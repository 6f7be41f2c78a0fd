"""A hash of all that the compiler bakes into a kernel: its code, its callees and its constants."""

import hashlib
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = ("math", "numpy")
"""A kernel may read attributes of these modules only, since they are not hashed."""


def code_hash(function: Callable[..., Any], *options: object) -> str:
    """Return the same text in every process, until anything changes that `function` uses."""
    # An object's header differs between builds of Python, and a kernel reads the fields after it.
    parts = [
        _compiler_hash(),
        object.__basicsize__,
        options,
        function.__annotations__,
        *_describe(function, set()),
    ]
    return hashlib.sha256(repr(parts).encode()).hexdigest()


@cache
def _compiler_hash() -> str:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def _describe(value: Any, seen: set[object]) -> Iterator[object]:
    if isinstance(value, FunctionType):
        yield value.__qualname__
        if value not in seen:
            seen.add(value)
            yield from _describe([value.__code__, *map(value.__globals__.get, value.__code__.co_names)], seen)
    elif isinstance(value, CodeType):
        yield from (value.co_code, value.co_names)
        yield from _describe(value.co_consts, seen)
    elif isinstance(value, tuple | list):
        yield len(value)
        for item in value:
            yield from _describe(item, seen)
    elif isinstance(value, np.ndarray):
        yield from (value.dtype, value.shape, value.tobytes())
    elif isinstance(value, ModuleType):
        if value.__name__ not in _LIBRARIES:
            raise TypeError(f"a kernel must import each name that it uses from {value.__name__}")
    else:
        yield repr(value).partition(" at 0x")[0]
