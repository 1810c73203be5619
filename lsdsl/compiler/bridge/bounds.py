"""The tests that keep compiled code inside its arrays and its stack, where numba's are slow or missing."""

import ctypes
import sys
from typing import Any

import numpy as np
from llvmlite import binding
from llvmlite import ir as llvm
from numba import types
from numba.core import cgutils

_OUT_OF_RANGE = "index is out of bounds"
_STACK_KEY = "lsdsl_stack_key"


def checked_index(context: Any, builder: Any, index: Any, kind: Any, size: Any) -> Any:
    """`index` counted from the front. numba wraps each index and then compares it twice, which in a
    typical delta is more work than the delta. Here one unsigned comparison settles the usual case."""
    index = context.cast(builder, index, kind, types.intp if kind.signed else types.uintp)
    cell = cgutils.alloca_once_value(builder, index)
    with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", index, size)):
        if kind.signed:
            builder.store(builder.add(index, size), cell)
        with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", builder.load(cell), size)):
            context.call_conv.return_user_exc(builder, IndexError, (_OUT_OF_RANGE,))
    return builder.load(cell)


def require_along_axis(array: Any, indices: Any, axis: Any) -> None:
    size = array.size if axis is None else array.shape[axis]
    for index in np.asarray(indices).flat:
        if not -size <= index < size:
            raise IndexError(_OUT_OF_RANGE)


# These take an array, indices and perhaps an axis, and numba's versions trust the indices.
TRUSTING = (np.take, np.take_along_axis, np.delete, (types.Array, "take"))


def _stack_room() -> int:
    """Half of the stack that a thread can count on."""
    if sys.platform != "linux":
        return 2**18
    import resource

    limit = resource.getrlimit(resource.RLIMIT_STACK)[0]
    return min(limit, 2**23) // 2 if limit > 0 else 2**20


def require_stack(context: Any, builder: Any) -> None:
    """Before a recursive call. Each thread remembers the highest frame from which it made one."""
    pointer, word = cgutils.voidptr_t, cgutils.intp_t

    def call(name: str, returns: Any, *arguments: Any) -> Any:
        kind = llvm.FunctionType(returns, [argument.type for argument in arguments])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    module = builder.module
    key = module.globals.get(_STACK_KEY) or llvm.GlobalVariable(module, cgutils.int8_t, _STACK_KEY)
    here = builder.ptrtoint(cgutils.alloca_once(builder, cgutils.int8_t), word)
    highest = builder.ptrtoint(call("PyThread_tss_get", pointer, key), word)
    highest = builder.select(builder.icmp_unsigned(">", here, highest), here, highest)
    call("PyThread_tss_set", cgutils.int32_t, key, builder.inttoptr(highest, pointer))
    too_deep = builder.icmp_unsigned(">", builder.sub(highest, here), word(_stack_room()))
    with cgutils.if_unlikely(builder, too_deep):
        context.call_conv.return_user_exc(builder, RecursionError, ("maximum recursion depth exceeded",))


def _create_stack_key() -> None:
    allocate, create = ctypes.pythonapi["PyThread_tss_alloc"], ctypes.pythonapi["PyThread_tss_create"]
    allocate.restype = ctypes.c_void_p
    key = allocate()
    create(ctypes.c_void_p(key))
    binding.add_symbol(_STACK_KEY, key)


_create_stack_key()
