"""Rewriting calls: functions are inlined, and generators are looped over or stepped in place."""

import inspect
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from operator import attrgetter
from types import FunctionType, MethodType
from typing import Any

import numpy as np

from lsdsl.model.marks import is_library
from lsdsl.rewriting import marks
from lsdsl.rewriting.expressions import send
from lsdsl.rewriting.flow import (
    Exit,
    Flow,
    Line,
    Loop,
    Suspend,
    falls_through,
    in_one_pass,
    labelled,
    resumable,
    until_suspended,
)
from lsdsl.rewriting.source import Tree, outline, tree_of
from lsdsl.rewriting.stand_ins import STAND_INS, each_of
from lsdsl.rewriting.statements import Statements, origin_in
from lsdsl.rewriting.values import (
    NONE,
    NUMBERS,
    Code,
    Generator,
    Known,
    Nested,
    Record,
    Refusal,
    Scope,
    Value,
    Written,
)

# The variable that holds the place of the outermost generator.
PLACE = "place"
_PLAIN_BUILTINS = (abs, bool, divmod, float, int, len, max, min, round)
_DEEPEST = 60


def _has_no_effects(function: Any) -> bool:
    home = str(getattr(function, "__module__", ""))
    is_numpys = isinstance(function, np.ufunc) or (home.split(".")[0] == "numpy" and "random" not in home)
    return is_numpys or home == math.__name__ or function in _PLAIN_BUILTINS or hasattr(function, "py_func")


def _is_virtual(value: Value) -> bool:
    return isinstance(value, Known) and isinstance(value.value, Record | Generator | Nested)


