"""Costs and solutions as values: checking, copying and comparing them."""

import copy
import math
import numbers
import pickle
from collections.abc import Hashable
from typing import Any

import numpy as np

from lsdsl.errors import LsdslError, brief
from lsdsl.model.marks import known_to_numba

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


INTEGERS = frozenset({int, np.int64})


def number(value: Any, what: str, solution: Any) -> Any:
    """`value` as a Python int or float, which neither overflows nor is slow."""
    kind = _PLAIN.get(type(value))
    if kind is None:
        if isinstance(value, np.ndarray) and value.ndim == 0:
            return number(value.item(), what, solution)
        if isinstance(value, numbers.Number) and not isinstance(value, complex | np.complexfloating):
            kind = int if isinstance(value, numbers.Integral) else float
    if kind is None or value != value:
        shown = "NaN" if kind else f"{brief(value)}, which is not a number,"
        raise LsdslError(f"{what} is {shown} for the solution {brief(solution)}")
    return kind(value)


@known_to_numba
def wide(value: Any) -> Any:
    """A number as int or float, or in compiled code as int64 or float64, whatever its width and sign."""
    return value.item() if isinstance(value, np.generic) else value


@known_to_numba
def clone(state: Any) -> Any:
    """An independent copy of working state."""
    if isinstance(state, np.ndarray):
        return state.copy()
    if isinstance(state, tuple):
        parts = [clone(part) for part in state]
        return type(state)(*parts) if hasattr(state, "_fields") else tuple(parts)
    return copy.deepcopy(state)


@known_to_numba
def assign(target: Any, source: Any) -> None:
    """Copy an array, or a tuple of arrays, in place."""
    if isinstance(target, tuple):
        for part, origin in zip(target, source, strict=True):
            assign(part, origin)
    else:
        target[...] = source


@known_to_numba
def adopt(state: Any, changed: Any) -> None:
    """Compiled code cannot replace a state, so it copies in whatever a move's `apply` has returned."""
    if changed is not None:
        assign(state, clone(changed))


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


@known_to_numba
def digest(solution: Any) -> int:
    return hash(key(solution))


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
