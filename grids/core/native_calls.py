"""A call of a kernel, kept as an array of words, so that compiled code can make it without knowing its types.

The words are a stub, which is compiled for the arguments' types; the kernel's address; its result; whether it raised
an error; where each argument lies, in bytes from the array's start; and the arguments as numba holds them.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

STUB, TARGET, RESULT, FAILED, ARGUMENTS = range(5)
_WORD, _BYTE = ir.IntType(64), ir.IntType(8)
_STUB = ir.FunctionType(ir.VoidType(), [_WORD.as_pointer(), _WORD])  # of the array, and the call's first word


def _word(builder: Any, words: Any, at: Any, place: int) -> Any:
    return builder.gep(words, [builder.add(at, _WORD(place))])


def _new_stub(context: Any, module: Any, kinds: list[Any]) -> Any:
    stub = ir.Function(module, _STUB, module.get_unique_name("stub"))
    stub.linkage = "internal"
    builder, (words, at) = ir.IRBuilder(stub.append_basic_block()), stub.args
    arguments = []
    for place, kind in enumerate(kinds):
        offset = builder.load(_word(builder, words, at, ARGUMENTS + place))
        address = builder.inttoptr(builder.add(builder.ptrtoint(words, _WORD), offset), _BYTE.as_pointer())
        arguments.append(builder.load(builder.bitcast(address, context.get_value_type(kind).as_pointer()), align=8))
    # A kernel writes its result into a word that starts at 0, so one that returns nothing leaves that.
    callee = context.call_conv.get_function_type(types.int64, kinds).as_pointer()
    target = builder.inttoptr(builder.load(_word(builder, words, at, TARGET)), callee)
    status, result = context.call_conv.call_function(builder, target, types.int64, kinds, arguments)
    builder.store(result, _word(builder, words, at, RESULT))
    builder.store(builder.zext(status.is_error, _WORD), _word(builder, words, at, FAILED))
    builder.ret_void()
    return stub


@intrinsic
def note_call(_: Any, array: Any, first: Any, arguments: Any) -> Any:
    """note_call(words, at, arguments): write all but the kernel's address, if there is room. Returns the end."""
    kinds = list(arguments)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        table, at = context.make_array(array)(context, builder, values[0]), values[1]
        places = [ARGUMENTS + len(kinds)]
        for kind in kinds:
            places.append(places[-1] + -(-context.get_abi_sizeof(context.get_value_type(kind)) // 8))
        end = builder.add(at, _WORD(places[-1]))
        with builder.if_then(builder.icmp_signed("<=", end, table.nitems)):
            stub = _new_stub(context, builder.module, kinds)
            builder.store(builder.ptrtoint(stub, _WORD), _word(builder, table.data, at, STUB))
            for number, value in enumerate(cgutils.unpack_tuple(builder, values[2])):
                room = _word(builder, table.data, at, places[number])
                builder.store(value, builder.bitcast(room, value.type.as_pointer()), align=8)
                offset = builder.sub(builder.ptrtoint(room, _WORD), builder.ptrtoint(table.data, _WORD))
                builder.store(offset, _word(builder, table.data, at, ARGUMENTS + number))
        return end

    return types.int64(array, types.int64, arguments), generate


@intrinsic
def call_noted(_: Any, array: Any, first: Any) -> Any:
    """call_noted(words, at): make that call. Returns whether it had a result or raised an error."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words, at = context.make_array(array)(context, builder, values[0]).data, values[1]
        builder.call(builder.inttoptr(builder.load(_word(builder, words, at, STUB)), _STUB.as_pointer()), [words, at])
        news = builder.or_(*(builder.load(_word(builder, words, at, place)) for place in (RESULT, FAILED)))
        return builder.icmp_signed("!=", news, _WORD(0))

    return types.boolean(array, types.int64), generate


@intrinsic
def machine_seconds(_: Any, clock: Any) -> Any:
    """machine_seconds(clock): as `time.clock_gettime`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        time, whole, real = cgutils.alloca_once(builder, _WORD, size=2), ir.IntType(32), ir.DoubleType()
        read = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(whole, [whole, time.type]), "clock_gettime"
        )
        builder.call(read, [builder.trunc(values[0], whole), time])
        seconds, nanoseconds = (builder.sitofp(builder.load(builder.gep(time, [_WORD(n)])), real) for n in (0, 1))
        return builder.fadd(seconds, builder.fmul(nanoseconds, real(1e-9)))

    return types.float64(types.int64), generate
