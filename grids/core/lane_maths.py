"""Comparisons, choices and functions for Lanes. Each also takes a single number, in kernels and from Python.

A comparison of Lanes gives Truths, which `&` and `|` combine, and which `where` and `anywhere` take in place of `if`.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from grids.core.compiled import inlined
from grids.core.lanes import Lanes
from grids.core.vectors import INLINE, LANES, TRUTHS, WHOLES, WIDTH, as_vector, define, on_lanes

Truths: TypeAlias = bool


def _comparison(symbol: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


for _function, _symbol in ((operator.lt, "<"), (operator.le, "<="), (operator.gt, ">"), (operator.ge, ">=")):
    define([_function], LANES, _comparison(_symbol), TRUTHS)
define([operator.and_], TRUTHS, lambda builder, a, b: builder.and_(a, b))
define([operator.or_], TRUTHS, lambda builder, a, b: builder.or_(a, b))


def where(condition: Truths, if_so: Lanes, if_not: Lanes) -> Lanes:
    """Lane by lane. Both are worked out, so the one that is not chosen may be NaN."""
    return if_so if condition else if_not


@intrinsic
def _select(_: Any, condition: Any, if_so: Any, if_not: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = zip(values, signature.args, (TRUTHS, LANES, LANES), strict=True)
        return builder.select(*(as_vector(context, builder, *each) for each in given))

    return LANES(condition, if_so, if_not), generate


@overload(where, strict=False, **INLINE)
def _where(condition, if_so, if_not):  # type: ignore[no-untyped-def]
    if condition == TRUTHS or LANES in (if_so, if_not):
        return lambda condition, if_so, if_not: _select(condition, if_so, if_not)
    return where


def _any_set(builder: Any, truths: Any) -> Any:
    return builder.icmp_unsigned("!=", builder.bitcast(truths, ir.IntType(WIDTH)), ir.IntType(WIDTH)(0))


@on_lanes(_any_set, TRUTHS, types.boolean)
def anywhere(condition: Truths) -> bool:
    """Whether it holds in any lane. Use it only to skip work that would change no lane."""
    return bool(condition)


def _instruction(name: str) -> Callable[[Any, Any], Any]:
    def emit(builder: Any, value: Any) -> Any:
        signature = ir.FunctionType(LANES.vector, [LANES.vector])
        return builder.call(cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v8f64"), [value])

    return emit


@on_lanes(_instruction("sqrt"))
def sqrt(x: Lanes) -> Lanes:
    return math.sqrt(x)


@on_lanes(_instruction("floor"))
def floor(x: Lanes) -> Lanes:
    return float(math.floor(x))


@on_lanes(_instruction("fabs"))
def magnitude(x: Lanes) -> Lanes:
    return abs(x)


def _exponent_bits(builder: Any, x: Any) -> Any:
    biased = builder.lshr(builder.bitcast(x, WHOLES.vector), WHOLES.constant(52))
    in_low_bits = builder.bitcast(builder.or_(biased, WHOLES.constant(0x433 << 52)), LANES.vector)
    return builder.fsub(in_low_bits, LANES.constant(2.0**52 + 1023))


def _mantissa_bits(builder: Any, x: Any) -> Any:
    fraction = builder.and_(builder.bitcast(x, WHOLES.vector), WHOLES.constant(2**52 - 1))
    return builder.bitcast(builder.or_(fraction, WHOLES.constant(1023 << 52)), LANES.vector)


@on_lanes(_exponent_bits)
def _exponent(x: Lanes) -> Lanes:
    return math.frexp(x)[1] - 1.0


@on_lanes(_mantissa_bits)
def _mantissa(x: Lanes) -> Lanes:
    return 2 * math.frexp(x)[0]


_SERIES = tuple(2 / (2 * power + 1) for power in range(10))


@inlined
def log(x: Lanes) -> Lanes:
    """The natural logarithm, to a few parts in 1e16. Arguments below 1e-300 count as 1e-300."""
    x = max(1e-300, x)
    is_high = _mantissa(x) > math.sqrt(2)
    near_one, doublings = _mantissa(x) * where(is_high, 0.5, 1.0), _exponent(x) + where(is_high, 1.0, 0.0)
    ratio = (near_one - 1) / (near_one + 1)  # the logarithm is twice its inverse hyperbolic tangent
    square, c = ratio * ratio, _SERIES
    fourth = square * square
    eighth = fourth * fourth
    low = (c[2] + c[3] * square) + (c[4] + c[5] * square) * fourth
    high = (c[6] + c[7] * square) + (c[8] + c[9] * square) * fourth
    return doublings * math.log(2) + ratio * (c[0] + (c[1] * square + fourth * (low + eighth * high)))
