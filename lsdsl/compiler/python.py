"""The back end for plain problems: a routine as one Python generator, which is faster than nested ones."""

from collections.abc import Callable, Generator
from functools import lru_cache
from types import CodeType, FunctionType
from typing import Any, NamedTuple

from lsdsl.compiler.errors import Refusal
from lsdsl.compiler.ir import (
    Block,
    Const,
    Exit,
    Expr,
    Flow,
    If,
    Input,
    Line,
    Loop,
    Node,
    Op,
    Pause,
    Ref,
    Routine,
    Var,
    walk,
)
from lsdsl.compiler.simplifying import simplified

FILE = "<fused loop>"
_UNARY = {"not": "not ", "negative": "-", "positive": "+", "~": "~"}


def _text(expression: Expr) -> str:
    if isinstance(expression, Var):
        return expression.name
    if isinstance(expression, Const):
        return (
            repr(value)
            if type(value := expression.value) is not float
            else f"({value})".replace("inf", "1e999")
        )
    if isinstance(expression, Ref | Input):
        return f"{type(expression).__name__}{expression.number}"
    name, parts, detail = expression.name, list(map(_text, expression.args)), expression.detail
    if name == "call":
        keywords = [""] * (len(parts) - 1 - len(detail or ())) + [f"{word}=" for word in detail or ()]
        return f"{parts[0]}({', '.join(map(str.__add__, keywords, parts[1:]))})"
    if name in _UNARY:
        return f"({_UNARY[name]}{parts[0]})"
    forms = {
        "attribute": f"{{}}.{detail}",
        "item": "{}[{}]",
        "tuple": f"({'{}, ' * len(parts)})",
        "list": f"[{'{}, ' * len(parts)}]",
        "slice": "slice({}, {}, {})",
        "if": "({1} if {0} else {2})",
        "return": "return {}",
        "raise": f"raise {{}}({'{}, ' * (len(parts) - 1)})",
        "poll": "pass",
        "next": "next({}, StopIteration)",
        "ended": "({} is StopIteration)",
    }
    symbol = name[:-1] if name.endswith("=") and name not in ("==", "!=", "<=", ">=") else name
    return forms.get(name, f"({{}} {symbol} {{}})").format(*parts)


class _OpenLoop(NamedTuple):
    """The labels that its break and its continue reach, and those of exits that go further."""

    breaks: frozenset[int]
    continues: set[int]
    passed_on: set[int]


def _needs_a_loop(flow: Flow, label: int) -> bool:
    """Whether some exit is neither the last thing done, nor inside a loop that is."""
    if not flow or Exit(label) in walk(flow[:-1]):
        return bool(flow)
    if isinstance(last := flow[-1], If):
        return _needs_a_loop(last.body, label) or _needs_a_loop(last.orelse, label)
    return isinstance(last, Block) and _needs_a_loop(last.body, label)


def _is_for(first: Node, second: Node, breaks: frozenset[int]) -> bool:
    if not (isinstance(first, Line) and isinstance(first.value, Op) and first.value.name == "next"):
        return False
    is_test = isinstance(second, If) and second.test == Op("ended", (first.target,)) and not second.orelse  # type: ignore[arg-type]
    return is_test and any(second.body == [Exit(label)] for label in breaks)  # type: ignore[union-attr]


