"""Read and write arrays at eight places at once, so that a kernel can step eight scattered things as one.

Wholes are eight integers. An index is a tuple of Wholes and integers. With integers alone, each function here does
the same at one place, so a formula that uses them serves one thing as well as eight.
"""

import math
import operator
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from grids.core.lanes import Lanes
from grids.core.vectors import (
    INT32,
    LANES,
    TRUTHS,
    WHOLES,
    WIDTH,
    as_vector,
    define,
    on_lanes,
    shuffle,
    transposed,
    vector_of,
)

Wholes: TypeAlias = int  # to a reader and a type checker, an integer

define([operator.add], WHOLES, lambda builder, a, b: builder.add(a, b))
define([operator.sub], WHOLES, lambda builder, a, b: builder.sub(a, b))
define([operator.mul], WHOLES, lambda builder, a, b: builder.mul(a, b))
define([operator.and_], WHOLES, lambda builder, a, b: builder.and_(a, b))
define([operator.xor], WHOLES, lambda builder, a, b: builder.xor(a, b))
define([operator.rshift], WHOLES, lambda builder, a, b: builder.lshr(a, b))  # as if unsigned
define([operator.eq], WHOLES, lambda builder, a, b: builder.icmp_signed("==", a, b), TRUTHS)
define([operator.ne], WHOLES, lambda builder, a, b: builder.icmp_signed("!=", a, b), TRUTHS)

_CACHE_LINE = 64  # bytes
_SMALL = ir.VectorType(INT32, WIDTH)  # without AVX-512, only 32-bit integers convert to floats and back quickly


@on_lanes(lambda builder, x: builder.sext(builder.fptosi(x, _SMALL), WHOLES.vector), gives=WHOLES)
def whole(x: Lanes) -> Wholes:
    """Whole numbers within +-2e9, as integers."""
    return math.trunc(x)


@on_lanes(lambda builder, n: builder.sitofp(builder.trunc(n, _SMALL), LANES.vector), takes=WHOLES)
def as_lanes(n: Wholes) -> Lanes:
    """The opposite of `whole`."""
    return float(n)


class _RecordsType(types.Type):
    """Eight records, whose fields are read and set as Lanes or Wholes."""

    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(name=f"Eight({record})")


_POINTERS = ir.ArrayType(cgutils.voidptr_t, WIDTH)


@register_model(_RecordsType)
class _RecordsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _POINTERS)


def _vector_type(scalar: Any) -> Any:
    return LANES if scalar == types.float64 else WHOLES


@infer_getattr
class _Fields(AttributeTemplate):
    key = _RecordsType

    def generic_resolve(self, records: _RecordsType, name: str) -> Any:
        return _vector_type(records.record.typeof(name)) if name in records.record.fields else None


def _field_addresses(context: Any, builder: Any, records: _RecordsType, pointers: Any, name: str) -> list[Any]:
    kind, offset = context.get_data_type(records.record.typeof(name)), INT32(records.record.offset(name))
    starts = (builder.gep(builder.extract_value(pointers, lane), [offset]) for lane in range(WIDTH))
    return [builder.bitcast(start, kind.as_pointer()) for start in starts]


def _read(context: Any, builder: Any, addresses: list[Any], scalar: Any) -> Any:
    wide = _vector_type(scalar).scalar
    return vector_of(builder, [context.cast(builder, builder.load(address), scalar, wide) for address in addresses])


@lower_getattr_generic(_RecordsType)
def _get_field(context: Any, builder: Any, records: _RecordsType, pointers: Any, name: str) -> Any:
    addresses = _field_addresses(context, builder, records, pointers, name)
    return _read(context, builder, addresses, records.record.typeof(name))


@lower_setattr_generic(_RecordsType)
def _set_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    for lane, address in enumerate(_field_addresses(context, builder, signature.args[0], values[0], name)):
        builder.store(builder.extract_element(values[1], INT32(lane)), address)


def _addresses(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """Of the array and the index that are the first two arguments: eight, or one."""
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, values[0])
    parts = list(zip(cgutils.unpack_tuple(builder, values[1]), index_type, strict=True))

    def index(lane: int) -> list[Any]:
        return [
            builder.extract_element(part, INT32(lane))
            if kind == WHOLES
            else context.cast(builder, part, kind, types.intp)
            for part, kind in parts
        ]

    lanes = range(WIDTH if WHOLES in index_type else 1)
    return [cgutils.get_item_pointer(context, builder, array_type, array, index(lane)) for lane in lanes]


