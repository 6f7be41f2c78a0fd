"""The LLVM instructions that stand in a kernel for the functions of `lanes`, and for `min` and `max`."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from medley.jit import lanes
from medley.jit.lanes import LANES
from medley.jit.machine import processor

_INT16, _INT32 = ir.IntType(16), ir.IntType(32)
_FLOAT_FLAGS = ("contract", "nnan")
_PAIR_INSTRUCTIONS = {"avx512bw": ("avx512.pmaddw.d.512", 16), "avx2": ("avx2.pmadd.wd", 8)}
"""For each feature of a processor: its instruction for `dot_pairs`, and how many lanes that fills."""


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), LANES))


class _Code:
    """The arguments of one call, with the means to emit instructions on them."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.context, self.builder, self.kinds, self.values = context, builder, signature.args, values

    def cast(self, number: int, kind: Any) -> Any:
        """Return an argument as `kind`. A scalar fills all lanes."""
        value, own = self.values[number], self.kinds[number]
        if isinstance(kind, _Lanes) and own != kind:
            return self.repeated(self.cast(number, kind.dtype))
        return self.context.cast(self.builder, value, own, kind)

    def repeated(self, scalar: Any) -> Any:
        empty = ir.Constant(ir.VectorType(scalar.type, LANES), ir.Undefined)
        return self.picked(self.builder.insert_element(empty, scalar, _INT32(0)), [0] * LANES)

    def picked(self, vector: Any, places: Any, further: Any = None) -> Any:
        mask = ir.Constant(ir.VectorType(_INT32, len(places)), list(places))
        return self.builder.shuffle_vector(vector, vector if further is None else further, mask)

    def pointer(self, number: int, pointee: Any = None) -> Any:
        """Return the address of the element that an array and the argument after it name."""
        array = self.context.make_array(self.kinds[number])(self.context, self.builder, self.values[number])
        element = self.builder.gep(array.data, [self.cast(number + 1, types.intp)], inbounds=True)
        pointee = pointee or self.context.get_value_type(_Lanes(self.kinds[number].dtype))
        return self.builder.bitcast(element, pointee.as_pointer())

    def call(self, name: str, result: Any, *arguments: Any) -> Any:
        module, kind = self.builder.module, ir.FunctionType(result, [one.type for one in arguments])
        return self.builder.call(module.globals.get(name) or ir.Function(module, kind, name), arguments)

    def is_greater(self, sides: Any, dtype: Any) -> Any:
        if isinstance(dtype, types.Float):
            return self.builder.fcmp_ordered(">", *sides)
        is_signed = getattr(dtype, "signed", False)
        return (self.builder.icmp_signed if is_signed else self.builder.icmp_unsigned)(">", *sides)

    def mask(self, number: int) -> Any:
        """Return which lanes lie below the count in an argument."""
        numbers = ir.Constant(ir.VectorType(_INT32, LANES), list(range(LANES)))
        return self.builder.icmp_signed("<", numbers, self.cast(number, _Lanes(types.int32)))


