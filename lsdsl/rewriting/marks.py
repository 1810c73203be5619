"""What the library's own code tells the rewriter. In Python these do the obvious, or nothing."""

from collections.abc import Generator
from typing import Any, TypeVar

from lsdsl.model.marks import known_to_numba

T = TypeVar("T")
C = TypeVar("C", bound=Generator[Any, Any, Any])


def inlined(value: T) -> T:
    """A function whose body replaces each call, or a class whose objects become local variables."""
    value._is_inlined = True  # type: ignore[attr-defined]
    return value


def primed(coroutine: C, owner: object = None) -> C:
    """The coroutine, run up to its first yield. `owner` is named if it cannot be rewritten."""
    next(coroutine)
    return coroutine


def as_written(function: T) -> T:
    """A user's function that is to be rewritten with Python's meaning, not left to numba's."""
    return function


def is_known(value: object) -> bool:
    """Whether the rewriter has the value itself, and not just code for it."""
    return True


def pause() -> None:
    """Like a yield of the outermost generator, from any depth. Only rewritten code gets here."""
    raise NotImplementedError


@known_to_numba
def rarely() -> None:
    """The code gets here seldom, so the compiler keeps its registers for the other way."""


def out_of_line(function: T) -> T:
    """The compiler calls it and does not inline it, since each inlined copy is compiled anew."""
    function.is_out_of_line = True  # type: ignore[attr-defined]
    return function


def in_line(function: T) -> T:
    """The compiler inlines it however long it is, since it runs too often to be passed its arrays."""
    function.is_in_line = True  # type: ignore[attr-defined]
    return function


def thin(function: T) -> T:
    """Python runs it, and compiles only the function that it closes over, which others share."""
    function.is_thin = True  # type: ignore[attr-defined]
    return function


def quick(function: T) -> T:
    """On a plain problem it is inlined, since in Python a call costs more than its body."""
    function.is_quick = True  # type: ignore[attr-defined]
    return function
