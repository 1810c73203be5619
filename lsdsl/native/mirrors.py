"""How a kernel calls the machine code of a derived model."""

from typing import Any

from llvmlite import ir as llvm
from numba import types
from numba.core import cgutils

from lsdsl.derived import mirror
from lsdsl.native.intrinsics import primitive

_WORD = llvm.IntType(64)
_FUNCTION = llvm.FunctionType(_WORD, [_WORD.as_pointer(), _WORD, _WORD, _WORD])


def _call(context: Any, builder: Any, signature: Any, arguments: Any, *given: Any) -> Any:
    memory = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    address = builder.load(builder.gep(memory, [arguments[1]]))
    return builder.call(builder.inttoptr(address, _FUNCTION.as_pointer()), [memory, *given])


@primitive(mirror.run, lambda memory, function, first, second, third: types.int64)
def _run(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    numbers = zip(arguments[2:], signature.args[2:], strict=True)
    return _call(
        context, builder, signature, arguments, *(context.cast(builder, *n, types.int64) for n in numbers)
    )


def _type_run_on(memory: Any, function: Any, array: Any) -> Any:
    return types.int64 if array.layout == "C" and array.dtype.bitwidth == 64 else None


@primitive(mirror.run_on, _type_run_on)
def _run_on(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[2])(context, builder, arguments[2])
    given = builder.ptrtoint(array.data, _WORD), array.nitems, cgutils.intp_t(0)
    return _call(context, builder, signature, arguments, *given)


@primitive(mirror.bits_of, lambda value: types.int64)
def _bits_of(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    wide = types.float64 if isinstance(signature.args[0], types.Float) else types.int64
    return builder.bitcast(context.cast(builder, arguments[0], signature.args[0], wide), _WORD)


@primitive(mirror.float_of, lambda bits: types.float64)
def _float_of(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], llvm.DoubleType())
