"""Eight numbers that a kernel treats as one, so that plain formulas use the processor's vector units.

`Lanes` support + - * /, `min`, `max` and `exp`, with each other and with ordinary numbers. Each lane gets
exactly the IEEE result that it would get alone, whatever its neighbours hold and on any processor.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from grids.core.arrays import Floats
from grids.core.compiled import inlined

WIDTH = 8
BLOCK_ROWS = 136

Lanes: TypeAlias = float  # to a reader and a type checker, a number
Block: TypeAlias = Any  # BLOCK_ROWS Lanes of scratch space, indexed like a list

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INT32 = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_lanes = _LanesType()


def padded(count: int) -> int:
    """`count` rounded up to whole Lanes."""
    return -(-count // WIDTH) * WIDTH


def groups_of(width: int) -> tuple[int, ...]:
    """Where each Lanes of a row starts. A tuple's length is known when compiling, so loops over it unroll."""
    return tuple(range(0, width, WIDTH))


def aligned_zeros(*shape: int) -> Floats:
    """Zeros that start on a cache line. Otherwise every `load` straddles two, and takes about twice as long."""
    size = math.prod(shape)
    memory = np.zeros(size + WIDTH)
    skipped = -memory.ctypes.data // memory.itemsize % WIDTH
    return memory[skipped : skipped + size].reshape(shape)


def _shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INT32, WIDTH), picks))


def _as_vector(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    if numba_type == _lanes:
        return value
    number = context.cast(builder, value, numba_type, types.float64)
    one = builder.insert_element(ir.Constant(_VECTOR, None), number, _INT32(0))
    return _shuffle(builder, one, one, [0] * WIDTH)


def _define(functions: list[Callable[..., Any]], emit: Callable[[Any, Any, Any], Any]) -> None:
    """Make each of the two-argument `functions` work on Lanes, as the instructions that `emit` builds."""

    @intrinsic
    def operation(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(values, signature.args, strict=True)
            return emit(builder, *(_as_vector(context, builder, *pair) for pair in pairs))

        return _lanes(left, right), generate

    def choose(left, right):  # type: ignore[no-untyped-def]  # numba compares this signature with the lambda's
        if _lanes in (left, right):
            return lambda left, right: operation(left, right)
        return None

    for function in functions:
        overload(function, jit_options={"forceinline": True})(choose)


_define([operator.add, operator.iadd], lambda builder, a, b: builder.fadd(a, b))
_define([operator.sub, operator.isub], lambda builder, a, b: builder.fsub(a, b))
_define([operator.mul, operator.imul], lambda builder, a, b: builder.fmul(a, b))
_define([operator.truediv, operator.itruediv], lambda builder, a, b: builder.fdiv(a, b))
_define([min], lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_define([max], lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@overload(operator.neg, jit_options={"forceinline": True})
def _negate(value):  # type: ignore[no-untyped-def]
    return (lambda value: -1.0 * value) if value == _lanes else None


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """spread(number): that number in every lane."""
    return _lanes(number), lambda context, builder, _, values: _as_vector(context, builder, values[0], number)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, values[0])
    pairs = zip(cgutils.unpack_tuple(builder, values[1]), index_type, strict=True)
    index = [context.cast(builder, value, kind, types.intp) for value, kind in pairs]
    return builder.bitcast(cgutils.get_item_pointer(context, builder, array_type, array, index), _VECTOR.as_pointer())


def _holds_lanes(array: Any) -> bool:
    return array.layout == "C" and array.dtype == types.float64


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """load(array, (i, ..., n)): the numbers n to n + 7 along the last axis."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return (_lanes(array, index), generate) if _holds_lanes(array) else None


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """store(array, (i, ..., n), lanes): the opposite of `load`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector = _as_vector(context, builder, values[2], value)
        builder.store(vector, _address(context, builder, signature, values), align=8)

    return (types.none(array, index, value), generate) if _holds_lanes(array) else None


@inlined
def add_to(array: Any, index: tuple[int, ...], value: Lanes) -> None:
    """Add Lanes to the numbers that `load` would give."""
    store(array, index, load(array, index) + value)


@intrinsic
def unpack(_: Any, value: Any) -> Any:
    """unpack(lanes): a tuple of its numbers."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        numbers = [builder.extract_element(values[0], _INT32(lane)) for lane in range(WIDTH)]
        return context.make_tuple(builder, signature.return_type, numbers)

    return types.UniTuple(types.float64, WIDTH)(value), generate


@intrinsic
def pack(_: Any, numbers: Any) -> Any:
    """pack(numbers): a tuple of up to eight floats as Lanes, filled up with zeros."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = ir.Constant(_VECTOR, None)
        for lane, number in enumerate(cgutils.unpack_tuple(builder, values[0])):
            vector = builder.insert_element(vector, number, _INT32(lane))
        return vector

    return _lanes(numbers), generate


@inlined
def total(value: Lanes) -> float:
    """The sum of the lanes, in a fixed order."""
    a, b, c, d, e, f, g, h = unpack(value)
    return ((a + e) + (c + g)) + ((b + f) + (d + h))


@intrinsic
def new_block(_: Any) -> Any:
    """new_block(): scratch Lanes on the stack, not initialised. Use it in the function that made it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.alloca_once(builder, _VECTOR, size=BLOCK_ROWS)

    return types.CPointer(_lanes)(), generate


@intrinsic
def transpose(_: Any, block: Any, first: Any) -> Any:
    """transpose(block, first): swap rows and lanes in the eight rows from `first`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        places = [builder.gep(builder.gep(values[0], [values[1]]), [_INT32(row)]) for row in range(WIDTH)]
        rows = [builder.load(place) for place in places]
        for bit in (1, 2, 4):
            low = [WIDTH + lane - bit if lane & bit else lane for lane in range(WIDTH)]
            high = [WIDTH + lane if lane & bit else lane + bit for lane in range(WIDTH)]
            rows = [
                _shuffle(builder, rows[row & ~bit], rows[row | bit], high if row & bit else low) for row in range(WIDTH)
            ]
        for row, place in zip(rows, places, strict=True):
            builder.store(row, place)

    return types.none(block, first), generate


_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, which is then found in the low bits
_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_TAYLOR = tuple(1 / math.factorial(power) for power in range(14))


@intrinsic
def _power_of_two(_: Any, rounded: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        integers = ir.VectorType(ir.IntType(64), WIDTH)
        exponent = builder.add(builder.bitcast(values[0], integers), ir.Constant(integers, [1023] * WIDTH))
        return builder.bitcast(builder.shl(exponent, ir.Constant(integers, [52] * WIDTH)), _VECTOR)

    return _lanes(rounded), generate


@inlined
def exp(x: Lanes) -> Lanes:
    """e to the x, to a few parts in 1e16. Arguments beyond +-700 count as +-700."""
    x = min(700.0, max(-700.0, x))
    rounded = x * math.log2(math.e) + _ROUNDER
    doublings = rounded - _ROUNDER
    rest = (x - doublings * _LN2_HIGH) - doublings * _LN2_LOW
    square = rest * rest
    fourth, c = square * square, _TAYLOR
    # Grouped so that the processor can work on several terms at once.
    low = (c[2] + c[3] * rest) + (c[4] + c[5] * rest) * square
    middle = (c[6] + c[7] * rest) + (c[8] + c[9] * rest) * square
    high = (c[10] + c[11] * rest) + (c[12] + c[13] * rest) * square
    return (1 + (rest + square * (low + fourth * (middle + fourth * high)))) * _power_of_two(rounded)
