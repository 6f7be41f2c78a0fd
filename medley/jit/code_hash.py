"""A hash of all that a compiler bakes into a function: its code, its callees and its constants."""

import hashlib
import sys
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_VERSIONED = frozenset({"numba", "numpy", *sys.stdlib_module_names})
"""Packages whose code is not hashed. Their version numbers stand in for it."""


def code_hash(function: Callable[..., Any]) -> str:
    """Return a hash, the same in every process, of all code and constants that `function` uses."""
    digest = hashlib.sha256(np.__version__.encode())
    for part in _describe(function, (), set()):
        digest.update(part if isinstance(part, bytes) else repr(part).encode())
    return digest.hexdigest()


def _describe(value: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[object]:
    """Yield the parts of `value` to hash.

    `names` are the names that the current function mentions. Any of them may be an attribute of a module.
    """
    if isinstance(value, ModuleType):
        if not _is_versioned(value.__name__) and (value, names) not in seen:
            seen.add((value, names))
            for name in names:
                yield from _describe(vars(value).get(name), names, seen)
    elif hasattr(value, "py_func"):  # another kernel
        yield sorted(map(repr, value.targetoptions.items()))
        yield from _describe(value.py_func, names, seen)
    elif isinstance(value, FunctionType):
        yield value.__qualname__
        if not _is_versioned(value.__module__) and value not in seen:
            seen.add(value)
            own = tuple(_names(value.__code__))
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            used = [value.__globals__.get(name) for name in own]
            yield from _describe([value.__code__, value.__defaults__, cells, used], own, seen)
    elif isinstance(value, CodeType):
        yield from (value.co_code, value.co_names)
        yield from _describe(value.co_consts, names, seen)
    elif isinstance(value, tuple | list):
        yield len(value), getattr(value, "_fields", ())
        for item in value:
            yield from _describe(item, names, seen)
    elif isinstance(value, np.ndarray):
        yield from (value.dtype, value.shape, value.tobytes())
    elif isinstance(value, frozenset):
        yield sorted(map(repr, value))
    else:
        yield repr(value).partition(" at 0x")[0]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _is_versioned(module: str) -> bool:
    return module.partition(".")[0] in _VERSIONED
