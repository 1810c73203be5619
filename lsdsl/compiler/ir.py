"""The IR: expressions as trees, and structured control flow. Every pass reads and writes these."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from lsdsl.compiler.errors import Origin

# How closely an operation follows Python. The library's code is TRUSTED, or has its indices CHECKED.
# A USERS function also checks divisions, and its integers wrap as numpy's do. Where a coroutine's EXACT
# operation cannot give Python's result, it raises `Unfit`.
TRUSTED, CHECKED, USERS, EXACT = range(4)


class Var(NamedTuple):
    name: str


class Const(NamedTuple):
    """A Python number, a string or None."""

    value: Any


class Ref(NamedTuple):
    """One of the routine's `references`: a function, a class or another routine."""

    number: int


class Input(NamedTuple):
    """One of the routine's `inputs`: a value from outside, so that other values need no other code."""

    number: int


class Op(NamedTuple):
    """`name` is an operator's symbol, or else one of these:

    | name | args | detail |
    | "call" | the function, then its arguments | the keywords of the last ones |
    | "attribute" | the owner | the attribute's name |
    | "item" | the owner and the index | |
    | "tuple", "list", "slice" | the parts | a tuple's keys, if it stands for a dict |
    | "if" | the test and both values, of which only one is computed | |
    | "return" | the result | |
    | "raise" | the class and its messages | |
    | "next", "ended" | an iterator, and what came of it. Only Python has them | |
    | "poll" | none: it lets Ctrl-C in | |
    """

    name: str
    args: tuple["Expr", ...] = ()
    mode: int = TRUSTED
    detail: Any = None


Expr = Var | Const | Ref | Input | Op


@dataclass(slots=True)
class Line:
    """`target = value`, or `value` alone. `site` is the place of the user's line among the `origins`."""

    value: Expr
    target: Expr | None = None
    site: int = 0


@dataclass(slots=True)
class If:
    test: Expr
    body: "Flow"
    orelse: "Flow"
    site: int = 0


@dataclass(slots=True)
class Loop:
    body: "Flow"


@dataclass(slots=True)
class Block:
    """An `Exit` with its label jumps to its end."""

    label: int
    body: "Flow"


@dataclass(slots=True)
class Exit:
    label: int


@dataclass(slots=True)
class Suspend:
    """`target = yield value` in the coroutine whose place is kept in `owner`. Inlining that removes it."""

    owner: Var
    value: Expr | None = None
    target: Expr | None = None
    site: int = 0


@dataclass(slots=True)
class Pause:
    """The routine returns (False, anything), and its next call goes on from here."""


Node = Line | If | Loop | Block | Exit | Suspend | Pause
Flow = list[Node]


@dataclass(eq=False, repr=False)
class Routine:
    """A function in the IR. One that `pauses` returns (True, result) when it is done.

    It `is_apart` if what has a loop of its own is not compiled into it, but called as a unit.
    """

    name: str
    parameters: tuple[str, ...] = ()
    # Those of the last parameters.
    defaults: tuple[Expr, ...] = ()
    flow: Flow = field(default_factory=list)
    references: list[Any] = field(default_factory=list)
    inputs: list[Callable[[], Any]] = field(default_factory=list)
    origins: list[Origin | None] = field(default_factory=lambda: [None])
    pauses: bool = False
    is_apart: bool = False
    # True or False, if the library has said whether its machine code belongs into its caller's.
    is_in_line: bool | None = None

    @cached_property
    def text(self) -> str:
        """All that its own code depends on, once it is written."""
        traits = self.pauses, self.is_apart, self.is_in_line, len(self.inputs)
        return repr((self.parameters, self.defaults, traits, _plain(self.flow)))


@dataclass(eq=False, repr=False)
class Unit:
    """A function that is compiled on its own and called by its address, so that its callers need not know it.

    `routine` is None if only numba can compile it. One that `is_linked` is so cheap that the call would show,
    and goes into its caller's code if the back end takes it.
    """

    function: Any
    routine: Routine | None
    is_users: bool = False
    is_linked: bool = False
    # By the types of the arguments.
    executables: dict[Any, Any] = field(default_factory=dict)

    @property
    def pauses(self) -> bool:
        return self.routine is not None and self.routine.pauses


def _plain(value: Any) -> Any:
    """As bare tuples and lists, which are far sooner printed."""
    if type(value) is Op:
        return value.name, [_plain(part) for part in value.args], value.mode, value.detail
    if type(value) is list:
        return [
            (type(node).__name__, *[_plain(getattr(node, name)) for name in node.__slots__]) for node in value
        ]
    return (type(value).__name__, *value) if isinstance(value, tuple) else value


def walk(flow: Flow) -> Iterator[Node]:
    for node in flow:
        yield node
        if isinstance(node, If):
            yield from walk(node.body + node.orelse)
        elif isinstance(node, Loop | Block):
            yield from walk(node.body)


def ends(node: Node | None) -> bool:
    return isinstance(node, Line) and isinstance(node.value, Op) and node.value.name in ("return", "raise")


def falls_through(flow: Flow) -> bool:
    last = flow[-1] if flow else None
    if isinstance(last, If):
        return falls_through(last.body) or falls_through(last.orelse)
    return not (isinstance(last, Exit | Loop) or ends(last))


def variables_in(expression: Expr | None) -> list[str]:
    if isinstance(expression, Op):
        return [name for argument in expression.args for name in variables_in(argument)]
    return [expression.name] if isinstance(expression, Var) else []


def _parts_of(target: Expr | None) -> Iterator[Expr | None]:
    if isinstance(target, Op) and target.name == "tuple":
        for part in target.args:
            yield from _parts_of(part)
    else:
        yield target


def written_by(node: Line) -> list[str]:
    return [part.name for part in _parts_of(node.target) if isinstance(part, Var)]


def read_by(node: Line | If) -> list[str]:
    if isinstance(node, If):
        return variables_in(node.test)
    owners = (name for part in _parts_of(node.target) if isinstance(part, Op) for name in variables_in(part))
    return [*variables_in(node.value), *owners]
