"""Turn a kernel into an object file: numba writes its LLVM code, and llvmlite the machine code."""

import ctypes
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from types import FunctionType
from typing import Any

import numba
from llvmlite import ir

from medley.jit.lane_code import INTRINSICS
from medley.jit.machine import ENTRY, llvm, target_machine
from medley.jit.signatures import Array, signature_of

# Without numba's runtime, code that would allocate does not compile.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
_WORD, _BYTES = ir.IntType(64), ir.IntType(8).as_pointer()
_SCALARS: dict[type | None, tuple[Any, Any]] = {
    int: (numba.int64, _WORD),
    float: (numba.float64, ir.DoubleType()),
    None: (numba.void, _BYTES),
}
_DATA, _SHAPE = (object.__basicsize__ + words * ctypes.sizeof(ctypes.c_void_p) for words in (0, 2))
"""The offsets of two fields in numpy's PyArrayObject."""
_turn = threading.Lock()


def object_code(function: Callable[..., Any], *, fastmath: bool) -> bytes:
    with _own_settings():
        return bytes(target_machine().emit_object(_module(function, fastmath)))


def assembly(function: Callable[..., Any], *, fastmath: bool) -> str:
    with _own_settings():
        return str(target_machine().emit_assembly(_module(function, fastmath)))


@contextmanager
def _own_settings() -> Iterator[None]:
    """A program may switch numba off, or its bounds checks on. A kernel can have neither."""
    settings: Any = numba.config
    with _turn:
        before, settings.DISABLE_JIT, settings.BOUNDSCHECK = (
            (settings.DISABLE_JIT, settings.BOUNDSCHECK),
            0,
            0,
        )
        try:
            yield
        finally:
            settings.DISABLE_JIT, settings.BOUNDSCHECK = before


def _module(function: Callable[..., Any], fastmath: bool) -> Any:
    parameters, result = signature_of(function)
    kinds = (_numba_array(one) if isinstance(one, Array) else _SCALARS[one][0] for one in parameters)
    compile_now = numba.cfunc(_SCALARS[result][0](*kinds), fastmath=fastmath, **_OPTIONS)
    compiled = compile_now(_with_compiled_callees(function, fastmath))
    module = llvm().parse_assembly(compiled.inspect_llvm())
    entry = llvm().parse_assembly(str(_entry(compiled.native_name, parameters, result)))
    entry.triple, entry.data_layout = module.triple, module.data_layout
    ours, theirs = (
        [str(one.type) for one in side.get_function(compiled.native_name).arguments]
        for side in (entry, module)
    )
    if ours != theirs:
        raise TypeError(f"numba {numba.__version__} passes arrays in a way that medley does not know")
    module.link_in(entry)
    for one in module.functions:
        if not one.is_declaration and one.name != ENTRY:
            one.linkage = "internal"
    passes = llvm().create_pass_builder(
        target_machine(), llvm().create_pipeline_tuning_options(speed_level=3)
    )
    passes.getModulePassManager().run(module, passes)
    if needed := [one.name for one in module.functions if one.is_declaration and one.name[:5] != "llvm."]:
        raise TypeError(f"the kernel {function.__name__} may raise or allocate: it needs {', '.join(needed)}")
    return module


def _with_compiled_callees(function: Any, fastmath: bool) -> FunctionType:
    """Return a copy of the function that calls numba's versions of the plain functions that it names."""
    names = {"min": min, "max": max, **function.__globals__}
    for name in function.__code__.co_names:
        if isinstance(value := names.get(name), FunctionType) or value is min or value is max:
            names[name] = INTRINSICS.get(value) or _callee(value, fastmath)
    return FunctionType(function.__code__, names)


@cache
def _callee(function: FunctionType, fastmath: bool) -> Any:
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}
    return numba.njit(fastmath=fastmath, **options)(_with_compiled_callees(function, fastmath))


def _numba_array(kind: Array) -> Any:
    return numba.types.Array(numba.from_dtype(kind.dtype), kind.dimensions, "C", readonly=not kind.is_written)


def _entry(callee: str, parameters: tuple[Array | type, ...], result: type | None) -> Any:
    """Return a module whose function takes numpy's array objects, and hands `callee` numba's arrays."""
    module, returned = ir.Module(), _SCALARS[result][1]
    kinds = [_BYTES if isinstance(one, Array) else _SCALARS[one][1] for one in parameters]
    function = ir.Function(module, ir.FunctionType(returned, kinds), ENTRY)
    builder = ir.IRBuilder(function.append_basic_block())
    values = [
        _unpacked(builder, value, kind) if isinstance(kind, Array) else value
        for value, kind in zip(function.args, parameters, strict=True)
    ]
    inner = ir.Function(module, ir.FunctionType(returned, [one.type for one in values]), callee)
    builder.ret(builder.call(inner, values, attrs=["alwaysinline"]))
    return module


def _unpacked(builder: Any, array: Any, kind: Array) -> Any:
    """Return numba's structure of an array: owner, parent, size, item size, data, shape and strides."""

    def field(offset: int, pointee: Any) -> Any:
        address = builder.gep(array, [_WORD(offset)])
        return builder.load(builder.bitcast(address, pointee.as_pointer().as_pointer()))

    floats = {"float32": ir.FloatType(), "float64": ir.DoubleType()}
    data = field(_DATA, floats.get(kind.dtype.name) or ir.IntType(8 * kind.dtype.itemsize))
    words, item = ir.ArrayType(_WORD, kind.dimensions), _WORD(kind.dtype.itemsize)
    shape, strides, size = builder.load(field(_SHAPE, words)), ir.Constant(words, None), _WORD(1)
    for axis in reversed(range(kind.dimensions)):
        strides = builder.insert_value(strides, builder.mul(size, item), axis)
        size = builder.mul(size, builder.extract_value(shape, axis))
    fields = [_BYTES(None), _BYTES(None), size, item, data, shape, strides]
    whole = ir.Constant(ir.LiteralStructType([one.type for one in fields]), None)
    for number, value in enumerate(fields):
        whole = builder.insert_value(whole, value, number)
    return whole