class Calls(Statements):
    depth = 0

    def is_inlined(self, function: object) -> bool:
        return hasattr(function, "_is_inlined")

    def call(self, callee: Value, args: list[Value], named: dict[str, Value], scope: Scope) -> Value:
        if isinstance(callee, Code):
            spell = self.sequence if callee.text.endswith(".choice") else self.code
            return Code(f"{callee.text}({', '.join(self._spelled(args, named, spell))})")
        function, is_virtual = callee.value, any(map(_is_virtual, [*args, *named.values()]))
        if isinstance(function, partial):
            named = {name: Known(value) for name, value in function.keywords.items()} | named
            return self.call(Known(function.func), [*map(Known, function.args), *args], named, scope)
        if isinstance(function, attrgetter):
            return self.attribute(args[0], function.__reduce__()[1][0], scope)
        if isinstance(function, Written):
            as_users = replace(scope, is_users=True)
            return self.call(
                Known(function.function), args if function.takes_data else args[:-1], named, as_users
            )
        if isinstance(function, Nested):
            return self._inline(function, args, named)
        if isinstance(function, type) and hasattr(function, "_is_inlined"):
            self._inline(function.__init__, [record := Known(Record(function)), *args], named)  # type: ignore[misc]
            return record
        if isinstance(function, MethodType):
            return self._method(function, args, named, scope)
        if (special := self._special(function, args, scope)) is not None:
            return special
        if function in STAND_INS and (function not in (min, max) or len(args) == 1):
            return self._inline(STAND_INS[function], args, named)
        if isinstance(function, FunctionType) and not _has_no_effects(function):
            if (
                scope.is_users
                or is_virtual
                or self.is_inlined(function)
                or inspect.isgeneratorfunction(function)
            ):
                return self._inline(function, args, named)
        if not scope.is_users:
            return Code(f"{self.reference(function)}({', '.join(self._spelled(args, named, self.code))})")
        if not _has_no_effects(function):
            raise Refusal(f"it calls {getattr(function, '__qualname__', function)}")
        return Code(self.outside_call(function, self._spelled(args, named, self.code)))

    def _method(self, method: MethodType, args: list[Value], named: dict[str, Value], scope: Scope) -> Value:
        """The library's own objects exist already, and are asked at once if the question is known."""
        owner, given = method.__self__, [*args, *named.values()]
        known = [value.value for value in given if isinstance(value, Known) and not _is_virtual(value)]
        is_real = is_library(method) and not isinstance(owner, Record | Code) and not scope.is_users
        if is_real and len(known) == len(given) and not self.is_inlined(method.__func__):
            result = method(*known[: len(args)], **dict(zip(named, known[len(args) :], strict=True)))
            return result if isinstance(result, Code) else Known(result)
        return self._inline(
            method.__func__, [owner if isinstance(owner, Code) else Known(owner), *args], named
        )

    def _spelled(
        self, args: list[Value], named: dict[str, Value], spell: Callable[[Value], str]
    ) -> list[str]:
        return [*map(spell, args), *(f"{name}={spell(value)}" for name, value in named.items())]

    def _special(self, function: Any, args: list[Value], scope: Scope) -> Value | None:
        first = args[0].value if args and isinstance(args[0], Known) else None
        if function is marks.pause:
            self.flow.append(Suspend(PLACE))
            return NONE
        if function is marks.as_written:
            own = getattr(first, "adapts", first)
            if not is_library(own):
                return Known(Written(own, takes_data=own is first))
            if not hasattr(own, "compiled_as") and not self.is_inlined(own):
                raise Refusal(
                    "it needs a part of the problem that runs only in Python" if self.origin else ""
                )
            return args[0]
        if function is marks.is_known:
            return Known(isinstance(args[0], Known), literal=True)
        if function is marks.primed and isinstance(first, Generator):
            self._prime(first, args[-1].value if isinstance(args[-1], Known) else None)
            return args[0]
        if function in (next, send):
            if not isinstance(first, Generator):
                raise Refusal("it steps through something that is no generator of its own")
            return self._step(first, *((args[1], None) if function is send else (NONE, [*args, None][1])))
        if function is len and first is not None and isinstance(args[0], Known):
            return self.fetched(lambda: len(args[0].now()), scope)  # type: ignore[union-attr]
        if function is tuple and not scope.is_users and not _is_virtual(args[0]):
            return args[0]
        return None

    def _inline(self, function: Any, args: list[Value], named: dict[str, Value]) -> Value:
        if isinstance(function, Nested):
            tree, outer = function
            scope = Scope(outer.function, outer.is_users, outline(tree).writes.copy(), {}, outer)
            if named or len(args) != len(tree.args.args):
                raise Refusal("it calls an inner function with keywords or defaults")
            given = {parameter.arg: value for parameter, value in zip(tree.args.args, args, strict=True)}
        else:
            is_users, found = not is_library(function), tree_of(function)
            scope = Scope(function, is_users, outline(found).writes.copy() if found else {}, {})  # type: ignore[arg-type]
            if found is None:
                origin = origin_in(scope, function.__code__.co_firstlineno) if is_users else None
                raise Refusal("its source cannot be read, or has changed since it was loaded", origin)
            tree, given = found, _bound(function, args, named)
        yields = outline(tree).yields
        for name, value in given.items():
            is_safe = isinstance(value, Known) or value.fixed or (value.local and not yields)
            scope.names[name] = value if is_safe and name not in scope.writes else self.stored(value, name)
        if yields:
            generator = Generator(tree, scope, self.inside, self.variable("place"))
            self.add("0", generator.place)
            return Known(generator)
        return self.body(tree, scope)

    def body(self, tree: Tree, scope: Scope) -> Value:
        """Write the function's statements, and return its result."""
        label, result = self.label(), self.variable("result")
        returns: list[tuple[Value, Line]] = []

        def on_return(value: Value) -> None:
            returns.append((value, Line("", result, self.origin)))
            self.flow += [returns[-1][1], Exit(label)]

        if self.depth == _DEEPEST:
            raise Refusal("it is recursive")
        scope.on_return, self.depth = on_return, self.depth + 1
        with self.aside() as flow:
            self.statements(outline(tree).body, scope)
            if falls_through(flow):
                on_return(NONE)
        self.depth -= 1
        if len(returns) == 1 and flow[-2:-1] and flow[-2] is returns[0][1]:
            self.flow += flow[:-2]
            return returns[0][0]
        has_result = any(isinstance(value, Code) or value.value is not None for value, _ in returns)
        for value, line in returns:
            line.value, line.target = (self.code(value), result) if has_result else ("pass", "")
        self.flow += labelled(label, flow)
        return Code(result, local=True) if has_result else NONE

    def loop_over(self, items: Value, body: Callable[[Value, str], None], scope: Scope) -> Value:
        held = items.value if isinstance(items, Known) else None
        if isinstance(held, tuple) and not any(isinstance(item, (*NUMBERS, str, tuple)) for item in held):
            for item in held:
                if falls_through(self.flow):
                    body(Known(item), "")
            return NONE
        if not isinstance(held, Generator):
            return self.loop_over(self._inline(each_of, [Code(self.sequence(items))], {}), body, scope)
        if held.is_used or held.made_in != self.inside:
            raise Refusal("it goes through one generator twice")
        held.is_used, held.scope.on_yield = True, body
        return self.body(held.tree, held.scope)

    def _flow_of(self, generator: Generator) -> Flow:
        if generator.flow is None:
            if generator.is_used:
                raise Refusal("it goes through one generator twice")
            generator.is_used = True
            generator.scope.on_yield = lambda value, target: self.flow.append(
                Suspend(generator.place, self.code(value), target, self.origin)
            )
            with self.aside() as generator.flow:
                self.body(generator.tree, generator.scope)
                if falls_through(self.flow):
                    generator.finished = self.variable("finished")
                    self.flow.append(Loop([Line("True", generator.finished), Suspend(generator.place, "")]))
        return generator.flow

    def _prime(self, generator: Generator, owner: object) -> None:
        try:
            flow, label = self._flow_of(generator), self.label()
        except Refusal as refusal:
            refusal.owner = owner
            raise
        generator.is_primed = True

        def leave(node: Suspend) -> Flow:
            return [Line(node.value, "", node.origin)] * ("(" in node.value)

        self.flow += labelled(label, until_suspended(flow, generator.place, label, leave))

    def _step(self, generator: Generator, sent: Value, default: Value | None) -> Value:
        # A first step resumes at no yield, so the None that it sends must not become a variable's type.
        is_first = generator.flow is None and generator.made_in == self.inside
        flow, place, answer, label = (
            self._flow_of(generator),
            generator.place,
            self.variable("answer"),
            self.label(),
        )
        text = self.code(sent)
        if not all(part.strip().isidentifier() for part in text.strip("(), ").split(",")):
            text = self.stored(sent).text
        fallback = default and self.stored(default).text

        def leave(node: Suspend) -> Flow:
            return [Line(node.value, answer, node.origin)] * bool(node.value)

        def enter(node: Suspend) -> Flow:
            return [Line(text, node.target, node.origin)] * bool(node.target)

        quick = in_one_pass(flow, place, leave, enter) if generator.is_primed else None
        if is_first:
            quick = labelled(label, until_suspended(flow, place, label, leave))
        rest, leave_rest = _from_first_yield(flow, place, leave) if generator.is_primed else (flow, leave)
        if generator.finished:
            self.add("False", generator.finished)
        self.flow += quick or labelled(label, resumable(rest, place, label, leave_rest, enter))
        if generator.finished:
            failure = Line('raise RuntimeError("generator raised StopIteration")', "", self.origin, ends=True)
            self.branch(generator.finished, [Line(fallback, answer) if fallback else failure], [])
        return Code(answer, local=True)


