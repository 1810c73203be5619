"""What the library's own functions tell the engine and the compiler about themselves."""

from collections.abc import Callable
from typing import Any, TypeVar

from lsdsl.model.protocol import Function

F = TypeVar("F", bound=Function)


def _marking(**marks: Any) -> Callable[[F], F]:
    def mark(function: F) -> F:
        vars(function).update(marks)
        return function

    return mark


def compiled_as(twin: Function) -> Callable[[F], F]:
    """Compiled code uses `twin`, with the same results: Python is fastest on arrays, numba on loops."""
    return _marking(compiled_as=twin)


def compiles(function: F) -> F:
    """A start, crossover or workspace function of ours that numba takes as it is. Others stay in Python."""
    return compiled_as(function)(function)


def known_to_numba(function: F) -> F:
    """`native/` teaches numba this function, so its Python body is not compiled."""
    vars(function)["known_to_numba"] = True
    return function


def tried_as(trial: Function) -> Callable[[F], F]:
    """`trial(solution, move, mirror)` tells a derived model what this `apply` would change, in place."""
    return _marking(tried_as=trial)


def checked_by(holds: Function) -> Callable[[F], F]:
    """Kernels ask `holds(solution, data)` in the place of this `validate`."""
    return _marking(checked_by=holds)


def numbered(number: int) -> Callable[[F], F]:
    """A destroy or repair operator that the problem's `Rebuilds` know by this number."""
    return _marking(number=number)


def wrapping(users: Function, gives_entries: bool = False) -> Callable[[F], F]:
    """A closure of ours around a user's function, which is translated for numba. It may be a violation."""
    return _marking(wraps=users, gives_entries=gives_entries)


def with_bounds(function: Function, bounds: Any) -> Function:
    """A space's function, which takes its bounds in the place of the data.

    Where no user's function needs the data, kernels pass the bounds instead, and new ones compile nothing.
    """
    bound: Any = (
        lambda a, data=None: function(a, bounds),
        lambda a, b, data: function(a, b, bounds),
        lambda a, b, c, data: function(a, b, c, bounds),
        lambda a, b, c, d, data: function(a, b, c, d, bounds),
    )[function.__code__.co_argcount - 2]
    bound.unbound, bound.bounds = compiles(function), bounds
    return compiles(bound)


def is_library(function: object) -> bool:
    return str(getattr(function, "__module__", "")).startswith("lsdsl.")


def is_ours(function: object) -> bool:
    """Whether it is the library's, and no mere wrapping of a user's function."""
    return is_library(getattr(function, "adapts", function)) and not hasattr(function, "wraps")
