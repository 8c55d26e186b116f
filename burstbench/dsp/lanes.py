"""Eight complex numbers as one SIMD value, for compiled loops.

numba cannot prove that an FFT's butterflies do not overlap, and so leaves most of the CPU's vector
width unused. Here each operation is one LLVM vector instruction or a few, on any CPU. Lanes are
added, subtracted, and multiplied by each other, a float32 or a complex64.
"""

# mypy: allow-untyped-decorators, allow-subclassing-any
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
_INDEX = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), 2 * LANES)  # I and Q in turn, as in a complex array.
_FUSED = ("contract",)


class LanesType(types.Type):
    """numba's name for such a value."""


_LANES = LanesType("lanes")
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def _per_float(value_at: Callable[[int], float], kind: ir.Type = _INDEX) -> ir.Constant:
    return ir.Constant(ir.VectorType(kind, 2 * LANES), [value_at(k) for k in range(2 * LANES)])


def _everywhere(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    first = builder.insert_element(ir.VectorType(value.type, 2 * LANES)(None), value, _INDEX(0))
    return builder.shuffle_vector(first, first, _per_float(lambda _: 0))


def _repeated(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    real, imag = (_everywhere(builder, builder.extract_value(value, part)) for part in (0, 1))
    return builder.shuffle_vector(real, imag, _per_float(lambda k: k % 2 * 2 * LANES))


def _item(context: Any, builder: ir.IRBuilder, kind: Any, array: Any, at: Any, item: Any) -> Any:
    """A pointer to the `at`th `item` in a contiguous array."""
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, item.as_pointer()), [at])


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """The `row`th eight values of a contiguous complex64 array."""

    def emit(context: Any, builder: ir.IRBuilder, _: Any, given: Any) -> Any:
        return builder.load(_item(context, builder, array, given[0], given[1], _FLOATS), align=4)

    return _LANES(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, row: Any, lanes: Any) -> Any:
    """The reverse of `load`."""

    def emit(context: Any, builder: ir.IRBuilder, _: Any, given: Any) -> None:
        place = _item(context, builder, array, given[0], given[1], _FLOATS)
        builder.store(given[2], place, align=4)

    return types.none(array, types.intp, _LANES), emit


@intrinsic
def repeated(_: Any, value: Any) -> Any:
    """A complex number in every lane."""
    return _LANES(types.complex64), lambda _, builder, __, given: _repeated(builder, given[0])


@intrinsic
def gather(_: Any, data: Any, kind: Any, first: Any, stride: Any) -> Any:
    """Every `stride`th of the (I, Q) pairs in `data`, whose `kind` is an integer or float32."""

    def emit(context: Any, builder: ir.IRBuilder, _: Any, given: Any) -> Any:
        array, _, at, step = given
        pair = ir.IntType(2 * kind.dtype.bitwidth)
        words = ir.VectorType(pair, LANES)(None)
        for lane in range(LANES):
            word = builder.load(_item(context, builder, data, array, at, pair), align=1)
            words, at = builder.insert_element(words, word, _INDEX(lane)), builder.add(at, step)
        values = builder.bitcast(words, ir.VectorType(context.get_data_type(kind.dtype), 16))
        if kind.dtype == types.float32:
            return values
        return (builder.sitofp if kind.dtype.signed else builder.uitofp)(values, _FLOATS)

    return _LANES(data, kind, types.intp, types.intp), emit


@intrinsic
def prefetch(_: Any, data: Any, at: Any) -> Any:
    """Asks for a byte to be brought into the cache. It may lie past the end."""

    def emit(context: Any, builder: ir.IRBuilder, _: Any, given: Any) -> None:
        place = _item(context, builder, data, given[0], given[1], ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [place.type, *[_INDEX] * 3])
        ask = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(ask, [place, _INDEX(0), _INDEX(3), _INDEX(1)])

    return types.none(data, types.intp), emit


@intrinsic
def add_scattered(_: Any, iq: Any, first: Any, stride: Any, lanes: Any) -> Any:
    """Adds the lanes to every `stride`th value of a contiguous complex64 array."""

    def emit(context: Any, builder: ir.IRBuilder, _: Any, given: Any) -> None:
        array, at, step, values = given
        for lane in range(LANES):
            parts = ir.VectorType(_INDEX, 2)([2 * lane, 2 * lane + 1])
            value = builder.shuffle_vector(values, values, parts)
            place, at = _item(context, builder, iq, array, at, value.type), builder.add(at, step)
            builder.store(builder.fadd(builder.load(place, align=4), value), place, align=4)

    return types.none(iq, types.intp, types.intp, _LANES), emit


@intrinsic
def power(_: Any, lanes: Any, first: Any, stop: Any) -> Any:
    """The sum of the squared magnitudes in lanes first..stop."""

    def emit(_: Any, builder: ir.IRBuilder, __: Any, given: Any) -> Any:
        lane, values = _per_float(lambda k: k // 2), given[0]
        low, high = (_everywhere(builder, bound) for bound in given[1:])
        on = builder.and_(
            builder.icmp_signed(">=", lane, low), builder.icmp_signed("<", lane, high)
        )
        squares = builder.select(on, builder.fmul(values, values), _FLOATS(None))
        kind = ir.FunctionType(ir.FloatType(), [ir.FloatType(), _FLOATS])
        add = cgutils.get_or_insert_function(builder.module, kind, "llvm.vector.reduce.fadd.v16f32")
        return builder.call(add, [ir.FloatType()(-0.0), squares], fastmath=("reassoc",))

    return types.float32(_LANES, types.int32, types.int32), emit


def _times(builder: ir.IRBuilder, lanes: ir.Value, other: ir.Value) -> ir.Value:
    real = builder.shuffle_vector(other, other, _per_float(lambda k: k & ~1))
    imag = builder.shuffle_vector(other, other, _per_float(lambda k: k | 1))
    imag = builder.fmul(imag, _per_float(lambda k: k % 2 * 2.0 - 1, ir.FloatType()))
    swapped = builder.shuffle_vector(lanes, lanes, _per_float(lambda k: k ^ 1))
    straight, crossed = (builder.fmul(*p, flags=_FUSED) for p in ((lanes, real), (swapped, imag)))
    return builder.fadd(straight, crossed, flags=_FUSED)


def _define(symbol: Any, other: types.Type, emit: Callable[..., ir.Value]) -> None:
    type_callable(symbol)(lambda _: lambda a, b: _LANES if (a, b) == (_LANES, other) else None)
    lower_builtin(symbol, _LANES, other)(lambda _, builder, __, given: emit(builder, *given))


_define(operator.add, _LANES, ir.IRBuilder.fadd)
_define(operator.sub, _LANES, ir.IRBuilder.fsub)
_define(operator.mul, types.float32, lambda b, lanes, by: b.fmul(lanes, _everywhere(b, by)))
_define(operator.mul, types.complex64, lambda b, lanes, by: _times(b, lanes, _repeated(b, by)))
_define(operator.mul, _LANES, _times)