def _emits(result: Any, kinds: tuple[Any, ...], emit: Callable[[_Code], Any]) -> tuple[Any, Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = emit(_Code(context, builder, signature, values))
        return context.get_dummy_value() if result == types.none else value

    return result(*kinds), generate


def _masked(verb: str, dtype: Any) -> str:
    return f"llvm.masked.{verb}.v{LANES}{'f' if isinstance(dtype, types.Float) else 'i'}32.p0"


def filled(typing: Any, value: Any) -> Any:
    return _emits(_Lanes(value), (value,), lambda code: code.cast(0, _Lanes(value)))


def load(typing: Any, array: Any, at: Any) -> Any:
    return _emits(_Lanes(array.dtype), (array, at), lambda code: code.builder.load(code.pointer(0), align=4))


def store(typing: Any, array: Any, at: Any, values: Any) -> Any:
    def emit(code: _Code) -> None:
        code.builder.store(code.values[2], code.pointer(0), align=4)

    return _emits(types.none, (array, at, _Lanes(array.dtype)), emit)


def load_first(typing: Any, array: Any, at: Any, count: Any) -> Any:
    def emit(code: _Code) -> Any:
        zeros = ir.Constant(code.context.get_value_type(_Lanes(array.dtype)), None)
        arguments = code.pointer(0), _INT32(4), code.mask(2), zeros
        return code.call(_masked("load", array.dtype), zeros.type, *arguments)

    return _emits(_Lanes(array.dtype), (array, at, count), emit)


def store_first(typing: Any, array: Any, at: Any, count: Any, values: Any) -> Any:
    def emit(code: _Code) -> None:
        pointer, builder = code.pointer(0), code.builder
        # A masked store is slow on AMD's processors with AVX2, even if every lane is stored.
        is_whole = builder.icmp_signed(">=", code.cast(2, types.int32), _INT32(LANES))
        with builder.if_else(is_whole, likely=True) as (whole, part):
            with whole:
                builder.store(code.values[3], pointer, align=4)
            with part:
                arguments = code.values[3], pointer, _INT32(4), code.mask(2)
                code.call(_masked("store", array.dtype), ir.VoidType(), *arguments)

    return _emits(types.none, (array, at, count, _Lanes(array.dtype)), emit)


def prefetch(typing: Any, array: Any, at: Any) -> Any:
    def emit(code: _Code) -> None:
        to_read, into_every_cache, as_data = map(_INT32, (0, 3, 1))
        pointer = code.pointer(0, ir.IntType(8))
        code.call("llvm.prefetch.p0", ir.VoidType(), pointer, to_read, into_every_cache, as_data)

    return _emits(types.none, (array, at), emit)


def dot_pairs(typing: Any, pairs: Any, first: Any, other: Any, at: Any) -> Any:
    def emit(code: _Code) -> Any:
        builder, shorts, ints = code.builder, ir.VectorType(_INT16, 2 * LANES), ir.VectorType(_INT32, LANES)
        ours = builder.load(code.pointer(0, shorts), align=2)
        theirs = builder.bitcast(code.repeated(builder.load(code.pointer(2, _INT32), align=2)), shorts)
        for feature, (name, count) in _PAIR_INSTRUCTIONS.items():
            if processor().has(feature):
                parts = (range(2 * lane, 2 * (lane + count)) for lane in range(0, LANES, count))
                sides = ([code.picked(ours, part), code.picked(theirs, part)] for part in parts)
                sums = [code.call(f"llvm.x86.{name}", ir.VectorType(_INT32, count), *two) for two in sides]
                return code.picked(sums[0], range(LANES), sums[-1])
        evens, odds = (
            builder.mul(*(builder.sext(code.picked(side, places), ints) for side in (ours, theirs)))
            for places in (range(0, 2 * LANES, 2), range(1, 2 * LANES, 2))
        )
        return builder.add(evens, odds)

    return _emits(_Lanes(types.int32), (pairs, first, other, at), emit)


def as_floats(typing: Any, values: Any) -> Any:
    floats = ir.VectorType(ir.FloatType(), LANES)
    return _emits(_Lanes(types.float32), (values,), lambda code: code.builder.sitofp(*code.values, floats))


def as_ints(typing: Any, values: Any) -> Any:
    ints = ir.VectorType(_INT32, LANES)
    return _emits(_Lanes(types.int32), (values,), lambda code: code.builder.fptosi(*code.values, ints))


def highest(typing: Any, values: Any) -> Any:
    name = f"llvm.vector.reduce.fmax.v{LANES}f32"
    kinds = (_Lanes(types.float32),)
    return _emits(types.float32, kinds, lambda code: code.call(name, ir.FloatType(), *code.values))


def where_greater(typing: Any, ours: Any, theirs: Any, chosen: Any, otherwise: Any) -> Any:
    def emit(code: _Code) -> Any:
        return code.builder.select(code.is_greater(code.values[:2], ours.dtype), *code.values[2:])

    return _emits(chosen, (ours, ours, chosen, chosen), emit)


def _extreme(is_highest: bool) -> Callable[..., Any]:
    """numba compiles a function for each use of `min` and `max`, which takes longer than the kernel."""

    def choose(typing: Any, ours: Any, theirs: Any) -> Any:
        kind = typing.unify_types(types.unliteral(ours), types.unliteral(theirs))

        def emit(code: _Code) -> Any:
            ordered = code.values[::-1] if is_highest else code.values
            is_beaten = code.is_greater(ordered, getattr(kind, "dtype", kind))
            return code.builder.select(is_beaten, code.values[1], code.values[0])

        return _emits(kind, (kind, kind), emit)

    return choose


def _add_operator(function: Callable[..., Any], on_ints: str, on_floats: str = "") -> None:
    def typer(ours: Any, theirs: Any) -> Any:
        is_known = isinstance(ours, _Lanes) and (theirs == ours or isinstance(theirs, types.Number))
        return ours if is_known else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = signature.return_type
        sides = values[0], _Code(context, builder, signature, values).cast(1, kind)
        if isinstance(kind.dtype, types.Float):
            return getattr(builder, on_floats)(*sides, flags=_FLOAT_FLAGS)
        return getattr(builder, on_ints)(*sides)

    type_callable(function)(lambda _: typer)
    for kind in (_Lanes, types.Number):
        lower_builtin(function, _Lanes, kind)(generate)


_add_operator(operator.add, "add", "fadd")
_add_operator(operator.sub, "sub", "fsub")
_add_operator(operator.mul, "mul", "fmul")
_add_operator(operator.and_, "and_")

_NAMED = (
    filled,
    load,
    store,
    load_first,
    store_first,
    prefetch,
    dot_pairs,
    as_floats,
    as_ints,
    highest,
    where_greater,
)
INTRINSICS: dict[object, Any] = {
    **{getattr(lanes, one.__name__): intrinsic(one) for one in _NAMED},
    **dict.fromkeys((max, lanes.maximum), intrinsic(_extreme(is_highest=True))),
    min: intrinsic(_extreme(is_highest=False)),
}
"""What the compiler puts in the place of each function."""
