"""Lists, dicts and objects as values that compiled code can read. They are copies, and cannot be changed."""

import keyword
import zlib
from collections import namedtuple
from collections.abc import Mapping
from functools import cache
from inspect import isroutine
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

_DEEPEST = 6


class Ragged(NamedTuple):
    """A list of arrays of different lengths."""

    items: Any
    starts: Any


class Lookup(NamedTuple):
    """A dict or set whose keys are numbers, or tuples of them. `order` sorts the rows of `rows`."""

    keys: Any
    values: Any
    rows: Any
    order: Any


class Sparse(NamedTuple):
    shape: tuple[int, int]
    indptr: Any
    indices: Any
    data: Any


class Unconvertible(Exception):
    pass


def field_of(key: str) -> str:
    is_plain = key.isidentifier() and not key.startswith("_") and not keyword.iskeyword(key)
    return key if is_plain else f"key{zlib.crc32(key.encode())}"


@cache
def record_type(fields: tuple[str, ...]) -> Any:
    kind: Any = namedtuple("Record", fields)  # type: ignore[misc]
    kind.has_keys = True  # type: ignore[attr-defined]
    return kind


def _record(members: Mapping[str, Any], depth: int) -> Any:
    """Members that cannot be converted are left out, since the function may not need them."""
    found = {}
    for name, member in members.items():
        try:
            found[field_of(name)] = converted(member, depth + 1)
        except Unconvertible:
            continue
    if not found:
        raise Unconvertible
    return record_type(tuple(found))(*found.values())


def _frozen(array: Any) -> Any:
    array.flags.writeable = False
    return array


def _numbers(value: Any) -> Any:
    try:
        array = np.array(value, order="C")
    except (ValueError, TypeError):
        return None
    return _frozen(array if array.size else array.astype(np.int64)) if array.dtype.kind in "biuf" else None


def _sequence(items: list[Any], depth: int) -> Any:
    if (array := _numbers(items)) is not None:
        return array
    rows = [_numbers(item) for item in items]
    if (
        all(row is not None and row.ndim for row in rows)
        and len({row.shape[1:] for row in rows if len(row)}) == 1
    ):
        starts = np.cumsum([0, *map(len, rows)], dtype=np.int64)
        return Ragged(_frozen(np.concatenate([row for row in rows if len(row)])), _frozen(starts))
    if len(items) > 100:
        raise Unconvertible
    return tuple(converted(item, depth + 1) for item in items)


def _lookup(keys: list[Any], values: list[Any], depth: int) -> Lookup:
    if (array := _numbers(keys)) is None or array.ndim > 2:
        raise Unconvertible
    rows = array.reshape(len(array), -1 if len(array) else 1)
    return Lookup(array, _sequence(values, depth), rows, _frozen(np.lexsort(rows.T[::-1])))


def converted(value: Any, depth: int = 0) -> Any:
    """`value` itself if numba takes it as it is."""
    if (
        value is None
        or isinstance(value, int | float | complex | str | np.generic)
        or type(value) is np.ndarray
    ):
        if getattr(value, "dtype", None) == np.dtype(object):
            raise Unconvertible
        return value
    if type(value).__module__.startswith("numba.") or isinstance(value, Ragged | Lookup | Sparse):
        return value
    if depth > _DEEPEST or isroutine(value) or isinstance(value, ModuleType | type):
        raise Unconvertible
    if isinstance(value, tuple):
        parts = [converted(part, depth + 1) for part in value]
        if all(new is old for new, old in zip(parts, value, strict=True)):
            return value
        return type(value)(*parts) if hasattr(value, "_fields") else tuple(parts)
    if isinstance(value, list | range):
        return _sequence(list(value), depth)
    if isinstance(value, set | frozenset):
        return _lookup(list(value), [True] * len(value), depth)
    if isinstance(value, Mapping):
        if hasattr(value, "__missing__"):
            raise Unconvertible
        is_named = value and all(isinstance(key, str) for key in value)
        return _record(value, depth) if is_named else _lookup(list(value), list(value.values()), depth)
    if hasattr(value, "tocsr"):
        rows = value.tocsr()
        return Sparse(tuple(map(int, rows.shape)), rows.indptr, rows.indices, rows.data)  # type: ignore[arg-type]
    if hasattr(value, "__array__"):
        raise Unconvertible
    slots = [name for kind in type(value).__mro__ for name in getattr(kind, "__slots__", ())]
    names = [name for name in (*slots, *getattr(value, "__dict__", ())) if not name.startswith("__")]
    return _record({name: getattr(value, name) for name in names if hasattr(value, name)}, depth)


def as_it_compiles(value: Any) -> Any:
    """If it cannot be converted, it is left for the compiler to name."""
    try:
        return converted(value)
    except Unconvertible:
        return value
