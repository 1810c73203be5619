"""Showing that a compiled function needs no reference counts, which cost more than a whole move.

It needs none if all its arrays are its arguments, constants or views of these, and it returns none of
them: its caller keeps them alive. Any other function is counted as numba counts it.
"""

from collections.abc import Iterable
from typing import Any

from numba import types
from numba.core import ir

_REGROUPING = {"build_tuple", "cast", "null", "undef", "getiter", "iternext", "pair_first", "exhaust_iter"}
_VIEW_ATTRIBUTES = {"T", "flat"}
_HANDING_TO_PYTHON = (types.ObjModeDispatcher, types.ExternalFunctionPointer)


def holds_references(context: Any, kind: Any) -> bool:
    return isinstance(kind, types.Generator) or context.data_model_manager[kind].contains_nrt_meminfo()


def is_plain(context: Any, kind: Any) -> bool:
    """Unlike a list, an array or a tuple cannot let go of what it holds."""
    if isinstance(kind, types.BaseTuple):
        return all(is_plain(context, member) for member in kind)
    return type(kind) is types.Array or not holds_references(context, kind)


def _makes_a_view(index: Any) -> bool:
    parts: Iterable[Any] = index if isinstance(index, types.BaseTuple) else (index,)
    simple = types.Integer | types.SliceType | types.NoneType | types.EllipsisType
    return all(isinstance(part, simple) for part in parts)


def _is_borrowed(context: Any, value: Any, kind: Any, function: Any) -> bool:
    if isinstance(value, ir.Var):
        return True
    if not isinstance(value, ir.Expr):
        return is_plain(context, kind)
    if value.op == "call":
        return getattr(function.typemap[value.func.name], "typing_key", None) in (enumerate, zip)
    if value.op not in ("getattr", "getitem", "static_getitem"):
        return value.op in _REGROUPING
    owner = function.typemap[value.value.name]
    if isinstance(owner, types.BaseTuple):
        return value.op != "getattr" or value.attr in getattr(owner, "fields", ()) or _is_method(kind)
    if not isinstance(owner, types.Array):
        return False
    if value.op == "getattr":
        return value.attr in _VIEW_ATTRIBUTES or _is_method(kind)
    index = value.index_var if value.op == "static_getitem" else value.index
    return index is not None and _makes_a_view(function.typemap[index.name])


def _is_method(kind: Any) -> bool:
    return isinstance(kind, types.BoundFunction)


def only_borrows(context: Any, function: Any, blocks: Iterable[Any]) -> bool:
    """`function` is numba's descriptor, with the types of all variables in `blocks`."""
    if holds_references(context, function.restype):
        return False
    if any(isinstance(kind, _HANDING_TO_PYTHON) for kind in function.typemap.values()):
        return False
    return all(is_plain(context, kind) for kind in function.argtypes) and all(
        _is_borrowed(context, statement.value, kind, function)
        for block in blocks
        for statement in block.find_insts(ir.Assign)
        if holds_references(context, kind := function.typemap[statement.target.name])
    )
