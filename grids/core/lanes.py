"""Eight numbers that a kernel treats as one, so that plain formulas use the processor's vector units.

`Lanes` support + - * /, `min`, `max` and `exp`, with each other and with ordinary numbers. Each lane gets
exactly the IEEE result that it would get alone, whatever its neighbours hold and on any processor.
"""

import math
import operator
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from grids.core.arrays import Floats
from grids.core.compiled import inlined
from grids.core.vectors import INT32, LANES, WHOLES, WIDTH, as_vector, define, on_lanes, transposed

BLOCK_ROWS = 136

Lanes: TypeAlias = float  # to a reader and a type checker, a number
Block: TypeAlias = Any  # BLOCK_ROWS Lanes of scratch space, indexed like a list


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


define([operator.add, operator.iadd], LANES, lambda builder, a, b: builder.fadd(a, b))
define([operator.sub, operator.isub], LANES, lambda builder, a, b: builder.fsub(a, b))
define([operator.mul, operator.imul], LANES, lambda builder, a, b: builder.fmul(a, b))
define([operator.truediv, operator.itruediv], LANES, lambda builder, a, b: builder.fdiv(a, b))
define([min], LANES, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
define([max], LANES, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@overload(operator.neg, jit_options={"forceinline": True})
def _negate(value):  # type: ignore[no-untyped-def]
    return (lambda value: -1.0 * value) if value == LANES else None


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """spread(number): that number in every lane."""
    return LANES(number), lambda context, builder, _, values: as_vector(context, builder, values[0], number, LANES)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, values[0])
    pairs = zip(cgutils.unpack_tuple(builder, values[1]), index_type, strict=True)
    index = [context.cast(builder, value, kind, types.intp) for value, kind in pairs]
    return builder.bitcast(
        cgutils.get_item_pointer(context, builder, array_type, array, index), LANES.vector.as_pointer()
    )


def _holds_lanes(array: Any) -> bool:
    return array.layout == "C" and array.dtype == types.float64


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """load(array, (i, ..., n)): the numbers n to n + 7 along the last axis."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return (LANES(array, index), generate) if _holds_lanes(array) else None


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """store(array, (i, ..., n), lanes): the opposite of `load`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector = as_vector(context, builder, values[2], value, LANES)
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
        numbers = [builder.extract_element(values[0], INT32(lane)) for lane in range(WIDTH)]
        return context.make_tuple(builder, signature.return_type, numbers)

    return types.UniTuple(types.float64, WIDTH)(value), generate


@intrinsic
def pack(_: Any, numbers: Any) -> Any:
    """pack(numbers): a tuple of up to eight floats as Lanes, filled up with zeros."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = ir.Constant(LANES.vector, None)
        for lane, number in enumerate(cgutils.unpack_tuple(builder, values[0])):
            vector = builder.insert_element(vector, number, INT32(lane))
        return vector

    return LANES(numbers), generate


@inlined
def total(value: Lanes) -> float:
    """The sum of the lanes, in a fixed order."""
    a, b, c, d, e, f, g, h = unpack(value)
    return ((a + e) + (c + g)) + ((b + f) + (d + h))


@intrinsic
def new_block(_: Any) -> Any:
    """new_block(): scratch Lanes on the stack, not initialised. Use it in the function that made it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.alloca_once(builder, LANES.vector, size=BLOCK_ROWS)

    return types.CPointer(LANES)(), generate


@intrinsic
def transpose(_: Any, block: Any, first: Any) -> Any:
    """transpose(block, first): swap rows and lanes in the eight rows from `first`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        places = [builder.gep(builder.gep(values[0], [values[1]]), [INT32(row)]) for row in range(WIDTH)]
        rows = transposed(builder, [builder.load(place) for place in places])
        for row, place in zip(rows, places, strict=True):
            builder.store(row, place)

    return types.none(block, first), generate


_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, which is then found in the low bits
_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_TAYLOR = tuple(1 / math.factorial(power) for power in range(14))


def _shift_into_exponent(builder: Any, rounded: Any) -> Any:
    exponent = builder.add(builder.bitcast(rounded, WHOLES.vector), WHOLES.constant(1023))
    return builder.bitcast(builder.shl(exponent, WHOLES.constant(52)), LANES.vector)


@on_lanes(_shift_into_exponent)
def _power_of_two(rounded: Lanes) -> Lanes:
    return 2.0 ** (rounded - _ROUNDER)


@inlined
def _exponential(x: Lanes) -> tuple[Lanes, Lanes]:
    """e to the x is (1 + the first) times the second, which is a power of two."""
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
    return rest + square * (low + fourth * (middle + fourth * high)), _power_of_two(rounded)


@inlined
def exp(x: Lanes) -> Lanes:
    """e to the x, to a few parts in 1e16. Arguments beyond +-700 count as +-700."""
    excess, power = _exponential(x)
    return (1 + excess) * power


@inlined
def expm1(x: Lanes) -> Lanes:
    """exp(x) - 1, as accurate for a small x."""
    excess, power = _exponential(x)
    return excess * power + (power - 1)
