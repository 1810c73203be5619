"""Values that remember the call that built them, and so print, compare and pickle as that call."""

import ast
import functools
import inspect
import re
from collections.abc import Callable
from typing import Any, ClassVar, ParamSpec, TypeVar, get_args

import attrs
import numpy as np

from lsdsl.base.marks import is_library
from lsdsl.errors import LsdslError, shortened

MOST_PARTS = 10_000
_ARRAY = re.compile(r"np\.array\((\[(?:[-+\d.e, \[\]]|True|False)*\])(?:, '\w+')?\)")

P = ParamSpec("P")
E = TypeVar("E", bound="Expression")


def _comparable(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return np.ndarray, value.dtype, value.shape, value.tobytes()
    return tuple(map(_comparable, value)) if type(value) is tuple else value


@attrs.frozen
class Call:
    """Two calls are equal when they bind the same values, however these were spelled."""

    factory: Callable[..., Any]
    bound: tuple[tuple[str, Any], ...] = attrs.field(eq=_comparable)
    args: tuple[Any, ...] = attrs.field(eq=False)
    kwargs: tuple[tuple[str, Any], ...] = attrs.field(eq=False)


class Expression:
    _role: ClassVar[str] = "an expression"
    _call: Call | None = None
    _parts: int = 1

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Expression) and self._call == other._call

    def __setattr__(self, name: str, value: object) -> None:
        raise attrs.exceptions.FrozenInstanceError

    def __hash__(self) -> int:
        return hash(self._call and self._call.factory)

    def __repr__(self) -> str:
        assert self._call is not None
        return f"{self._call.factory.__name__}({', '.join(self._arguments(_show))})"

    def __reduce__(self) -> tuple[Any, ...]:
        assert self._call is not None
        return functools.partial(self._call.factory, **dict(self._call.kwargs)), self._call.args

    def _repr_markdown_(self) -> str:
        return f"```python\n{pretty(self)}\n```"

    def _arguments(self, show: Callable[[Any], str]) -> list[str]:
        assert self._call is not None
        return [*map(show, self._call.args), *(f"{name}={show(value)}" for name, value in self._call.kwargs)]


def call_of(value: Expression) -> Call:
    assert value._call is not None
    return value._call


def _show(value: Any) -> str:
    if isinstance(value, np.ndarray):
        items = re.sub(r"\binf\b", "1e999", repr(value.tolist()))
        is_usual = value.size and value.dtype in (np.int64, np.float64, np.bool_)
        return f"np.array({items})" if is_usual else f"np.array({items}, {value.dtype.name!r})"
    if isinstance(value, tuple):
        return f"({', '.join(map(_show, value))}{',' if len(value) == 1 else ''})"
    if isinstance(value, float) and abs(value) == float("inf"):
        return "1e999" if value > 0 else "-1e999"
    return value.__name__ if inspect.isfunction(value) else repr(value)


def pretty(value: Any, indent: int = 0, width: int = 96) -> str:
    """The repr, broken over lines where it is too long for one."""
    text = _show(value)
    if indent + len(text) <= width or not isinstance(value, Expression) or value._call is None:
        return text
    if not text.startswith(value._call.factory.__name__ + "("):
        return text
    inner = " " * (indent + 4)
    lines = "".join(f"{inner}{line},\n" for line in value._arguments(lambda v: pretty(v, indent + 4, width)))
    return f"{value._call.factory.__name__}(\n{lines}{' ' * indent})"


def is_spelled(text: str, saved: str) -> bool:
    """Whether a saved text stands for the same expression. Up to version 0.5 it held an array as a tuple."""
    return saved in (text, _ARRAY.sub(lambda found: _show(_frozen(ast.literal_eval(found[1]), False)), text))


def _frozen(value: Any, keeps_arrays: bool) -> Any:
    if isinstance(value, np.ndarray) and value.ndim > (not keeps_arrays) and value.dtype.kind in "biuf":
        own = np.array(value, order="C")
        own.flags.writeable = False
        return own
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    return (
        tuple(_frozen(item, keeps_arrays) for item in value) if type(value) in (list, tuple, range) else value
    )


def _may_be_left_out(signature: inspect.Signature, place: int) -> bool:
    """Whether None at this place says nothing, as it does when a recipe passes on no name."""
    for index, parameter in enumerate(signature.parameters.values()):
        if parameter.kind is parameter.VAR_POSITIONAL:
            return type(None) in get_args(parameter.annotation)
        if index == place:
            return parameter.default is None and parameter.kind is not parameter.KEYWORD_ONLY
    return False


def expression(build: Callable[P, E]) -> Callable[P, E]:
    """Make `build` a factory whose results remember their call."""
    # The library's own take sequences, and compare equal however those were given. Tables stay arrays.
    signature, freeze = (
        inspect.signature(build),
        functools.partial(_frozen, keeps_arrays=not is_library(build)),
    )

    @functools.wraps(build)
    def factory(*args: Any, **kwargs: Any) -> E:
        args, kwargs = freeze(args), {name: freeze(value) for name, value in kwargs.items()}
        while args and args[-1] is None and _may_be_left_out(signature, len(args) - 1):
            args = args[:-1]
        try:
            bound = signature.bind(*args, **kwargs)
        except TypeError as error:
            raise LsdslError(f"{build.__name__}(): {error}") from None
        bound.apply_defaults()
        defaults = {name: parameter.default for name, parameter in signature.parameters.items()}
        shown = tuple(
            (k, v)
            for k, v in kwargs.items()
            if k not in defaults or _comparable(v) != _comparable(defaults[k])
        )
        # Recipes use an argument twice, so nesting them doubles an expression again and again.
        parts = 1 + sum(value._parts for value in (*args, *kwargs.values()) if isinstance(value, Expression))
        if parts > MOST_PARTS:
            raise LsdslError(f"an expression is limited to {MOST_PARTS:,} combinators")
        built = build(*args, **kwargs)
        object.__setattr__(built, "_parts", parts)
        object.__setattr__(built, "_call", Call(factory, tuple(bound.arguments.items()), args, shown))
        return built

    return factory


def require(kind: type[E], value: Any, where: str) -> E:
    """`value` if it suits the slot; else say what it is and what belongs there."""
    if isinstance(value, kind):
        return value
    if isinstance(value, Expression):
        found = f"{value!r} is {value._role}"
    elif inspect.isgeneratorfunction(value):
        found = f"{value.__name__} is a plain coroutine: decorate it for its slot, then call it"
    elif inspect.isfunction(value):
        found = f"{value.__name__} was left uncalled: write {value.__name__}(...)"
    else:
        found = f"it got {shortened(value)}"
    raise LsdslError(f"{where} must be {kind._role}, but {found}")


def rounded(value: float) -> float:
    """To two digits, which keep a printed expression readable. A whole number stays whole."""
    return (int if isinstance(value, int) else float)(float(f"{value:.2g}"))
