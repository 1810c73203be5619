"""Translating a function, with all that it calls, into routines, and choosing which of them are units."""

import inspect
from collections import Counter
from functools import cache
from types import FunctionType
from typing import Any

import numpy as np

from lsdsl.base.functions import is_foreign
from lsdsl.base.marks import is_library
from lsdsl.compiler.errors import Refusal
from lsdsl.compiler.front.calls import Calls
from lsdsl.compiler.front.source import outline, tree_of
from lsdsl.compiler.front.values import Code, Known, Scope, Value
from lsdsl.compiler.ir import TRUSTED, USERS, Loop, Op, Pause, Routine, Unit, Var, falls_through, walk

# A user's function of more statements, or with a loop, takes so long that a call does not show.
_MOST_LINKED = 60


def is_static(function: Any) -> bool:
    """Whether its name says all about it: true of the library's top-level functions."""
    if not (isinstance(function, FunctionType) and is_library(function)):
        return False
    owner, _, name = function.__qualname__.rpartition(".")
    home = vars(function.__globals__[owner]) if owner in function.__globals__ else function.__globals__
    return home.get(name) is function


def is_worth_a_unit(function: FunctionType) -> bool:
    """For a function of the library's. A call does not show beside a loop."""
    tree = tree_of(function)
    has_loop = bool(tree and outline(tree).has_loop)
    return (has_loop or hasattr(function, "is_out_of_line")) and not hasattr(function, "is_in_line")


def _size(routine: Routine) -> float:
    nodes = list(walk(routine.flow))
    if any(isinstance(node, Loop) for node in nodes):
        return float("inf")
    return len(nodes) + sum(_size(callee) for callee in routine.references if isinstance(callee, Routine))


class RoutineWriter(Calls):
    def __init__(self, name: str, translator: "Translator", is_apart: bool) -> None:
        super().__init__(name)
        self.translator, self.routine.is_apart = translator, is_apart
        # Any function of the library's serves for it.
        self.library_scope = Scope(is_static, TRUSTED, Counter(), {})  # type: ignore[arg-type]

    def invoke(self, function: Any, *args: Value) -> Value:
        callee = function if isinstance(function, Known) else Known(function)
        return self.call(callee, [*args], {}, self.library_scope)

    def referent(self, value: Any) -> Any:
        if not self.is_compiled:
            return value
        return self.translator.referent(
            value, self.routine.is_apart, self.users_mode == USERS and bool(self.origin)
        )

    def at_yield(self) -> None:
        self.flow.append(Pause())

    def write_generator(self, generator: Any, args: list[Value], parameters: tuple[str, ...]) -> None:
        """Its yields become pauses."""
        self.routine.parameters, self.routine.pauses = parameters, True
        self._give(
            self.loop_over(self.invoke(generator, *args), lambda *_: self.at_yield(), self.library_scope)
        )

    def _give(self, result: Value) -> None:
        if falls_through(self.flow):
            self.add(Op("return", (self.code(result),)))


class _FunctionWriter(RoutineWriter):
    users_mode = USERS

    def write_function(self, function: Any) -> Routine:
        routine, is_users = self.routine, not is_library(function)
        try:
            parameters = inspect.signature(function, follow_wrapped=False).parameters.values()
        except (TypeError, ValueError):
            raise Refusal("it has no signature") from None
        positional = [p for p in parameters if p.kind <= p.POSITIONAL_OR_KEYWORD]
        routine.parameters = tuple(p.name for p in positional)
        routine.defaults = tuple(self.code(Known(p.default)) for p in positional if p.default is not p.empty)
        if len(routine.parameters) < len(parameters) and not is_users:
            raise Refusal("it has arguments that must be named")
        if hasattr(function, "is_in_line") or hasattr(function, "is_out_of_line"):
            routine.is_in_line = hasattr(function, "is_in_line")
        args: list[Value] = [Code(Var(name), fixed=True) for name in routine.parameters]
        if isinstance(function, FunctionType):
            result = self.inline(function, args, {}, None)
        else:
            result = self.call(Known(function), args, {}, self.users_scope)
        self._give(result)
        return routine

    def _as_written(self, function: Any) -> Known:
        return Known(function)


class Translator:
    """Translates each function once. What is known of a closure holds for one run, which has its own."""

    leaves_users_to_numba = False

    def __init__(self) -> None:
        self._found: dict[tuple[int, str], tuple[Any, Any]] = {}

    def _once(self, function: Any, role: str, make: Any) -> Any:
        key = id(function), role
        if key not in self._found:
            self._found[key] = Refusal("it is recursive"), function
            try:
                self._found[key] = make(), function
            except BaseException:
                del self._found[key]
                raise
        if isinstance(found := self._found[key][0], Refusal):
            raise Refusal(found.reason)
        return found

    def routine(self, function: Any, is_apart: bool) -> Routine:
        writer = _FunctionWriter(getattr(function, "__name__", "function"), self, is_apart)
        writer.is_static = is_static(function)
        return self._once(function, f"routine {is_apart}", lambda: writer.write_function(function))

    def unit(self, function: Any) -> Unit:
        if is_static(function := getattr(function, "compiled_as", function)):
            return static_unit(function)
        return self._once(function, "unit", lambda: self._unit(function))

    def _unit(self, function: Any) -> Unit:
        if is_library(function) and isinstance(function, FunctionType):
            return Unit(function, self.routine(function, not outline(tree_of(function)).has_loop))
        try:
            routine = (
                None if self.leaves_users_to_numba or _is_numbas(function) else self.routine(function, False)
            )
        except (Refusal, RecursionError):
            routine = None
        return Unit(function, routine, True, routine is not None and _size(routine) <= _MOST_LINKED)

    def referent(self, value: Any, is_apart: bool, by_a_user: bool) -> Any:
        """What a routine holds in the place of a function that it names."""
        value = getattr(value, "compiled_as", value)
        if isinstance(value, type | np.ufunc | Routine) or not callable(value) or is_static(value):
            return value
        if is_library(value) and isinstance(value, FunctionType):
            is_unit = is_apart and is_worth_a_unit(value)
            return self.unit(value) if is_unit else self.routine(value, is_apart)
        if is_foreign(getattr(value, "__module__", None)) and hasattr(value, "__name__"):
            return value
        return self.routine(value, False) if by_a_user and not _is_numbas(value) else self.unit(value)


def _is_numbas(function: Any) -> bool:
    """Whether a user has told numba about it, so that only numba knows what it means."""
    from lsdsl.compiler.bridge.declarations import declarations_of

    return type(function).__module__.startswith("numba.") or bool(declarations_of(function).overloads)


@cache
def static_routine(function: FunctionType) -> Routine:
    """The back end asks for it, and only if it has to compile it."""
    return Translator().routine(function, False)


@cache
def static_unit(function: Any) -> Unit:
    return Unit(function, None)
