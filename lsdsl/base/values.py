"""Costs and solutions as values: checking, copying and comparing them."""

import copy
import ctypes
import math
import numbers
import pickle
from collections.abc import Hashable
from typing import Any

import numpy as np

from lsdsl.base import primitives
from lsdsl.base.marks import checks_indices, compiled_as, known_to_numba
from lsdsl.base.primitives import (
    call_c,
    each_part,
    fold_parts,
    is_contiguous,
    present,
    same_type,
    unsupported,
)
from lsdsl.base.records import leaves
from lsdsl.errors import LsdslError, shortened

_PLAIN: dict[type, type] = {
    int: int,
    float: float,
    bool: int,
    np.bool_: int,
    np.int64: int,
    np.int32: int,
    np.float64: float,
    np.float32: float,
}


INTEGERS, FLOATS = frozenset({int, np.int64}), frozenset({float, np.float64})


def number(value: Any, what: str, solution: Any) -> Any:
    """`value` as a Python int or float, which neither overflows nor is slow."""
    kind = _PLAIN.get(type(value))
    if kind is None:
        if isinstance(value, np.ndarray) and value.ndim == 0:
            return number(value.item(), what, solution)
        if isinstance(value, numbers.Number) and not isinstance(value, complex | np.complexfloating):
            kind = int if isinstance(value, numbers.Integral) else float
    if kind is None or value != value:
        shown = "NaN" if kind else f"{shortened(value)}, which is not a number,"
        raise LsdslError(f"{what} is {shown} for the solution {shortened(solution)}")
    return kind(value)


@compiled_as(lambda value: value if isinstance(value, float) else np.int64(value))
def wide(value: Any) -> Any:
    """A number as int or float, or in compiled code as int64 or float64, whatever its width and sign."""
    return value.item() if isinstance(value, np.generic) else value


def _clone(state: Any) -> Any:
    if isinstance(state, tuple):
        return each_part(_clone, state)
    return [_clone(item) for item in state] if isinstance(state, list) else state.copy()


@compiled_as(_clone)
def clone(state: Any) -> Any:
    """An independent copy of working state."""
    if isinstance(state, np.ndarray):
        return state.copy()
    if isinstance(state, tuple):
        parts = [clone(part) for part in state]
        return type(state)(*parts) if hasattr(state, "_fields") else tuple(parts)
    return copy.deepcopy(state)


def _assign(target: Any, source: Any) -> None:
    if isinstance(target, tuple):
        each_part(_assign, target, source)
    elif is_contiguous(target) and is_contiguous(source) and target.dtype == source.dtype:
        call_c(
            "memmove",
            primitives.address_of(target),
            primitives.address_of(source),
            min(target.size, source.size) * target.itemsize,
        )
    else:
        target[:] = source


@known_to_numba
@compiled_as(_assign)
def assign(target: Any, source: Any) -> None:
    """Copy an array, or a tuple of arrays, in place."""
    if isinstance(target, tuple):
        for part, origin in zip(target, source, strict=True):
            assign(part, origin)
    else:
        target[...] = source


def adopt(state: Any, changed: Any) -> None:
    """Compiled code cannot replace a state, so it copies in whatever a move's `apply` has returned."""
    if changed is None:
        return
    if isinstance(present(changed), tuple):
        each_part(adopt, state, present(changed))
    elif isinstance(present(changed), np.ndarray):
        if changed.shape != state.shape:
            raise LsdslError("with native=True, a move cannot change the shape of a solution")
        state[:] = changed


def _size_with(part: Any, size: int) -> int:
    return fold_parts(_size_with, part, size) if isinstance(part, tuple) else size + part.size


@compiled_as(lambda x: _size_with(x, 0))
def size_of(x: Any) -> int:
    """Of an array, or of parts that are arrays, whose positions count on from one to the next."""
    return sum(part.size for part in leaves(x)) if isinstance(x, tuple) else x.size


def _counted(position: int, size: int) -> int:
    if not -size <= position < size:
        raise IndexError("a position is beyond the solution")
    return position + size if position < 0 else position


def _located(x: Any, position: int) -> tuple[Any, int]:
    position = _counted(position, size_of(x))
    for part in leaves(x):
        if position < part.size:
            break
        position -= part.size
    return part, position


def _from_part(part: Any, so_far: Any) -> Any:
    if isinstance(part, tuple):
        return fold_parts(_from_part, part, so_far)
    position, found = so_far
    return position - part.size, part.flat[position] if 0 <= position < part.size else found


@checks_indices
def _value_at(x: Any, position: int) -> Any:
    return _from_part(x, (_counted(position, size_of(x)), 0))[1] if isinstance(x, tuple) else x.flat[position]


@compiled_as(_value_at)
def value_at(x: Any, position: int) -> Any:
    part, position = _located(x, position) if isinstance(x, tuple) else (x, position)
    return part.flat[position]


def _into_part(part: Any, position: int, value: Any) -> int:
    if isinstance(part, tuple):
        return fold_parts(_into_part, part, position, value)
    if 0 <= position < part.size:
        part.flat[position] = value
    return position - part.size


@checks_indices
def _put_at(x: Any, position: int, value: Any) -> None:
    if isinstance(x, tuple):
        _into_part(x, _counted(position, size_of(x)), value)
    else:
        x.flat[position] = value


@compiled_as(_put_at)
def put_at(x: Any, position: int, value: Any) -> None:
    part, position = _located(x, position) if isinstance(x, tuple) else (x, position)
    part.flat[position] = value


def _all_hold(truth: bool, found: bool) -> bool:
    return found and truth


def fits(state: Any, other: Any) -> bool:
    """For compiled code: whether their shapes are equal. It does not compile if their types are not."""
    if isinstance(state, tuple):
        return fold_parts(_all_hold, each_part(fits, state, other), True)
    if not same_type(state, other):
        unsupported("a new solution has another type than the first")
    return bool(state.shape == other.shape)


def address_of(values: Any) -> int:
    """Far sooner than by `array.ctypes`, where the array allows it."""
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(values))
    except (TypeError, ValueError):
        return values.ctypes.data


def key(solution: Any) -> Hashable:
    """A hashable value that is equal for equal solutions."""
    if isinstance(solution, np.ndarray):
        return solution.tobytes()
    if isinstance(solution, list | tuple):
        return tuple(map(key, solution))
    if isinstance(solution, set):
        return frozenset(solution)
    if isinstance(solution, dict):
        return frozenset((name, key(value)) for name, value in solution.items())
    hasher: object = type(solution).__hash__
    if hasher not in (None, object.__hash__):
        return solution
    return key(vars(solution)) if hasattr(solution, "__dict__") else pickle.dumps(solution)


def agree(one: float, other: float, scale: float) -> bool:
    """Whether two costs are equal: exactly as integers, up to rounding as floats."""
    if one == other or (isinstance(one, int) and isinstance(other, int)):
        return one == other
    return math.isclose(one, other, rel_tol=1e-9, abs_tol=1e-9 * abs(scale) if math.isfinite(scale) else 0)


def within_reach(target: float) -> float:
    """The highest cost that counts as `target`, which a sum in another order may miss by rounding."""
    if abs(target) < 2**50:
        return target + min(1e-12 * abs(target), 0.25)
    return (
        target + 1e-12 * abs(target)
        if isinstance(target, float) and 2**53 < abs(target) < math.inf
        else target
    )
