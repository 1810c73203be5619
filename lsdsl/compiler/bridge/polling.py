"""Letting Ctrl-C into the `while` loops of a function that numba compiles."""

from typing import Any

from llvmlite import ir as llvm
from numba.core import cgutils
from numba.core.analysis import compute_cfg_from_blocks

from lsdsl.compiler.heap import TURNS_BETWEEN_POLLS


def heads_of_while_loops(blocks: dict[int, Any]) -> list[Any]:
    """A `for` loop ends by itself, and a poll would keep it from being vectorised."""
    heads = (blocks[label] for label in compute_cfg_from_blocks(blocks).loops())
    return [head for head in heads if not any(head.find_exprs("iternext"))]


def poll(context: Any, builder: Any) -> None:
    """Now and then it runs Python's signal handlers, and returns with what they raise."""
    counter = cgutils.alloca_once(builder, cgutils.intp_t, zfill=False)
    with builder.goto_entry_block():
        builder.store(cgutils.intp_t(0), counter)
    builder.store(turns := builder.add(builder.load(counter), cgutils.intp_t(1)), counter)
    with cgutils.if_unlikely(builder, builder.icmp_signed(">", turns, cgutils.intp_t(TURNS_BETWEEN_POLLS))):
        builder.store(cgutils.intp_t(0), counter)
        python, kind = context.get_python_api(builder), llvm.FunctionType(cgutils.int32_t, [])
        lock = python.gil_ensure()
        failed = builder.call(cgutils.get_or_insert_function(builder.module, kind, "PyErr_CheckSignals"), [])
        python.gil_release(lock)
        with builder.if_then(cgutils.is_not_null(builder, failed)):
            context.call_conv.return_exc(builder)
