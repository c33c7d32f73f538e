"""Vectors of 32 integers for compiled code.

The scan's loops are too short for the compiler to vectorise well, so they name their vectors.
LLVM maps these onto whatever the processor has: AVX-512, AVX2, SSE or NEON. Arithmetic wraps
around, and nothing checks an index.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model
from numpy.typing import DTypeLike, NDArray

LANES = 32
WIDE = 4 * LANES
CACHE_LINE = 64


def aligned(size: int, dtype: DTypeLike) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no vector straddles two."""
    length = size * np.dtype(dtype).itemsize
    raw = np.zeros(length + CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % CACHE_LINE
    return raw[start : start + length].view(dtype)


class Vector(types.Type):
    def __init__(self, bits: int, lanes: int) -> None:
        self.bits, self.lanes = bits, lanes
        super().__init__(f"Vector{lanes}x{bits}")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(ir.IntType(vector.bits), vector.lanes))


def _address(context: Any, builder: Any, array: Any, vector: Vector, arguments: Any) -> Any:
    data = context.make_array(array)(context, builder, arguments[0]).data
    pointer = context.get_value_type(vector).as_pointer()
    return builder.bitcast(builder.gep(data, [arguments[1]]), pointer)


def _loader(lanes: int) -> Any:
    @intrinsic
    def load(_: Any, array: Any, index: Any) -> Any:
        vector = Vector(array.dtype.bitwidth, lanes)

        def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            return builder.load(_address(context, builder, array, vector, arguments), align=1)

        return vector(array, types.int64), emit

    return load


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, array, vector, arguments), align=1)

    return types.void(array, types.int64, vector), emit


@intrinsic
def highest_like(_: Any, array: Any) -> Any:
    """The greatest value of the array's type, in every lane."""
    vector = Vector(array.dtype.bitwidth, LANES)

    def emit(context: Any, *_: Any) -> Any:
        return ir.Constant(context.get_value_type(vector), [2 ** (vector.bits - 1) - 1] * LANES)

    return vector(array), emit


def _lane_by_lane(operation: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        return left(left, left), lambda _, builder, __, pair: operation(builder, *pair)

    return apply


def _delay(lanes: int) -> Callable[[Any, Any, Any], Any]:
    order = ir.Constant(
        ir.VectorType(ir.IntType(32), LANES), list(range(LANES - lanes, 2 * LANES - lanes))
    )
    return lambda builder, before, now: builder.shuffle_vector(before, now, order)


# The vector that starts at an index of a flat array.
load, load_wide = _loader(LANES), _loader(WIDE)

add = _lane_by_lane(lambda builder, a, b: builder.add(a, b))
subtract = _lane_by_lane(lambda builder, a, b: builder.sub(a, b))
least = _lane_by_lane(lambda builder, a, b: builder.select(builder.icmp_signed("<", a, b), a, b))

# Given two consecutive vectors of a series, the second as it was so many lanes earlier.
delay_1, delay_2, delay_4, delay_8 = (_lane_by_lane(_delay(lanes)) for lanes in (1, 2, 4, 8))


@intrinsic
def not_negative(_: Any, vector: Any) -> Any:
    """An integer with a bit set for each lane that is zero or more."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flags = builder.icmp_signed(">=", arguments[0], ir.Constant(arguments[0].type, None))
        return builder.zext(builder.bitcast(flags, ir.IntType(LANES)), ir.IntType(64))

    return types.int64(vector), emit


def _lanes_above(builder: Any, vector: Any, bar: Any) -> Any:
    kind, zero = vector.type, ir.Constant(ir.IntType(32), 0)
    first = builder.insert_element(ir.Constant(kind, None), bar, zero)
    every = ir.Constant(ir.VectorType(zero.type, kind.count), None)
    flags = builder.icmp_signed(">", vector, builder.shuffle_vector(first, first, every))
    return builder.bitcast(flags, ir.IntType(kind.count))


@intrinsic
def above(_: Any, vector: Any, bar: Any) -> Any:
    """An integer with a bit set for each lane that is above the bar, which has a lane's type."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.zext(_lanes_above(builder, *arguments), ir.IntType(64))

    return types.int64(vector, bar), emit


@intrinsic
def any_above(_: Any, vector: Any, bar: Any) -> Any:
    """Whether `above` has a bit set. It takes wide vectors too."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide, bar = arguments
        highest = None
        for first in range(0, vector.lanes, LANES):
            order = ir.VectorType(ir.IntType(32), LANES)(list(range(first, first + LANES)))
            part = builder.shuffle_vector(wide, wide, order)
            if highest is not None:
                part = builder.select(builder.icmp_signed(">", part, highest), part, highest)
            highest = part
        return builder.icmp_unsigned(
            "!=", _lanes_above(builder, highest, bar), ir.IntType(LANES)(0)
        )

    return types.boolean(vector, bar), emit


@intrinsic
def first_lane(_: Any, flags: Any) -> Any:
    """The position of the lowest bit that is set."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.Constant(ir.IntType(1), 0))

    return types.int64(types.int64), emit