def _from_first_yield(
    flow: Flow, place: str, leave: Callable[[Suspend], Flow]
) -> tuple[Flow, Callable[[Suspend], Flow]]:
    """A started coroutine never comes back to what precedes a first yield outside all loops."""
    for index, node in enumerate(flow):
        if isinstance(node, Suspend) and node.owner == place:
            return flow[index:], lambda other: [] if other is flow[index] else leave(other)  # noqa: B023
        if not isinstance(node, Line):
            break
    return flow, leave


def _bound(function: FunctionType, args: list[Value], named: dict[str, Value]) -> dict[str, Value]:
    code = function.__code__
    gathers = code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)
    if len(args) == code.co_argcount and not (named or gathers or code.co_kwonlyargcount):
        return dict(zip(code.co_varnames, args, strict=False))  # nearly every call, and signatures are slow
    signature = inspect.signature(function, follow_wrapped=False)
    try:
        given = signature.bind(*args, **named).arguments
    except TypeError as error:
        raise Refusal(f"{function.__name__.lstrip('_')}(): {error}") from None
    found: dict[str, Value] = {}
    for name, parameter in signature.parameters.items():
        if parameter.kind is parameter.VAR_POSITIONAL:
            found[name] = Known(tuple(map(_known, given.get(name, ()))))
        elif parameter.kind is parameter.VAR_KEYWORD:
            found[name] = Known({key: _known(value) for key, value in given.get(name, {}).items()})
        else:
            found[name] = given.get(name) or Known(parameter.default, literal=is_library(function))
    return found


def _known(value: Value) -> Any:
    if isinstance(value, Code):
        raise Refusal("it gathers arguments with * or **")
    return value.value