class _Printer:
    """An exit from several loops sets one of `flags`, which the function must clear at its start."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.flags: set[str] = set()
        self._loops: list[_OpenLoop] = []

    def write(
        self, flow: Flow, depth: int, ending: frozenset[int] = frozenset(), repeats: bool = False
    ) -> None:
        """Falling off the end of `flow` reaches the labels in `ending`, and if it `repeats` a loop's top."""
        written = len(self.lines)
        self._nodes(flow, depth, ending, repeats)
        if len(self.lines) == written:
            self._add(depth, "pass")

    def _add(self, depth: int, text: str) -> None:
        self.lines.append(" " * depth + text)

    def _nodes(self, flow: Flow, depth: int, ending: frozenset[int], repeats: bool) -> None:
        for node in flow:
            reached, is_last = (ending, repeats) if node is flow[-1] else (frozenset(), False)
            if isinstance(node, Line):
                self._add(depth, (f"{_text(node.target)} = " if node.target else "") + _text(node.value))
            elif isinstance(node, Pause):
                self._add(depth, "yield")
            elif isinstance(node, If):
                self._add(depth, f"if {_text(node.test)}:")
                self.write(node.body, depth + 1, reached, is_last)
                if node.orelse:
                    self._add(depth, "else:")
                    self.write(node.orelse, depth + 1, reached, is_last)
            elif isinstance(node, Loop):
                self._loop(node.body, depth, reached)
            elif isinstance(node, Block):
                if is_last:
                    self._loops[-1].continues.add(node.label)
                if is_last or not _needs_a_loop(node.body, node.label):
                    self._nodes(node.body, depth, reached | {node.label}, is_last)
                else:
                    self._loop([*node.body, Exit(node.label)], depth, reached | {node.label})
                if is_last:
                    self._loops[-1].continues.discard(node.label)
            elif isinstance(node, Exit) and node.label not in reached:
                self._jump(node.label, depth, flag_is_set=False)

    def _loop(self, body: Flow, depth: int, breaks: frozenset[int]) -> None:
        if len(body) > 1 and _is_for(body[0], body[1], breaks):
            first: Any = body[0]
            self._add(depth, f"for {_text(first.target)} in {_text(first.value.args[0])}:")
            body = body[2:]
        else:
            self._add(depth, "while True:")
        self._loops.append(_OpenLoop(breaks, set(), set()))
        self.write(body, depth + 1, repeats=True)
        for label in sorted(self._loops.pop().passed_on):
            self._add(depth, f"if leaving{label}:")
            self._jump(label, depth + 1, flag_is_set=True)

    def _jump(self, label: int, depth: int, flag_is_set: bool) -> None:
        loop = self._loops[-1]
        goes_further = label not in loop.breaks and label not in loop.continues
        if goes_further:
            loop.passed_on.add(label)
            self.flags.add(f"leaving{label}")
        if goes_further != flag_is_set:
            self._add(depth, f"leaving{label} = {goes_further}")
        self._add(depth, "continue" if label in loop.continues else "break")


def _code_of(routine: Routine) -> CodeType:
    printer = _Printer()
    printer.write(simplified(routine.flow), 1)
    head = [
        f"def loop({', '.join([*routine.parameters, *(f'Input{k}' for k in range(len(routine.inputs)))])}):",
        *(f" {flag} = False" for flag in sorted(printer.flags)),
    ]
    module = compile("\n".join([*head, *printer.lines, " yield"]), FILE, "exec")
    return next(constant for constant in module.co_consts if isinstance(constant, CodeType))


@lru_cache(maxsize=256)
def _cell(key: str) -> list[CodeType]:
    """Runs of one algorithm write the same flow, so only the first pays for its code."""
    return []


def generator_of(routine: Routine) -> Callable[..., Generator[None, None, Any]]:
    """A routine that pauses, as a generator function."""
    if not (cell := _cell(routine.text)):
        try:
            cell.append(_code_of(routine))
        except (SyntaxError, RecursionError, MemoryError):
            raise Refusal("it is nested too deeply", next(filter(None, routine.origins), None)) from None
    scope = {
        f"Ref{number}": interpreted(value) if isinstance(value, Routine) else value
        for number, value in enumerate(routine.references)
    }
    inputs = tuple(read() for read in routine.inputs)
    return FunctionType(cell[0], {"nan": float("nan"), **scope}, argdefs=inputs)


def interpreted(routine: Routine) -> Callable[..., tuple[bool, Any]]:
    """The same, as a function that holds its frame. It serves one thread."""
    start, running = generator_of(routine), None

    def resume(*args: Any) -> tuple[bool, Any]:
        nonlocal running
        steps, running = running or start(*args), None
        try:
            next(steps)
        except StopIteration as end:
            return True, end.value
        running = steps
        return False, None

    return resume
