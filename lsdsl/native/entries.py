"""How compiled code reads a violation that is an array, or a tuple, list or dict of numbers and arrays."""

from typing import Any

from numba import types
from numba.extending import overload

from lsdsl.model.constraints import fill_entries, positive_sum

_NUMBERS = types.Integer | types.Float | types.Boolean


def _fill_number(value: Any, entries: Any, at: int) -> int:
    if at < len(entries):
        entries[at] = value
    return at + 1


def _fill_items(value: Any, entries: Any, at: int) -> int:
    for item in value:
        at = fill_entries(item, entries, at)
    return at


def _sum_items(value: Any) -> float:
    total = 0.0
    for item in value:
        total += positive_sum(item)
    return total


def _kind(value: Any) -> str:
    if isinstance(value, types.BaseTuple):
        return "tuple" if len(value) else "nothing"
    kinds = (_NUMBERS, "number"), (types.Array, "array"), (types.DictType | types.LiteralStrKeyDict, "dict")
    return next((name for kind, name in kinds if isinstance(value, kind)), "items")


_FILLING = {
    "number": _fill_number,
    "array": lambda value, entries, at: fill_entries(value.flat, entries, at),
    "dict": lambda value, entries, at: fill_entries(value.values(), entries, at),
    "tuple": lambda value, entries, at: fill_entries(value[1:], entries, fill_entries(value[0], entries, at)),
    "nothing": lambda value, entries, at: at,
    "items": _fill_items,
}
_SUMMING = {
    "number": lambda value: 0.0 if value <= 0 else value * 1.0,
    "array": lambda value: positive_sum(value.flat),
    "dict": lambda value: positive_sum(value.values()),
    "tuple": lambda value: positive_sum(value[0]) + positive_sum(value[1:]),
    "nothing": lambda value: 0.0,
    "items": _sum_items,
}
overload(fill_entries, strict=False)(lambda value, entries, at: _FILLING[_kind(value)])
overload(positive_sum, strict=False, jit_options={"forceinline": True})(lambda value: _SUMMING[_kind(value)])
