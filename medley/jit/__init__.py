"""Kernels: loops that numba compiles once for each machine, and that later runs load without numba.

A kernel's annotations are its only signature. It allocates nothing and raises nothing, so its machine code
needs no runtime, and compiles quickly. It may call plain functions, which are compiled into it.
"""

import ctypes
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast, overload

import numpy as np

from medley.jit import machine, store
from medley.jit.code_hash import code_hash
from medley.jit.signatures import Array, Cube, Matrix, Out, Signature, Vector, signature_of

__all__ = ["Cube", "Kernel", "Matrix", "Out", "Vector", "kernel", "on_compile"]

Function = TypeVar("Function", bound=Callable[..., Any])

_C_TYPES: dict[type | None, Any] = {int: ctypes.c_int64, float: ctypes.c_double, None: None}
_listeners: list[Callable[[], object]] = []


def on_compile(callback: Callable[[], object]) -> None:
    """Call `callback` once, when this process first has to compile a kernel."""
    _listeners.append(callback)


class Kernel:
    """A call releases the GIL. Input arrays are converted as need be; those marked `Out` must fit."""

    def __init__(self, function: Callable[..., Any], *, fastmath: bool = False) -> None:
        self.function, self.fastmath = function, fastmath
        self.name = f"{function.__module__}.{function.__name__}"
        self._turn = threading.Lock()
        self._run: Callable[..., Any] | None = None
        update_wrapper(self, function)

    @cached_property
    def signature(self) -> Signature:
        return signature_of(self.function)

    @cached_property
    def _arrays(self) -> list[tuple[int, np.dtype, int, bool]]:
        return [(at, *kind) for at, kind in enumerate(self.signature.parameters) if isinstance(kind, Array)]

    @cached_property
    def _file_name(self) -> str:
        return f"{self.name}.{code_hash(self.function, self.fastmath, machine.processor())[:24]}.kernel"

    def __call__(self, *arguments: Any) -> Any:
        fitting = list(arguments)
        for at, dtype, dimensions, is_written in self._arrays:
            array = arguments[at]
            if array.dtype is not dtype or array.ndim != dimensions or not array.flags.c_contiguous:
                fitting[at] = array.astype(dtype, "C", "same_kind", copy=False)
                if array.ndim != dimensions or (is_written and fitting[at] is not array):
                    raise TypeError(f"argument {at} of {self.name} is no {dimensions}-D C array of {dtype}")
        return (self._run or self._load())(*fitting)

    def __reduce__(self) -> str:
        return self.function.__qualname__

    def machine_code(self) -> bytes:
        """Return the object file from the cache, or compile and keep it."""
        if (code := store.read(self._file_name)) is None:
            with suppress(IndexError):  # another thread took the last
                while _listeners:
                    _listeners.pop(0)()
            from medley.jit.compiler import object_code

            store.write(self._file_name, code := object_code(self.function, fastmath=self.fastmath))
        return code

    @contextmanager
    def claimed(self) -> Iterator[bool]:
        """Yield whether the kernel is yet to be compiled. If it is, calls wait for the end of the block."""
        with ExitStack() as stack:
            if is_free := self._turn.acquire(blocking=False):
                stack.callback(self._turn.release)
            yield is_free and store.read(self._file_name) is None

    def _load(self) -> Callable[..., Any]:
        with self._turn:
            if self._run is None:
                parameters, result = self.signature
                kinds = (ctypes.py_object if isinstance(one, Array) else _C_TYPES[one] for one in parameters)
                self._engine, address = machine.load(self.machine_code())
                self._run = ctypes.CFUNCTYPE(_C_TYPES[result], *kinds)(address)
            return self._run


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(*, fastmath: bool) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, *, fastmath: bool = False) -> Any:
    """Make a `Kernel`. With `fastmath` it may reorder sums, and must meet no infinity or NaN."""

    def decorate(plain: Function) -> Function:
        return cast(Function, Kernel(plain, fastmath=fastmath))

    return decorate if function is None else decorate(function)
