"""What the front end knows of a value: the code that will compute it, or the value itself."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from lsdsl.base.marks import is_library
from lsdsl.compiler.front.source import Tree
from lsdsl.compiler.ir import Expr, Flow, Var

NUMBERS = (int, float, np.number, np.bool_)


class Code(NamedTuple):
    """An expression. A `local` is a variable that no callee can change, and a `fixed` one never changes."""

    expr: Expr
    local: bool = False
    fixed: bool = False


class Known(NamedTuple):
    """A number that is no `literal` becomes an input, so that other numbers need no other code.

    `read` fetches it anew, if it lies where a user's code can change it.
    """

    value: Any
    literal: bool = False
    read: Callable[[], Any] | None = None
    # True or False as it stands in the source, which is how a field that changes gets its first value.
    is_written: bool = False

    def now(self) -> Any:
        return self.read() if self.read else self.value


Value = Code | Known
NONE = Known(None, literal=True)


@dataclass(eq=False)
class Record:
    """An object of an `inlined` class. Each field is a variable, or is known."""

    kind: type
    fields: dict[str, Value] = field(default_factory=dict)
    has_a_name: bool = False


def view_in(value: Value) -> Record | None:
    """A record that stands for an array, a tuple or a dict."""
    is_record = isinstance(value, Known) and isinstance(value.value, Record)
    return value.value if is_record and hasattr(value.value.kind, "__getitem__") else None  # type: ignore[union-attr]


@dataclass(eq=False)
class Scope:
    """One call that is being inlined. `outer` is the call in which a nested function was defined."""

    function: FunctionType
    mode: int
    writes: Counter[str]
    names: dict[str, Value]
    outer: "Scope | None" = None
    # For each open loop, the labels of its break and its continue.
    loops: list[tuple[int, int]] = field(default_factory=list)
    # These two handle `target = yield value` and `return value`.
    on_yield: Callable[[Value, Expr | None], None] = lambda value, target: None
    on_return: Callable[[Value], None] = lambda value: None
    # For each name that may be read before it is set, the variable that tells whether it is.
    flags: dict[str, Var] = field(default_factory=dict)
    # The one name that all its yields assign to, with the view that stands for what they are sent.
    sent: tuple[str, Value] | None = None
    # The names that it has declared `nonlocal`.
    shared: set[str] = field(default_factory=set)
    is_users: bool = field(init=False)

    def __post_init__(self) -> None:
        self.is_users = not is_library(self.function)

    def home_of(self, name: str) -> "Scope":
        """The scope whose variable a name is."""
        is_own = name not in self.shared and (name in self.names or name in self.writes)
        return self if is_own or self.outer is None else self.outer.home_of(name)


class Nested(NamedTuple):
    """A lambda, an inner function or a comprehension."""

    tree: Tree
    scope: Scope


class Written(NamedTuple):
    """A function that is inlined whoever calls it."""

    function: Any
    takes_data: bool


@dataclass(eq=False)
class Generator:
    """One that is looped over is inlined around the loop's body, and can then be used no more.

    One that is stepped has its `flow` inlined at each step, and keeps its place in a variable.
    """

    tree: Tree
    scope: Scope
    made_in: int
    place: Var
    flow: Flow | None = None
    finished: Var | None = None
    is_used: bool = False
    is_primed: bool = False
    # What each of its answers goes through.
    then: Value = NONE
