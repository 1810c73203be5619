"""The routine that is being written: its statements, its variables and its inputs."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from types import ModuleType
from typing import Any

import numpy as np

from lsdsl.compiler.containers import Unconvertible, converted
from lsdsl.compiler.errors import Origin, Refusal
from lsdsl.compiler.front.values import NUMBERS, Code, Generator, Known, Scope, Value
from lsdsl.compiler.ir import EXACT, Const, Expr, Flow, If, Input, Line, Op, Ref, Routine, Var
from lsdsl.errors import shortened

_WIDE = (np.int64, np.float64, np.bool_)


class AnyLength(tuple[Any, ...]):
    """A tuple whose length is no part of its type, so that another length needs no other code."""


def is_data(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(is_data, value))
    return value is None or isinstance(value, (*NUMBERS, np.ndarray))


def _read_only(value: Any) -> Any:
    """Code that changes an array from outside then does not compile."""
    if isinstance(value, tuple):
        parts = map(_read_only, value)
        return type(value)(*parts) if hasattr(value, "_fields") else tuple(parts)
    if isinstance(value, np.ndarray):
        value = value.view()
        value.flags.writeable = False
    return value


def _for_a_coroutine(value: Any) -> Any:
    if isinstance(value, tuple | list):
        parts = [_for_a_coroutine(part) for part in value]
        return type(value)(*parts) if hasattr(value, "_fields") else type(value)(parts)
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype not in _WIDE or type(value).__module__ != "numpy":
            raise Refusal(
                f"compiled code does not compute as numpy does with {value.dtype} in {shortened(value)}"
            )
    elif not is_data(value) or (isinstance(value, int) and abs(value) >= 2**63):
        raise Refusal(f"compiled code cannot hold {shortened(value)}")
    return _read_only(value)


def _for_a_function(value: Any) -> Any:
    try:
        return _read_only(converted(value))
    except Unconvertible:
        raise Refusal(f"compiled code cannot hold {shortened(value)}") from None


class Writer:
    """The methods at the end say how Python's own values are held. A loop's writer overrides them."""

    # The mode of a user's code, and whether all that is known stays the same in every run.
    users_mode, is_static = EXACT, False
    library_scope: Scope

    def __init__(self, name: str) -> None:
        self.routine = Routine(name)
        self.flow: Flow = self.routine.flow
        self.origin: Origin | None = None
        # What the code takes for granted, and a user's code elsewhere may change.
        self.assumptions: list[tuple[Known, Origin | None]] = []
        self._numbers = count(1)
        self._references: dict[int, tuple[Ref, Any]] = {}

    @property
    def site(self) -> int:
        if self.origin not in (origins := self.routine.origins):
            origins.append(self.origin)
        return origins.index(self.origin)

    def label(self) -> int:
        return next(self._numbers)

    def variable(self, name: str) -> Var:
        return Var(f"{name}_{self.label()}")

    def add(self, value: Expr, target: Expr | None = None) -> None:
        self.flow.append(Line(value, target, self.site))

    def branch(self, test: Expr, body: Flow, orelse: Flow) -> None:
        self.flow.append(If(test, body, orelse, self.site))

    @contextmanager
    def aside(self) -> Iterator[Flow]:
        """Collects the statements that are written meanwhile."""
        outer, self.flow = self.flow, []
        try:
            yield self.flow
        finally:
            self.flow = outer

    def stored(self, value: Value, name: str = "value") -> Code:
        variable = self.variable(name)
        self.add(self.code(value), variable)
        return Code(variable, local=True)

    def reference(self, value: Any) -> Ref:
        if id(value) not in self._references:
            self.routine.references.append(self.referent(value))
            self._references[id(value)] = Ref(len(self.routine.references) - 1), value
        return self._references[id(value)][0]

    def calling(self, function: Any, *arguments: Expr) -> Op:
        return Op("call", (self.reference(function), *arguments))

    def given(self, read: Callable[[], Any]) -> Input:
        read()  # what cannot be held is refused at its line
        self.routine.inputs.append(read)
        return Input(len(self.routine.inputs) - 1)

    def code(self, value: Value) -> Expr:
        if isinstance(value, Code):
            return value.expr
        held, is_literal = value.value, value.literal or self.is_static
        if isinstance(held, Generator):
            raise Refusal("it gives a range or a generator where compiled code needs a list")
        if isinstance(held, str):
            return self.string(held)
        if held is None or (is_literal and type(held) in (bool, int, float)):
            return Const(held)
        if isinstance(held, tuple) and (is_literal or not is_data(held)) and not hasattr(held, "_fields"):
            return self.display([self.code(Known(item, value.literal)) for item in held], is_users=False)
        if (
            isinstance(held, ModuleType | np.dtype)
            or callable(held)
            or (is_literal and isinstance(held, NUMBERS))
        ):
            return self.reference(held)
        if self.is_static:
            raise Refusal(f"it reads {shortened(held)} from outside")
        as_input = _for_a_coroutine if self.users_mode == EXACT and self.origin else _for_a_function
        return self.given(lambda: as_input(value.now()))

    def sequence(self, value: Value) -> Expr:
        """For indexing and loops."""
        if isinstance(value, Known) and type(value.value) is tuple and not (value.literal or self.is_static):
            if value.value and all(isinstance(item, NUMBERS) for item in value.value):
                return self.given(lambda: AnyLength(_for_a_coroutine(value.now())))
        return self.code(value)

    def referent(self, value: Any) -> Any:
        """What the back end is to find in the place of a function or a class."""
        return value

    def string(self, text: str) -> Expr:
        return Const(text)

    def display(self, items: list[Expr], is_users: bool) -> Expr:
        return Op("tuple", tuple(items))

    def member(self, owner: Code, name: str, scope: Scope) -> Value:
        return Code(Op("attribute", (owner.expr,), scope.mode, name))

    def comparison(self, symbol: str, left: Expr, right: Expr, mode: int) -> Expr:
        return Op(symbol, (left, right), mode)
