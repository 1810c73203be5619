"""What the library's own functions tell the compiler and the engine. In Python the marks do nothing."""

from collections.abc import Callable, Generator
from typing import Any, TypeVar

Function = Callable[..., Any]
F = TypeVar("F", bound=Function)
T = TypeVar("T")
C = TypeVar("C", bound=Generator[Any, Any, Any])


def _marking(**marks: Any) -> Callable[[F], F]:
    def mark(function: F) -> F:
        vars(function).update(marks)
        return function

    return mark


def compiled_as(other: Function) -> Callable[[F], F]:
    """Compiled code calls `other`, with the same results. It is fastest on loops, and Python on arrays."""
    return _marking(compiled_as=other)


def compiles(function: F) -> F:
    """A start, crossover or workspace function of ours that compiles as it is. Others stay in Python."""
    return compiled_as(function)(function)


def primitive(function: F) -> F:
    """The back end has a rule for it, so its Python body is not compiled."""
    return _marking(is_primitive=True)(function)


def known_to_numba(function: F) -> F:
    """The bridge teaches numba this function, so numba does not compile its Python body."""
    return _marking(known_to_numba=True)(function)


def inlined(value: T) -> T:
    """A function whose body replaces each call, or a class whose objects become local variables.

    An object with `__getitem__` is a view. It is indexed, measured and looped over by its own methods, and
    for any other use `as_value()` is called.
    """
    value._is_inlined = True  # type: ignore[attr-defined]
    return value


def quick(function: F) -> F:
    """On a plain problem it is inlined, since in Python a call costs more than its body."""
    return _marking(is_quick=True)(function)


def in_line(function: F) -> F:
    """Its machine code goes into its caller's, even if it has a loop, since it is short and runs often."""
    return _marking(is_in_line=True)(function)


def out_of_line(function: F) -> F:
    """Its machine code stays out of its caller's, since it is long or runs seldom."""
    return _marking(is_out_of_line=True)(function)


def own_unit(function: F) -> F:
    """It is compiled once, and not again into each unit that calls it."""
    return _marking(is_a_unit=True)(function)


class _Relay:
    def __init__(self, coroutine: Generator[Any, Any, Any], then: Function) -> None:
        self._send, self._then = coroutine.send, then

    def send(self, question: Any) -> Any:
        return self._then(self._send(question))


def primed(coroutine: C, owner: object = None, then: Function | None = None, question: object = None) -> C:
    """The coroutine, run up to its first yield. `owner` is named if it cannot be compiled.

    Each answer goes through `then`. The compiler writes that at each yield, so an answer may be a generator.
    `question` is a view that stands for whatever the coroutine is sent, if the caller has one.
    """
    next(coroutine)
    return _Relay(coroutine, then) if then else coroutine  # type: ignore[return-value]


def drained(steps: Generator[None, None, T]) -> T:
    """What the generator returns."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


def as_written(function: T) -> T:
    """A user's function that is inlined into a loop, and there means exactly what it means in Python."""
    return function


def is_known(value: object) -> bool:
    """Whether the front end has the value itself, and not just code for it."""
    return True


def is_short_display(value: object) -> bool:
    """Whether the front end sees that it is a tuple of at most one item."""
    return False


def changing(changes: Function | None, splice: Function | None = None) -> Callable[[F], F]:
    """What a move of this `apply` does, as data.

    `changes(x, move, data)` yields each position with its new value. `splice(x, move, data)` gives the first
    and last position of a stretch that is rotated by so many places to the left, or reversed if those are 0.
    Where there are both, a splice whose last position is 0 stands for the changes.
    """
    return _marking(changes=changes, splice=splice)


def checks_indices(function: F) -> F:
    """It indexes by what a user's function has given."""
    return _marking(checks_indices=True)(function)


def checked_by(holds: Function) -> Callable[[F], F]:
    """Compiled loops ask `holds(solution, data)` in the place of this `validate`."""
    return _marking(checked_by=holds)


def numbered(number: int) -> Callable[[F], F]:
    """A destroy or repair operator that the problem's `Rebuilds` know by this number."""
    return _marking(number=number)


def wrapping(users: Function) -> Callable[[F], F]:
    """A closure of ours around a user's function."""
    return _marking(wraps=users)


def with_bounds(function: Function, bounds: Any) -> Function:
    """A space's function, which takes its bounds in the place of the data."""
    bound: Any = (
        lambda a, data=None: function(a, bounds),
        lambda a, b, data: function(a, b, bounds),
        lambda a, b, c, data: function(a, b, c, bounds),
        lambda a, b, c, d, data: function(a, b, c, d, bounds),
    )[function.__code__.co_argcount - 2]
    return compiles(bound)


def is_library(function: object) -> bool:
    return str(getattr(function, "__module__", "")).startswith("lsdsl.")


def is_ours(function: object) -> bool:
    """Whether it is the library's, and no mere wrapping of a user's function."""
    return is_library(getattr(function, "adapts", function)) and not hasattr(function, "wraps")


def from_each(kind: Any, functions: tuple[Function, ...], *arguments: Any) -> Any:
    """A named tuple of what each function gives, whatever their types."""
    return kind(*[function(*arguments) for function in functions])