@intrinsic
def each(_: Any, array: Any, index: Any) -> Any:
    """each(array, index): the numbers or records there."""
    holds_records, is_batch = isinstance(array.dtype, types.Record), WHOLES in index

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = _addresses(context, builder, signature, values)
        if not is_batch:
            return context.unpack_value(builder, array.dtype, addresses[0])
        if holds_records:
            return cgutils.pack_array(builder, [builder.bitcast(address, cgutils.voidptr_t) for address in addresses])
        return _read(context, builder, addresses, array.dtype)

    eight = _RecordsType(array.dtype) if holds_records else _vector_type(array.dtype)
    return (eight if is_batch else array.dtype)(array, index), generate


@intrinsic
def wholes_in(_: Any, array: Any, row: Any) -> Any:
    """wholes_in(array, row): a row of eight 64-bit integers."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        table = context.make_array(array)(context, builder, values[0])
        index = [context.cast(builder, values[1], row, types.intp), cgutils.intp_t(0)]
        first = cgutils.get_item_pointer(context, builder, array, table, index)
        return vector_of(builder, [builder.load(builder.gep(first, [INT32(lane)])) for lane in range(WIDTH)])

    return (WHOLES(array, row), generate) if array.layout == "C" and array.dtype == types.int64 else None


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """prefetch(array, index): start bringing the records there, or the eight numbers from there on, into the cache."""
    size = array.dtype.size if isinstance(array.dtype, types.Record) else 0

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, INT32, INT32, INT32])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for address in _addresses(context, builder, signature, values):
            for offset in (*range(0, size, _CACHE_LINE), size - 1) if size else (0,):
                line = builder.gep(builder.bitcast(address, cgutils.voidptr_t), [INT32(offset)])
                builder.call(fetch, [line, INT32(1), INT32(3), INT32(1)])  # to write, soon, as data

    return types.none(array, index), generate


def _row_at(builder: Any, address: Any, length: int = WIDTH) -> Any:
    return builder.bitcast(address, ir.VectorType(ir.DoubleType(), length).as_pointer())


@intrinsic
def row_of(_: Any, array: Any, index: Any) -> Any:
    """row_of(array, index): a tuple of the eight numbers from there on along the last axis."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = [builder.load(_row_at(builder, at), align=8) for at in _addresses(context, builder, signature, values)]
        if len(rows) == 1:
            numbers = [builder.extract_element(rows[0], INT32(place)) for place in range(WIDTH)]
        else:
            numbers = transposed(builder, rows)
        return context.make_tuple(builder, signature.return_type, numbers)

    result = types.UniTuple(LANES if WHOLES in index else types.float64, WIDTH)
    return (result(array, index), generate) if array.layout == "C" and array.dtype == types.float64 else None


@intrinsic
def add_row(_: Any, array: Any, index: Any, amounts: Any, weight: Any) -> Any:
    """add_row(array, index, amounts, weight): add a tuple of up to eight, times a weight, from there on.

    The lanes add in turn, so several may have the same place.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        given = zip(cgutils.unpack_tuple(builder, values[2]), amounts, strict=True)
        vectors = [as_vector(context, builder, *pair, LANES) for pair in given]
        rows = transposed(builder, vectors + [LANES.constant(0.0)] * (WIDTH - len(vectors)))
        weights = as_vector(context, builder, values[3], weight, LANES)
        for lane, address in enumerate(_addresses(context, builder, signature, values)):
            row = shuffle(builder, rows[lane], rows[lane], list(range(len(vectors))))
            added = builder.fmul(row, shuffle(builder, weights, weights, [lane] * len(vectors)))
            target = _row_at(builder, address, len(vectors))
            builder.store(builder.fadd(builder.load(target, align=8), added), target, align=8)

    is_usable = array.layout == "C" and array.dtype == types.float64 and len(amounts) <= WIDTH
    return (types.none(array, index, amounts, weight), generate) if is_usable else None
