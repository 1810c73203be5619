"""A short loop that is not compiled, as one Python generator, which need not make and drop objects."""

from collections.abc import Callable
from types import MethodType
from typing import Any

from lsdsl.compiler.errors import Refusal
from lsdsl.compiler.front.translator import RoutineWriter
from lsdsl.compiler.front.values import Code, Known, Scope, Value
from lsdsl.compiler.ir import Expr, Var
from lsdsl.compiler.python import generator_of
from lsdsl.engine.candidate import Group
from lsdsl.engine.search import Search
from lsdsl.plan import Level
from lsdsl.template import Steps, iterate

Flat = Callable[[Search, Group], Steps]
_SEARCH = Code(Var("search"), fixed=True)
# These are alike in all searches of a run.
_FIXED = {"operators", "problem", "data", "check", "is_constrained", "has_floats", "is_fused", "is_compiled"}
_FIXED |= {"is_traced", "traces_levels"}


class _FlatWriter(RoutineWriter):
    """The search stays Python's own object. Only its methods that are marked are inlined."""

    is_compiled = False

    def __init__(self, search: Search, level: Level) -> None:
        super().__init__("iterate", None, is_apart=True)  # type: ignore[arg-type]
        self.search = search
        cluster = self.stored(Code(Var("cluster")), "cluster")
        self.write_generator(iterate, [_SEARCH, Known(level), cluster], ("search", "cluster"))

    def member(self, owner: Code, name: str, scope: Scope) -> Value:
        if owner == _SEARCH and name in _FIXED:
            return Known(getattr(self.search, name))
        if owner == _SEARCH and self.is_inlined(method := getattr(type(self.search), name, None)):
            return Known(MethodType(method, owner))  # type: ignore[arg-type]
        return super().member(owner, name, scope)

    def code(self, value: Value) -> Expr:
        if isinstance(value, Known) and not value.literal:
            return self.reference(value.value)
        return super().code(value)

    def _as_written(self, function: Any) -> Known:
        return Known(function)


def flattened(search: Search, level: Level) -> Flat | None:
    try:
        return generator_of(_FlatWriter(search, level).routine)
    except Refusal:
        return None
